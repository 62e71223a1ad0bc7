package graphio

import (
	"bytes"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/graph/formats/dot"
	"gonum.org/v1/gonum/graph/formats/dot/ast"

	"github.com/eulerian-go/dsolve/laplacian"
	"github.com/eulerian-go/dsolve/laplacian/graphio/internal/text"
)

// The DOT parser keeps the whole file as a tree, and recurses along chains of edges and into braces.
const (
	maxDOTBytes  = 256 << 20
	maxDOTArrows = 2_000_000
	maxDOTBraces = 250_000
)

var (
	dotErrorPlace = regexp.MustCompile(`\A(\d+):\d+: error: `)
	codeFence     = regexp.MustCompile("(?m)^```.*")
)

func (r *reader) dot() (*entries, error) {
	net, err := r.newNetwork()
	if err != nil {
		return nil, err
	}
	file, err := r.parseDOT()
	if err != nil {
		return nil, err
	}
	if len(file.Graphs) != 1 {
		return nil, text.Errorf(0, ErrUnsupported, "the file holds more than one graph")
	}
	w := &dotWalker{net: net, graph: file.Graphs[0], edges: map[[2]int32]int{}}
	if _, err := w.statements(w.graph.Stmts, nil, 0); err != nil {
		return nil, err
	}
	return net.entries()
}

func (r *reader) parseDOT() (*ast.File, error) {
	source, err := r.decodedDocument()
	if err != nil {
		return nil, err
	}
	data, err := io.ReadAll(io.LimitReader(source, maxDOTBytes+1))
	if err != nil {
		return nil, err
	}
	count := func(s string) int { return bytes.Count(data, []byte(s)) }
	if len(data) > maxDOTBytes || count("->")+count("--") > maxDOTArrows || count("{") > maxDOTBraces {
		return nil, text.Errorf(0, laplacian.ErrTooLarge, "a DOT file may have %d MiB, %d edges and %d subgraphs: use an edge list", maxDOTBytes>>20, maxDOTArrows, maxDOTBraces)
	}
	if len(bytes.TrimSpace(data)) == 0 {
		return nil, errEmpty()
	}
	file, err := await(r.ctx, func() (*ast.File, error) { return dot.ParseBytes(codeFence.ReplaceAll(data, nil)) })
	if err == nil {
		return file, nil
	}
	message, line, kind := err.Error(), 0, ErrSyntax
	if m := dotErrorPlace.FindStringSubmatch(message); m != nil {
		line, _ = strconv.Atoi(m[1])
		message = message[len(m[0]):]
	}
	if strings.HasSuffix(message, "end-of-file") {
		message, kind = "the file is cut short: "+message, ErrTruncated
	}
	return nil, text.Errorf(line, kind, "%s", appendEscaped(nil, strings.ToValidUTF8(message[:min(len(message), 200)], "")))
}

type dotWalker struct {
	net   *network
	graph *ast.Graph
	edges map[[2]int32]int // in a strict graph, where each edge is
	steps int
}

// statements reads a graph or a subgraph, whose edges start with the given attributes, and returns its vertices.
func (w *dotWalker) statements(list []ast.Stmt, defaults []attribute, depth int) (members []int32, err error) {
	if depth > maxNesting {
		return nil, errNesting(0)
	}
	for _, statement := range list {
		var found []int32
		switch s := statement.(type) {
		case *ast.NodeStmt:
			found, err = w.end(s.Node, defaults, depth)
		case *ast.Subgraph:
			found, err = w.end(s, defaults, depth)
		case *ast.EdgeStmt:
			found, err = w.chain(s, defaults, depth)
		case *ast.AttrStmt:
			if s.Kind == ast.EdgeKind {
				defaults = w.withAttributes(defaults, s.Attrs)
			}
		}
		if err != nil {
			return nil, err
		}
		if depth > 0 {
			members = append(members, found...)
		}
	}
	slices.Sort(members)
	return slices.Compact(members), nil
}

// withAttributes adds those attributes that could be weights.
func (w *dotWalker) withAttributes(base []attribute, more []*ast.Attr) []attribute {
	base = slices.Clone(base)
	for _, a := range more {
		name := dotText(a.Key)
		if name == "label" || slices.ContainsFunc(w.net.wanted, func(wanted string) bool { return strings.EqualFold(wanted, name) }) {
			base = append(slices.DeleteFunc(base, func(old attribute) bool { return old.name == name }), attribute{name, dotText(a.Val)})
		}
	}
	return base
}

// end returns the vertices at one end of an edge.
func (w *dotWalker) end(v ast.Vertex, defaults []attribute, depth int) ([]int32, error) {
	if subgraph, ok := v.(*ast.Subgraph); ok {
		return w.statements(subgraph.Stmts, defaults, depth+1)
	}
	return []int32{w.net.vertex(dotText(v.(*ast.Node).ID), 0)}, nil
}

func (w *dotWalker) chain(s *ast.EdgeStmt, defaults []attribute, depth int) (members []int32, err error) {
	attributes := w.withAttributes(defaults, s.Attrs)
	sources, err := w.end(s.From, defaults, depth)
	members = slices.Clone(sources)
	for link := s.To; link != nil && err == nil; link = link.To {
		var targets []int32
		if targets, err = w.end(link.Vertex, defaults, depth); err != nil {
			return nil, err
		}
		if w.steps += len(sources) * len(targets); w.steps > 10*maxDOTArrows {
			return nil, text.Errorf(0, laplacian.ErrTooLarge, "the edges between subgraphs are more than the limit of %d", 10*maxDOTArrows)
		}
		for _, u := range sources {
			for _, v := range targets {
				if err := w.edge(u, v, attributes, !link.Directed); err != nil {
					return nil, err
				}
			}
			err = w.net.r.ctx.Err()
		}
		sources, members = targets, append(members, targets...)
	}
	return members, err
}

// edge adds an edge. In a strict graph, one that comes again can only change its weight.
func (w *dotWalker) edge(u, v int32, attributes []attribute, undirected bool) error {
	net, weightless := w.net, w.net.weightless
	if err := net.edge(u, v, attributes, undirected, 0); err != nil || !w.graph.Strict {
		return err
	}
	if undirected && u > v {
		u, v = v, u
	}
	last := len(net.from) - 1
	first, again := w.edges[[2]int32{u, v}]
	if !again {
		w.edges[[2]int32{u, v}] = last
		return nil
	}
	if net.weightless == weightless {
		net.weight[first] = net.weight[last]
	}
	net.from, net.to, net.weight, net.undirected, net.weightless = net.from[:last], net.to[:last], net.weight[:last], net.undirected[:last], weightless
	return nil
}

func dotText(id string) string {
	if len(id) >= 2 && id[0] == '"' {
		return strings.ReplaceAll(id[1:len(id)-1], `\"`, `"`)
	}
	return id
}

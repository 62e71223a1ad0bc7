package pagerank_test

import (
	"bufio"
	"compress/gzip"
	"errors"
	"math/big"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/eulerian-go/dsolve/apps/pagerank"
	"github.com/eulerian-go/dsolve/internal/testgraph"
	"github.com/eulerian-go/dsolve/laplacian"
)

// teleportWeights spells a personalization out.
func teleportWeights(n int, p pagerank.Personalization) []float64 {
	if p.Weights != nil {
		return p.Weights
	}
	weights := make([]float64, n)
	for u := range weights {
		if p.Seeds == nil || slices.Contains(p.Seeds, u) {
			weights[u] = 1
		}
	}
	return weights
}

func normalized(weights []float64) []*big.Rat {
	p, total := testgraph.Rats(weights), new(big.Rat)
	for _, x := range p {
		total.Add(total, x)
	}
	for _, x := range p {
		x.Quo(x, total)
	}
	return p
}

// definition returns (I − αPᵀ) x = (1 − α) v in fractions. Damping 1 is replaced
// by 1 − 2^-closeness.
func definition(g *laplacian.Graph, opts *pagerank.Options, closeness uint) (a [][]*big.Rat, b []*big.Rat) {
	n, one := g.Order(), big.NewRat(1, 1)
	damping := new(big.Rat).SetFloat64(*opts.Damping)
	if *opts.Damping == 1 {
		damping.Sub(one, new(big.Rat).SetFrac(big.NewInt(1), new(big.Int).Lsh(big.NewInt(1), closeness)))
	}
	teleport := teleportWeights(n, opts.Personalization)
	a, b = make([][]*big.Rat, n), normalized(teleport)
	for v := range a {
		a[v] = testgraph.Rats(make([]float64, n))
		a[v][v].Set(one)
		b[v].Mul(b[v], new(big.Rat).Sub(one, damping))
	}
	for u := range n {
		row := make([]float64, n)
		to, weight := g.Out(u)
		for k, v := range to {
			row[v] = weight[k]
		}
		if len(to) == 0 {
			row = [][]float64{
				pagerank.DanglingTeleport: teleport,
				pagerank.DanglingUniform:  teleportWeights(n, pagerank.Personalization{}),
				pagerank.DanglingStay:     teleportWeights(n, pagerank.Personalization{Seeds: []int{u}}),
			}[opts.Dangling]
		}
		for v, p := range normalized(row) {
			a[v][u].Sub(a[v][u], p.Mul(p, damping))
		}
	}
	return a, b
}

// distance is ‖x − exact‖₁.
func distance(x []float64, exact []*big.Rat) float64 {
	total := 0.0
	for u, v := range testgraph.Rats(x) {
		d, _ := v.Abs(v.Sub(v, exact[u])).Float64()
		total += d
	}
	return total
}

// stepError returns what one step of the walk moves x by, over 1 − α. That bounds
// the error of x, and says little once 1 − α is under 1e-7.
func stepError(g *laplacian.Graph, opts *pagerank.Options, x []float64) float64 {
	n, damping := g.Order(), *opts.Damping
	teleport, degree := teleportWeights(n, opts.Personalization), g.OutDegrees()
	moved, carry := make([]float64, n), make([]float64, n)
	add := func(v int, term float64) { // Kahan's sum, for hubs
		term -= carry[v]
		sum := moved[v] + term
		moved[v], carry[v] = sum, (sum-moved[v])-term
	}
	for e := range g.Edges() {
		add(e.To, damping*x[e.From]*e.Weight/degree[e.From])
	}
	var dead []float64
	for u := range n {
		if degree[u] == 0 && opts.Dangling == pagerank.DanglingStay {
			add(u, damping*x[u])
		} else if degree[u] == 0 {
			dead = append(dead, damping*x[u])
		}
	}
	jumping, evenly := 1-damping+floats.SumCompensated(dead), 0.0
	if opts.Dangling == pagerank.DanglingUniform {
		jumping, evenly = 1-damping, floats.SumCompensated(dead)
	}
	total := floats.SumCompensated(teleport)
	for v := range n {
		add(v, jumping*teleport[v]/total+evenly/float64(n))
	}
	return floats.Distance(moved, x, 1) / (1 - damping)
}

func graphOf(t testing.TB, n int, edges ...laplacian.Edge) *laplacian.Graph {
	t.Helper()
	g, err := laplacian.New(n, edges)
	require.NoError(t, err)
	return g
}

func edge(from, to int, weight float64) laplacian.Edge {
	return laplacian.Edge{From: from, To: to, Weight: weight}
}

// readIntegers reads the first three numbers of each line of a compressed data file.
func readIntegers(t testing.TB, name string) (lines [][3]int) {
	file, err := os.Open(testgraph.Data(t, name))
	require.NoError(t, err)
	defer file.Close()
	text, err := gzip.NewReader(file)
	require.NoError(t, err)
	scanner := bufio.NewScanner(text)
	for scanner.Scan() && err == nil {
		if strings.HasPrefix(scanner.Text(), "#") {
			continue
		}
		var line [3]int
		for k, field := range strings.Fields(scanner.Text()) {
			line[k], err = strconv.Atoi(field)
		}
		lines = append(lines, line)
	}
	require.NoError(t, errors.Join(err, scanner.Err()))
	return lines
}

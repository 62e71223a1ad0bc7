package graphio

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/eulerian-go/dsolve/laplacian"
)

func input(file string) Input { return Stream("f", strings.NewReader(file)) }

func written(t testing.TB, format Format, g *laplacian.Graph, labels *Labels) []byte {
	var file bytes.Buffer
	require.NoError(t, WriteGraph(t.Context(), &file, format, g, labels))
	return file.Bytes()
}

func namesOf(l *Labels) []string {
	names := make([]string, l.Len())
	for v := range names {
		names[v] = l.Name(v)
	}
	return names
}

// summary spells a graph as "a|b: a>b 2, b>a 1".
func summary(d *GraphData) string {
	var edges []string
	for e := range d.Graph.Edges() {
		edges = append(edges, fmt.Sprintf("%s>%s %v", d.Labels.Name(e.From), d.Labels.Name(e.To), e.Weight))
	}
	return strings.Join(namesOf(d.Labels), "|") + ": " + strings.Join(edges, ", ")
}

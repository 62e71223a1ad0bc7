package quadruple_test

import (
	"context"
	"fmt"

	"github.com/eulerian-go/dsolve/laplacian"
	"github.com/eulerian-go/dsolve/quadruple"
)

func complete(n int) *laplacian.Graph {
	var edges []laplacian.Edge
	for k := range n * n {
		edges = append(edges, laplacian.Edge{From: k / n, To: k % n, Weight: 1})
	}
	g, _ := laplacian.New(n, edges)
	return g.WithoutLoops()
}

func Example() {
	g := complete(200)
	q, _ := quadruple.New(context.Background(), g, nil)

	// Take out a triangle, which leaves the graph Eulerian.
	_, _ = q.Apply(
		laplacian.Update{Op: laplacian.Delete, From: 0, To: 1},
		laplacian.Update{Op: laplacian.Delete, From: 1, To: 2},
		laplacian.Update{Op: laplacian.Delete, From: 2, To: 0},
	)
	last, _ := q.Graph(3)
	fmt.Println("centres:", last.Order()-q.Order())
	fmt.Println("under a fifth of the edges:", 5*last.Size() < g.Size())
	// Output:
	// centres: 3
	// under a fifth of the edges: true
}

func ExampleQuadruple_Contractions() {
	q, _ := quadruple.New(context.Background(), complete(100), &quadruple.Options{Beta: 1, Alpha: 0.5})
	links, _ := q.Contractions(context.Background())
	fmt.Printf("%.1f\n", links)
	// Output: [0.7 0.0 0.5]
}

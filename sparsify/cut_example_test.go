package sparsify_test

import (
	"context"
	"fmt"
	"log"

	"github.com/eulerian-go/dsolve/laplacian"
	"github.com/eulerian-go/dsolve/sparsify"
)

// tilted returns the complete graph whose edges weigh 3 upwards and 2 downwards.
func tilted(n int) *laplacian.Graph {
	var edges []laplacian.Edge
	for u := range n {
		for v := range u {
			edges = append(edges, laplacian.Edge{From: v, To: u, Weight: 3}, laplacian.Edge{From: u, To: v, Weight: 2})
		}
	}
	g, err := laplacian.New(n, edges)
	if err != nil {
		log.Fatal(err)
	}
	return g
}

func ExampleCut() {
	g := tilted(300)
	r, err := sparsify.Cut(context.Background(), g, 0.5, 2, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("method:", r.Method)
	fmt.Println("under half of the edges:", r.Graph.Size() < g.Size()/2)
	fmt.Println("worst cut found within eps:", r.Worst.Error <= 0.5)
	// Output:
	// method: connectivity
	// under half of the edges: true
	// worst cut found within eps: true
}

func ExampleDynamicCut() {
	d, err := sparsify.NewDynamicCut(context.Background(), tilted(100), 0.5, 2, &sparsify.CutOptions{Method: sparsify.CutForests})
	if err != nil {
		log.Fatal(err)
	}
	// The only edge to a new vertex has to be kept.
	changes, err := d.Apply(laplacian.Update{From: 7, To: 100, Weight: 2.5})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%+v\n", changes)
	// Output: [{From:7 To:100 Old:0 New:2.5}]
}

func ExampleWorstCut() {
	g := tilted(4)
	h := laplacian.NewDynamic(g)
	if _, err := h.Apply(laplacian.Update{Op: laplacian.Delete, From: 3, To: 0}); err != nil {
		log.Fatal(err)
	}
	worst, err := sparsify.WorstCut(context.Background(), g, h, 2, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%g of %g leaves %v: error %.2f, exact %v\n", worst.Sparsified, worst.Out, worst.Set, worst.Error, worst.Exact)
	// Output: 4 of 6 leaves [3]: error 0.33, exact true
}

func ExampleEstimateBalance() {
	balance, err := sparsify.EstimateBalance(context.Background(), tilted(50), nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("beta is at least", balance.Beta)
	// Output: beta is at least 1.5
}

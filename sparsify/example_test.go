package sparsify_test

import (
	"context"
	"fmt"
	"log"

	"github.com/eulerian-go/dsolve/laplacian"
	"github.com/eulerian-go/dsolve/sparsify"
)

// circle returns a graph in which each of 200 vertices leads to the next 120.
func circle() *laplacian.Graph {
	var edges []laplacian.Edge
	for u := range 200 {
		for step := 1; step <= 120; step++ {
			edges = append(edges, laplacian.Edge{From: u, To: (u + step) % 200, Weight: 1})
		}
	}
	g, err := laplacian.New(200, edges)
	if err != nil {
		log.Fatal(err)
	}
	return g
}

func ExampleSpectral() {
	g := circle()
	h, err := sparsify.Spectral(context.Background(), g, 0.25, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("under a quarter of the edges:", h.Graph.Size() < g.Size()/4)
	fmt.Println("within eps:", h.Error <= 0.25)
	fmt.Println("still Eulerian:", h.Graph.IsEulerian())
	// Output:
	// under a quarter of the edges: true
	// within eps: true
	// still Eulerian: true
}

func ExampleDynamic() {
	d, err := sparsify.NewDynamic(context.Background(), circle(), 0.3, &sparsify.Options{Patch: sparsify.Star})
	if err != nil {
		log.Fatal(err)
	}
	changes, err := d.Apply(laplacian.Update{Op: laplacian.Add, From: 7, To: 200, Weight: 2})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%+v\n", changes)
	fmt.Println(d.Order(), "vertices, and auxiliary vertex -1 is now at", d.Index(-1))

	_, err = d.Apply(laplacian.Update{Op: laplacian.Delete, From: 1, To: 0})
	fmt.Println(err)
	// Output:
	// [{From:7 To:200 Old:0 New:2}]
	// 201 vertices, and auxiliary vertex -1 is now at 201
	// update 0: there is no edge 1 → 0
}

func ExampleMeasure() {
	// Turning every edge round keeps the degrees, but not the Laplacian.
	g := circle()
	m, err := sparsify.Measure(context.Background(), g, g.Reverse(), nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("spectral error %.2f, degree error %g\n", m.Error, m.Degree)
	// Output: spectral error 0.41, degree error 0
}

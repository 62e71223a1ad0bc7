package solver_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"

	"github.com/eulerian-go/dsolve/laplacian"
	"github.com/eulerian-go/dsolve/solver"
)

func triangle() *laplacian.Graph {
	g, err := laplacian.New(3, []laplacian.Edge{{From: 0, To: 1, Weight: 1}, {From: 1, To: 2, Weight: 1}, {From: 2, To: 0, Weight: 1}})
	if err != nil {
		log.Fatal(err)
	}
	return g
}

func ExampleSolve() {
	result, err := solver.Solve(context.Background(), triangle().Laplacian(), []float64{1, -1, 0}, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.4f by %s\n", result.X, result.Method)
	// Output: [0.6667 -0.3333 -0.3333] by exact
}

func ExampleNew() {
	ctx := context.Background()
	s, err := solver.New(ctx, mat.NewDense(2, 2, []float64{3, 1, -2, 4}), nil)
	if err != nil {
		log.Fatal(err)
	}
	x, _ := s.Solve(ctx, []float64{4, 2})
	y, _ := s.SolveTranspose(ctx, []float64{4, 6})
	fmt.Printf("%.3f %.3f\n", x.X, y.X)
	// Output: [1.000 1.000] [2.000 1.000]
}

func ExampleDynamic() {
	ctx := context.Background()
	d, err := solver.NewDynamic(ctx, triangle(), nil)
	if err != nil {
		log.Fatal(err)
	}
	// A two-way street to a new vertex.
	if err := d.Apply(laplacian.Update{From: 2, To: 3, Weight: 1}, laplacian.Update{From: 3, To: 2, Weight: 1}); err != nil {
		log.Fatal(err)
	}
	result, _ := d.Solve(ctx, []float64{1, 0, 0, -1})
	fmt.Printf("%.2f\n", result.X)
	// Output: [0.75 0.75 -0.25 -1.25]
}

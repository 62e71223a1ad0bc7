package pagerank_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"github.com/eulerian-go/dsolve/apps/pagerank"
	"github.com/eulerian-go/dsolve/laplacian"
	"github.com/eulerian-go/dsolve/laplacian/graphio"
)

// site returns 0 ⇄ 1 → 2 → 3, where 3 is a dead end.
func site() *laplacian.Graph {
	g, err := laplacian.FromTriplets(4, []int32{0, 1, 1, 2}, []int32{1, 0, 2, 3}, nil)
	if err != nil {
		log.Fatal(err)
	}
	return g
}

func Example() {
	ctx := context.Background()
	links := "home docs 3\nhome blog 1\ndocs home 1\ndocs api 2\nblog home 1\n"
	data, err := graphio.ReadGraph(ctx, graphio.Stream("links.txt", strings.NewReader(links)), nil)
	if err != nil {
		log.Fatal(err)
	}
	result, err := pagerank.Rank(ctx, data.Graph, nil)
	if err != nil {
		log.Fatal(err)
	}
	for v, rank := range result.Values {
		fmt.Printf("%s %.4f\n", data.Labels.Name(v), rank)
	}
	fmt.Println(result.Error < 1e-8)
	// Output:
	// home 0.3050
	// docs 0.2857
	// blog 0.1561
	// api 0.2532
	// true
}

// Near damping 1 the ranks approach the walk's own long-run distribution.
func ExampleRank_damping() {
	for _, damping := range []float64{0, 0.85, 0.999999, 1} {
		result, err := pagerank.Rank(context.Background(), site(), &pagerank.Options{Damping: new(damping)})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%-8v %.4f\n", damping, result.Values)
	}
	// Output:
	// 0        [0.2500 0.2500 0.2500 0.2500]
	// 0.85     [0.2176 0.2824 0.2176 0.2824]
	// 0.999999 [0.2143 0.2857 0.2143 0.2857]
	// 1        [0.2143 0.2857 0.2143 0.2857]
}

func ExampleRanker() {
	ctx := context.Background()
	ranker, err := pagerank.New(ctx, site(), &pagerank.Options{Dangling: pagerank.DanglingStay})
	if err != nil {
		log.Fatal(err)
	}
	for _, p := range []pagerank.Personalization{{Seeds: []int{2}}, {Weights: []float64{3, 1, 0, 0}}} {
		result, err := ranker.Rank(ctx, p)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%.4f\n", result.Values)
	}
	// Output:
	// [0.0000 0.0000 0.1500 0.8500]
	// [0.2011 0.2084 0.0886 0.5019]
}

func ExampleDynamic() {
	ctx := context.Background()
	d, err := pagerank.NewDynamic(ctx, site(), nil)
	if err != nil {
		log.Fatal(err)
	}
	err = d.Apply(
		laplacian.Update{Op: laplacian.Delete, From: 1, To: 0},
		laplacian.Update{Op: laplacian.Add, From: 3, To: 4, Weight: 1}, // makes vertex 4
	)
	if err != nil {
		log.Fatal(err)
	}
	result, err := d.Rank(ctx)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.4f\n", result.Values)
	// Output:
	// [0.0812 0.1502 0.2088 0.2587 0.3011]
}

package graphio_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"os"
	"strings"

	"github.com/eulerian-go/dsolve/laplacian"
	"github.com/eulerian-go/dsolve/laplacian/graphio"
)

func Example() {
	ctx := context.Background()
	// For a file on disk, use graphio.File("trips.csv").
	in := graphio.Stream("trips.csv", strings.NewReader("From;To;Count\nBern;New York;2,5\nNew York;Bern;4\n"))
	d, err := graphio.ReadGraph(ctx, in, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(d.Info)

	table := graphio.Table{Labels: d.Labels, Columns: []graphio.Column{{Name: "leaving", Values: d.Graph.OutDegrees()}}}
	if err := graphio.WriteTable(ctx, os.Stdout, graphio.CSV, table); err != nil {
		log.Fatal(err)
	}
	// Output:
	// edge list, fields divided by semicolons, decimal commas, header on line 1, source "From", target "To", weight "Count"
	// label,leaving
	// "Bern",2.5
	// "New York",4
}

func ExampleReadVectors() {
	in := graphio.Stream("b.txt", strings.NewReader("1 0.5\n4 -0.5\n"))
	b, err := graphio.ReadVectors(context.Background(), in, graphio.Numbered(1, 4), nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(b.Columns[0])
	// Output: [0.5 0 0 -0.5]
}

func ExampleUpdateReader() {
	in := graphio.Stream("changes", strings.NewReader("+ a b 2\n+ b c\n?\n- a b\n?\n"))
	updates, err := graphio.NewUpdateReader(context.Background(), in, &graphio.Labels{}, nil)
	if err != nil {
		log.Fatal(err)
	}
	defer updates.Close()
	g := laplacian.NewDynamic(&laplacian.Graph{})
	for step, err := updates.Next(); err != io.EOF; step, err = updates.Next() {
		if err != nil {
			log.Fatal(err)
		} else if step.Ask {
			fmt.Println("vertices:", g.Order(), "edges:", g.Size())
		} else if _, err := g.Apply(step.Update); err != nil {
			log.Fatalf("line %d: %v", step.Line, err)
		}
	}
	// Output:
	// vertices: 3 edges: 2
	// vertices: 3 edges: 1
}

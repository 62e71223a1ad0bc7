// Window replays a time-stamped edge file through a sliding window, and prints
// the leading vertices by PageRank as the window moves.
//
//	go run ./examples/window -width 10 -step 5 examples/window/messages.txt
package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"math"
	"os"
	"slices"
	"strconv"

	"github.com/eulerian-go/dsolve/apps/pagerank"
	"github.com/eulerian-go/dsolve/laplacian"
	"github.com/eulerian-go/dsolve/laplacian/graphio"
)

func main() {
	log.SetFlags(0)
	width := flag.Float64("width", 10, "how long an edge stays, in the file's unit of time (seconds for dates)")
	step := flag.Float64("step", 5, "how far the window moves between answers")
	top := flag.Int("top", 3, "how many vertices to show")
	flag.Parse()
	if flag.NArg() != 1 {
		log.Fatal("usage: window [-width W] [-step S] [-top K] FILE")
	}
	if err := replay(context.Background(), os.Stdout, flag.Arg(0), *width, *step, *top); err != nil {
		log.Fatal(err)
	}
}

// replay prints a line for each position of the window at which its edges have changed.
func replay(ctx context.Context, out io.Writer, path string, width, step float64, top int) error {
	if !(width > 0 && step > 0 && top > 0) || math.IsInf(step, 1) {
		return errors.New("the width, the step and the number to show must be positive")
	}
	history, err := graphio.ReadTimedEdges(ctx, graphio.File(path), nil)
	if err != nil {
		return err
	}
	edges := slices.DeleteFunc(history.Edges, func(e graphio.TimedEdge) bool { return e.Weight == 0 })
	slices.SortStableFunc(edges, func(a, b graphio.TimedEdge) int { return cmp.Compare(a.Time, b.Time) })
	empty, err := laplacian.New(history.Labels.Len(), nil)
	if err != nil {
		return err
	}
	ranks, err := pagerank.NewDynamic(ctx, empty, nil)
	if err != nil {
		return err
	}

	// The window holds edges[oldest:next].
	for oldest, next := 0, 0; next < len(edges); {
		change := edges[next].Time
		if oldest < next {
			change = min(change, edges[oldest].Time+width)
		}
		now := max(change, math.Ceil(change/step)*step)
		var batch []laplacian.Update
		for ; next < len(edges) && edges[next].Time <= now; next++ {
			batch = append(batch, update(laplacian.Add, edges[next]))
		}
		for ; oldest < next && edges[oldest].Time+width <= now; oldest++ {
			batch = append(batch, update(laplacian.Subtract, edges[oldest]))
		}
		if err := ranks.Apply(batch...); err != nil {
			return err
		}
		result, err := ranks.Rank(ctx)
		if err != nil {
			return err
		}
		fmt.Fprintf(out, "time %s, %d edges:", strconv.FormatFloat(now, 'f', -1, 64), next-oldest)
		for _, v := range leaders(result.Values, top) {
			fmt.Fprintf(out, "  %s %.3f", history.Labels.Name(v), result.Values[v])
		}
		fmt.Fprintln(out)
	}
	return nil
}

func update(op laplacian.Op, e graphio.TimedEdge) laplacian.Update {
	return laplacian.Update{Op: op, From: e.From, To: e.To, Weight: e.Weight}
}

// leaders returns the k vertices of the highest rank.
func leaders(rank []float64, k int) []int {
	order := make([]int, len(rank))
	for v := range order {
		order[v] = v
	}
	slices.SortStableFunc(order, func(u, v int) int { return cmp.Compare(rank[v], rank[u]) })
	return order[:min(k, len(order))]
}

package markov_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/eulerian-go/dsolve/apps/markov"
	"github.com/eulerian-go/dsolve/internal/testgraph"
	"github.com/eulerian-go/dsolve/laplacian/graphio"
)

func dataFile(t *testing.T, name string) graphio.Input {
	return graphio.File(testgraph.Data(t, "markov/"+name))
}

// model reads a model checker's transitions and labels.
func model(t *testing.T, name string) (*markov.Chain, *graphio.MatrixData, map[string][]int) {
	data := must(graphio.ReadMatrix(ctx, dataFile(t, name+".tra"), nil))
	c := must(markov.New(data.Matrix, &markov.Options{Rates: data.Info.Rates}))
	require.Empty(t, c.Notes())
	return c, data, must(graphio.ReadStateSets(ctx, dataFile(t, name+".lab"), data.Labels, nil))
}

func TestStormDie(t *testing.T) {
	c, _, sets := model(t, "die")
	require.InEpsilon(t, 1.0/6, must(c.Reach(ctx, sets["one"])).Values[0], 1e-14)
	near(t, slices.Repeat([]float64{1.0 / 6}, 6), must(c.Absorption(ctx, 0)).Values, 1e-14)
}

func TestPrismDice(t *testing.T) {
	c, data, sets := model(t, "dice")
	flips := must(graphio.ReadVectors(ctx, dataFile(t, "dice.srew"), data.Labels, nil)).Columns[0]
	require.InEpsilon(t, 11.0/3, must(c.Rewards(ctx, sets["end"], flips)).Values[0], 1e-14)
}

func TestLeaderElection(t *testing.T) {
	c, _, sets := model(t, "leader4_8")
	require.Equal(t, 1.0, must(c.Reach(ctx, sets["elected"])).Values[0])
}

func TestWorkstationCluster(t *testing.T) {
	c, data, sets := model(t, "cluster.sm")
	require.True(t, data.Info.Rates)
	pi, mass := must(c.Stationary(ctx)).Values, 0.0
	for _, u := range sets["minimum"] {
		mass += pi[u]
	}
	require.InDelta(t, 0.99999766, mass, 1e-8)
}

func TestCageIsWrittenByColumn(t *testing.T) {
	p := must(graphio.ReadMatrix(ctx, dataFile(t, "cage8.mtx"), nil)).Matrix
	require.ErrorIs(t, errorOf(markov.New(p, nil)), markov.ErrByColumn)
	d := must(must(markov.New(p, &markov.Options{ByColumn: true})).Stationary(ctx))
	require.Empty(t, d.Notes)
	near(t, d.Values, testgraph.MulVec(p, d.Values), 1e-8)
}

func TestDenseReversibleTable(t *testing.T) {
	p := must(graphio.ReadMatrix(ctx, dataFile(t, "P_rev_251x251.dat.gz"), nil)).Matrix
	c := must(markov.New(p, nil))
	pi := must(c.Stationary(ctx)).Values
	p.DoNonZero(func(u, v int, w float64) {
		if math.Abs(pi[u]*w/(pi[v]*p.At(v, u))-1) > 1e-8 {
			t.Fatalf("the flows between %d and %d do not balance", u, v)
		}
	})
	a, b := []int{0, 1}, []int{200}
	near(t, must(c.Committor(ctx, a, b)).Values, must(c.BackwardCommittor(ctx, a, b)).Values, 1e-8)

	var eigen mat.Eigen
	require.True(t, eigen.Factorize(mat.DenseCopyOf(p), mat.EigenNone))
	want := 0.0
	for _, lambda := range eigen.Values(nil) {
		if gap := 1 - real(lambda); gap > 1e-10 {
			want += 1 / gap
		}
	}
	require.InEpsilon(t, want, must(c.Kemeny(ctx)).Value, 1e-8)
}

func TestGeneratorFileByColumn(t *testing.T) {
	const file = "%%MatrixMarket matrix coordinate real general\n2 2 4\n1 1 -3\n1 2 5\n2 1 3\n2 2 -5\n"
	data := must(graphio.ReadMatrix(ctx, graphio.Stream("q.mtx", strings.NewReader(file)), nil))
	require.ErrorIs(t, errorOf(markov.New(data.Matrix, rates)), markov.ErrByColumn)
}

package entrywise

import (
	"context"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/internal/mmatrix"
	"github.com/eulerian-go/dsolve/internal/option"
	"github.com/eulerian-go/dsolve/internal/testgraph"
	"github.com/eulerian-go/dsolve/solver/internal/ladder"
)

// withSearch calls check on a search by ILU for the stationary vector, after its first run.
func withSearch(t *testing.T, w kernel.CSR, seed uint64, check func(s *search)) {
	opts := options(1e-8)
	opts.Method, opts.Seed = option.ILU, seed
	b := newBlock(&opts, mmatrix.New(w, nil).Restrict(nil), true, 0, false)
	_, err := b.Climb(t.Context(), ladder.NewWorker(1), 0, true, func(ctx context.Context, trial *ladder.Trial) (bool, error) {
		s := b.newSearch(ctx, trial, &question{transpose: true, tol: opts.Tol})
		require.True(t, batch{s}.spread())
		check(s)
		return true, nil
	})
	require.NoError(t, err)
}

func withProvenSearch(t *testing.T, check func(s *search)) {
	withSearch(t, randomChain(8000, 1, 1), 0, func(s *search) {
		batch{s}.prove()
		require.LessOrEqual(t, s.bound, s.tol)
		check(s)
	})
}

func TestAStepAlongTheStationaryVectorLeavesIt(t *testing.T) {
	withProvenSearch(t, func(s *search) {
		before := kernel.Clone(s.x)
		floats.ScaleTo(s.step, -2, s.x)
		s.advance()
		require.InEpsilonSlice(t, before, s.x, 1e-14)
	})
}

// The residual follows the exact sum of the steps, from which x drifts by a rounding each time.
func TestDriftCoversTheRoundingOfX(t *testing.T) {
	withProvenSearch(t, func(s *search) {
		s.residual()
		const steps, lost = 8, kernel.Roundoff / 4
		v := (s.certificate.Ground + 1) % len(s.x)
		before := s.x[v]
		for range steps {
			clear(s.step)
			s.step[v] = lost * s.x[v]
			s.advance()
		}
		require.Equal(t, before, s.x[v])
		require.GreaterOrEqual(t, s.drift, steps*lost)
	})
}

// ILU is exact on the column of a corner state, which some of these seeds start from.
func TestAStartThatIsWipedOutIsMadeAgain(t *testing.T) {
	w := testgraph.CSR(testgraph.Stations(5, 18, false).Graph)
	for seed := range uint64(8) {
		withSearch(t, w, seed, func(s *search) {
			s.residual()
			require.Less(t, s.imbalance, 1e-3, "seed %d", seed)
		})
	}
}

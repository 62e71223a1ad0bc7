package entrywise

import (
	"context"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/eulerian-go/dsolve/internal/kernel"
	"github.com/eulerian-go/dsolve/internal/mmatrix"
	"github.com/eulerian-go/dsolve/internal/option"
	"github.com/eulerian-go/dsolve/solver/internal/ladder"
)

// withProvenSearch calls check on a search that has found and proven a stationary vector.
func withProvenSearch(t *testing.T, check func(s *search)) {
	opts := options(1e-8)
	opts.Method = option.ILU
	b := newBlock(&opts, mmatrix.New(randomChain(8000, 1, 1), nil).Restrict(nil), true, 0, false)
	_, err := b.Climb(t.Context(), ladder.NewWorker(1), 0, true, func(ctx context.Context, trial *ladder.Trial) (bool, error) {
		s := b.newSearch(ctx, trial, &question{transpose: true, tol: opts.Tol})
		require.True(t, batch{s}.spread())
		batch{s}.prove()
		require.LessOrEqual(t, s.bound, opts.Tol)
		check(s)
		return true, nil
	})
	require.NoError(t, err)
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

package certify

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestZerosAreNotProvenStationary(t *testing.T) {
	const floor = 0x1p-600
	s := &Supersolution{Z: []float64{0, 1}, Push: []float64{0, 1}, Ground: 0}
	zeros := make([]float64, 2)
	require.Less(t, s.Bound(zeros, zeros, []float64{1, 1}, floor), 1e-15)
	require.Greater(t, s.Bound(zeros, zeros, zeros, floor), 1.0)
}

package chart

import (
	"bytes"
	"encoding/xml"
	"io"
	"math"
	"testing"

	"github.com/stretchr/testify/require"
)

// requireSVG returns the text in a chart, which must be well-formed and have finite coordinates.
func requireSVG(t *testing.T, c *Chart, err error) (text string) {
	require.NoError(t, err)
	var b bytes.Buffer
	require.NoError(t, c.Write(&b, "svg"))
	require.NotRegexp(t, "NaN|Inf", b.String())
	for d := xml.NewDecoder(&b); ; {
		token, err := d.Token()
		if err == io.EOF {
			return text
		}
		require.NoError(t, err)
		if data, ok := token.(xml.CharData); ok {
			text += string(data)
		}
	}
}

func TestBarsOfAwkwardValues(t *testing.T) {
	for _, values := range [][]float64{nil, {0, 0}, {math.Inf(1), math.NaN()}, {math.MaxFloat64, -math.MaxFloat64}, {5e-324, 0}, {-1, -2}} {
		c, err := Bars("title", "value", []string{"<a>&\x00", "\xff\n"}, values)
		if text := requireSVG(t, c, err); values != nil {
			require.Contains(t, text, "<a>&")
		}
	}
}

func TestConvergenceOfAwkwardErrors(t *testing.T) {
	points := []Point{{"first", 1, math.Inf(1)}, {"first", 2, 1e90}, {"second", 3, math.NaN()}, {"second", 4, 0}, {"first", 1, 1}}
	for _, tol := range []float64{5e-324, 1e-8, 1e300} {
		c, err := Convergence("title", "error", points, tol)
		require.Contains(t, requireSVG(t, c, err), "second")
	}
}

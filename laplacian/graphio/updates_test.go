package graphio

import (
	"context"
	"io"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/eulerian-go/dsolve/laplacian"
)

func readSteps(ctx context.Context, file string, labels *Labels) (steps []Step, err error) {
	u, err := NewUpdateReader(ctx, input(file), labels, nil)
	for err == nil {
		var step Step
		if step, err = u.Next(); err == nil {
			step.Line = 0
			steps = append(steps, step)
		}
	}
	if err == io.EOF {
		err = u.Close()
	}
	return steps, err
}

var updateFiles = []string{
	"+ 1 2\n- 2 3 0.5\n?\n= 3 9 2\n- 1 2\n",
	"\ufeff# c\r\n+\t1\t2\r\n\r\n −  2 3 0,5 # a, b\r? \r= 3.0 9 2\n- 1 2",
	"'+;1;2;\n'-;2;3;0,5\n?;;;\n'=;3;9;2\n'-;1;2;\n;;;\n",
	"Changes\n\nWeight,To,From,Op\n,2,1,\"+\"\n0.5,3,2,-\n?\n2,9,3,=\n,2,1,-\n",
}

func TestUpdates(t *testing.T) {
	step := func(op laplacian.Op, u, v int, w float64) Step {
		return Step{Update: laplacian.Update{Op: op, From: u, To: v, Weight: w}}
	}
	want := []Step{step(laplacian.Add, 0, 1, 1), step(laplacian.Subtract, 1, 2, 0.5), {Ask: true}, step(laplacian.Set, 2, 3, 2), step(laplacian.Delete, 0, 1, 0)}
	for _, file := range updateFiles {
		labels := Numbered(1, 3)
		steps, err := readSteps(t.Context(), file, labels)
		require.NoError(t, err, file)
		assert.Equal(t, want, steps, file)
		assert.Equal(t, []string{"1", "2", "3", "9"}, namesOf(labels))
	}
}

func TestBadUpdates(t *testing.T) {
	for _, c := range []refusal{
		{file: "* 1 2", kind: ErrSyntax, words: "expected +, -, = or ?"},
		{file: "-1 2", kind: ErrSyntax},
		{file: "+ 7", kind: ErrSyntax, words: "+ u v [w]"},
		{file: "= 7 8", kind: ErrSyntax, words: "= u v w"},
		{file: "+ 7 8 1 1", kind: ErrSyntax},
		{file: "? 1", kind: ErrSyntax},
		{file: "+ 7 8 inf", kind: laplacian.ErrNotFinite},
		{file: "+ 7 0.5", kind: laplacian.ErrVertex},
		{file: "- 1 8", kind: laplacian.ErrVertex},
	} {
		labels := Numbered(1, 3)
		steps, err := readSteps(t.Context(), "?\n\n"+c.file, labels)
		c.line = 3
		c.check(t, err)
		assert.Len(t, steps, 1)
		assert.Equal(t, 3, labels.Len(), "a bad line adds no label")
	}
}

// oneTurn gives out what it holds, and fails the test if it is asked for more.
type oneTurn struct {
	t    *testing.T
	line strings.Reader
}

func (o *oneTurn) Read(p []byte) (int, error) {
	require.NotZero(o.t, o.line.Len(), "the reader waits for more than a line")
	return o.line.Read(p)
}

func TestUpdatesNeverWaitBeyondTheLine(t *testing.T) {
	for _, lines := range [][]string{{"?\n", "+ 1 2\n", "?\n"}, {"?\r", "\n+ 1 2\r", "?\r\n"}, {"\xff\xfe?\x00\n\x00", "?\x00\n\x00"}} {
		turn := &oneTurn{t: t}
		u, err := NewUpdateReader(context.Background(), Stream("pipe", turn), Numbered(1, 2), nil)
		require.NoError(t, err)
		for k, line := range lines {
			turn.line.Reset(line)
			step, err := u.Next()
			require.NoError(t, err)
			assert.Equal(t, k+1, step.Line)
		}
	}
}

package mmatrix

import (
	"context"
	"slices"

	"github.com/eulerian-go/dsolve/internal/iterate"
	"github.com/eulerian-go/dsolve/internal/kernel"
)

// Method is a kind of preconditioner.
type Method uint8

// The methods. Auto starts with sweeps and moves on while convergence is slow.
const (
	Auto Method = iota
	Sweeps
	Contraction
	Chain
	Exact
	External // built by Options.Build
)

// Inverse sets x to an approximate solution of A x = b, or of Aᵀ x = b. It is
// safe for concurrent use.
type Inverse func(x, b []float64, transpose bool)

// Options control a System. The zero value is the default.
type Options struct {
	Method Method
	// Iteration is used throughout if Fixed is set. Otherwise BiCGStab runs, and
	// GMRES with contraction and with the preconditioners of last resort.
	Iteration iterate.Method
	Fixed     bool
	// Hard tells Auto not to begin with sweeps.
	Hard bool
	// MaxSteps bounds the preconditioner applications of one solve of one block. Zero means no bound.
	MaxSteps int
	Seed     uint64
	Threads  int
	// Progress sees the residual, relative to b, of the large blocks.
	Progress func(stage string, step int, value float64)
	// Build makes the External preconditioner for a block, with notes for the
	// user, and Name is what reports call it.
	Build func(ctx context.Context, b Block) (Inverse, []string, error)
	Name  string
}

// Block is a strongly connected or Eulerian part of a System.
type Block struct {
	Weights  kernel.CSR
	Exit     []float64 // nil where the block is singular
	Vertices []int32   // the System's number for each vertex, or nil where they agree
	Balanced bool      // dominant by columns too
}

func (o *Options) name(m Method) string {
	return [...]string{"auto", "gauss-seidel", "contraction", "chain", "exact", o.Name}[m]
}

// Stage is a preconditioner and an iteration that ran together.
type Stage struct {
	Method    string
	Iteration string // empty for a direct solve
	Steps     int
	Reused    bool // the preconditioner is an earlier system's
}

// Report describes a solve.
type Report struct {
	// Method names the stage that finished the largest block, such as "chain+bicgstab".
	Method     string
	Iterations int     // applications of a preconditioner, in all blocks
	Residual   float64 // relative to b
	Stages     []Stage // everything that ran, summed by kind
	// Floor is set where rounding, and not the method, kept the residual up.
	Floor bool
	Notes []string // on the largest block's External preconditioner
}

// Add counts a stage.
func (r *Report) Add(s Stage) {
	r.Iterations += s.Steps
	same := func(t Stage) bool { return t.Method == s.Method && t.Iteration == s.Iteration && t.Reused == s.Reused }
	if at := slices.IndexFunc(r.Stages, same); at >= 0 {
		r.Stages[at].Steps += s.Steps
	} else {
		r.Stages = append(r.Stages, s)
	}
}

func (s Stage) String() string {
	if s.Iteration == "" {
		return s.Method
	}
	return s.Method + "+" + s.Iteration
}

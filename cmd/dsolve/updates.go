package main

import (
	"errors"
	"fmt"
	"io"

	"github.com/eulerian-go/dsolve/laplacian"
	"github.com/eulerian-go/dsolve/laplacian/graphio"
)

// batchSize bounds the updates that are applied at once, and with it their memory.
const batchSize = 4096

// follower is a structure that is kept under updates.
type follower struct {
	setUp func() error
	apply func(updates ...laplacian.Update) error
	ask   func() (*answer, error)
	// last, if not nil, gives the answer at the end, in full even where a "?" came just before.
	last func() (*answer, error)
	// wrote, if not nil, may write after the set-up, each batch and each "?". It is not timed.
	wrote func(asked bool) error
}

func (j *job) takesUpdates(f flagSet) {
	f.file(&j.updates, "updates", readsFile, "follow the changes in a `FILE`, and answer at each ? and at the end")
}

// follow ends the reading, and runs f through the file of updates.
func (j *job) follow(f follower) error {
	opts := j.readOptions(j.updates)
	opts.Progress = nil
	r, err := graphio.NewUpdateReader(j.ctx, input(j.updates), j.labels, opts)
	if err != nil {
		return err
	}
	defer r.Close()
	if f.wrote == nil {
		f.wrote = func(bool) error { return nil }
	}
	j.endReading()
	if err := j.timed(f.setUp); err != nil {
		return err
	}
	b := batch{mirror: j.reading.Undirected}
	for asked := false; ; {
		j.bar.Hide() // the next line may be a long time coming
		step, stop := r.Next()
		for ; stop == nil && !step.Ask; step, stop = r.Next() {
			asked = false
			if b.add(step); b.steps == batchSize {
				if err := b.apply(j, f); err != nil {
					return err
				}
			}
		}
		// A bad update comes before a bad line that follows it.
		switch err := b.apply(j, f); {
		case err != nil:
			return err
		case stop == io.EOF && f.last != nil:
			return j.answer(func() (*answer, error) {
				a, err := f.last()
				if a != nil {
					a.repeats = asked
				}
				return a, err
			})
		case stop == io.EOF && asked:
			return nil
		case stop == io.EOF:
			return j.answer(f.ask)
		case stop != nil:
			return stop
		}
		if err := j.answer(f.ask); err != nil {
			return fmt.Errorf("at the ? on line %d of %s: %w", step.Line, j.updatesName(), err)
		}
		if err := firstError(j.sink.separate(), f.wrote(true)); err != nil {
			return err
		}
		asked = true
	}
}

func (j *job) updatesName() string {
	if j.updates == "-" {
		return "standard input"
	}
	return j.updates
}

// batch is the updates that have been read and not yet applied.
type batch struct {
	updates []laplacian.Update
	lines   []int
	steps   int  // the lines that they come from
	mirror  bool // each line changes its edge in both directions
}

func (b *batch) add(step graphio.Step) {
	u := step.Update
	b.updates, b.lines, b.steps = append(b.updates, u), append(b.lines, step.Line), b.steps+1
	if u.From, u.To = u.To, u.From; b.mirror && u.From != u.To {
		b.updates, b.lines = append(b.updates, u), append(b.lines, step.Line)
	}
}

func (b *batch) apply(j *job, f follower) error {
	if len(b.updates) > 0 {
		j.stats.startClock()
		err := f.apply(b.updates...)
		total := j.stats.addUpdates(b.steps, j.stats.stopClock())
		if bad, ok := errors.AsType[*laplacian.UpdateError](err); ok {
			return &graphio.Error{File: j.updatesName(), Line: b.lines[bad.Index], Err: bad.Err}
		}
		if err != nil {
			return err
		}
		if j.bar != nil {
			j.bar.Set(counted(total, "update", "updates"), 0)
		}
		b.updates, b.lines, b.steps = b.updates[:0], b.lines[:0], 0
	}
	return f.wrote(false)
}

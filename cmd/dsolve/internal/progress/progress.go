// Package progress shows how long work is going, on one line of a terminal.
package progress

import (
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
)

const (
	patience = 500 * time.Millisecond // shorter work shows nothing
	refresh  = 100 * time.Millisecond
	full     = 1000
	// textWidth leaves room for the bar on a terminal of 80 columns.
	textWidth = 44
)

// Bar is a progress bar that draws itself, so that reporting to it costs almost
// nothing. It is safe for concurrent use, and a nil Bar shows nothing.
type Bar struct {
	mu       sync.Mutex
	out      io.Writer
	bar      *progressbar.ProgressBar // nil while the line is empty
	timer    *time.Timer              // nil while hidden
	since    time.Time
	text     string
	fraction float64
	closed   bool
}

// New returns a hidden bar.
func New(terminal io.Writer) *Bar { return &Bar{out: terminal} }

// Set says what is being done and what fraction of it is done. The bar appears
// if it is not hidden again soon.
func (b *Bar) Set(text string, fraction float64) {
	if b == nil {
		return
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.text, b.fraction = text, fraction
	if b.timer == nil && !b.closed {
		b.since, b.timer = time.Now(), time.AfterFunc(patience, b.draw)
	}
}

// Hide empties the line until the next Set.
func (b *Bar) Hide() { b.hide(false) }

// Close empties the line for good.
func (b *Bar) Close() { b.hide(true) }

func (b *Bar) hide(forGood bool) {
	if b == nil {
		return
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.timer != nil {
		b.timer.Stop()
	}
	if b.bar != nil {
		_ = b.bar.Clear() // a bar that cannot be drawn is no reason to stop
	}
	b.timer, b.bar, b.closed = nil, nil, b.closed || forGood
}

func (b *Bar) draw() {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.timer == nil {
		return
	}
	if b.bar == nil {
		b.bar = progressbar.NewOptions(full, progressbar.OptionSetWriter(b.out), progressbar.OptionSetWidth(16),
			progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(false))
	}
	done := 0
	if b.fraction > 0 {
		done = int(min(b.fraction*full, full-1)) // a full bar would end its line
	}
	_ = b.bar.Set(done)
	b.bar.Describe(fmt.Sprintf("%4.0f s  %-*.*s", time.Since(b.since).Seconds(), textWidth, textWidth, b.text))
	b.timer.Reset(refresh)
}

package main

import (
	"fmt"
	"io"
	"os"
	"time"

	"github.com/mattn/go-isatty"
	"github.com/schollz/progressbar/v3"

	"github.com/isostore/isostore/store/transfer"
)

const progressLineInterval = 5 * time.Second

// progress shows a copy as a bar on a terminal. Elsewhere it prints a line at the
// end of each table, and every few seconds during a long one.
type progress struct {
	w        io.Writer
	terminal bool

	pass    string
	bar     *progressbar.ProgressBar
	printed time.Time
}

func newProgress(w io.Writer) *progress {
	file, ok := w.(*os.File)
	return &progress{w: w, terminal: ok && isatty.IsTerminal(file.Fd()), printed: time.Now()}
}

func (p *progress) show(at transfer.Progress) {
	pass := at.Step + " " + at.Table
	switch {
	case at.Total == 0:
	case p.terminal:
		if pass != p.pass {
			p.clear()
			p.pass, p.bar = pass, progressbar.NewOptions64(at.Total,
				progressbar.OptionSetWriter(p.w), progressbar.OptionSetDescription(pass), progressbar.OptionShowCount(),
				progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish())
		}
		if at.Left > 0 {
			p.bar.Describe(pass + timeLeft(at))
		}
		p.bar.ChangeMax64(at.Total)
		_ = p.bar.Set64(at.Done) // A copy does not fail over its display.
	case at.Done == at.Total || time.Since(p.printed) >= progressLineInterval:
		fmt.Fprintf(p.w, "%s: %d of %d rows%s\n", pass, at.Done, at.Total, timeLeft(at))
		p.printed = time.Now()
	}
}

func timeLeft(at transfer.Progress) string {
	if at.Left < time.Second {
		return ""
	}
	return fmt.Sprintf(" (about %v left to %s)", at.Left.Round(time.Second), at.Step)
}

func (p *progress) clear() {
	if p.bar != nil {
		_ = p.bar.Clear()
	}
	p.pass, p.bar = "", nil
}

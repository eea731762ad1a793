package sqlcore

import (
	"context"
	"time"
)

const (
	// analyzeEvery is how many rows are written between two looks at the statistics.
	analyzeEvery = 1000

	analyzeTimeout = 5 * time.Second
)

// Analyzer is a [Dialect] whose engine gathers no statistics by itself.
type Analyzer interface {
	// Analyze gathers those that are missing or far out, and reports whether there were any.
	Analyze(ctx context.Context, c *Conn) (gathered bool, err error)
}

// keepStatistics follows a connection's writes, while the store still lets no other writer
// in. The first write is due too, so that a short-lived program gets statistics.
func (c *Conn) keepStatistics() {
	written := c.written
	c.written = 0
	d := c.driver
	analyzer, ok := d.dialect.(Analyzer)
	if !ok || c.inTx || c.broken || d.writesUntilAnalysis.Add(-written) >= 0 {
		return
	}
	d.writesUntilAnalysis.Store(analyzeEvery)
	ctx, cancel := context.WithTimeout(context.Background(), analyzeTimeout)
	defer cancel()
	// The write has lasted whatever happens here, and a later one will try again.
	_ = c.Use(ctx, func(c *Conn) error {
		gathered, err := analyzer.Analyze(ctx, c)
		if gathered {
			d.retireAll() // A connection reads the statistics only as it opens.
		}
		return err
	})
}

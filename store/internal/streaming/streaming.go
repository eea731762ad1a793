// Package streaming hands a query's rows to a loop while the engine is still reading them.
//
// The query holds its connection, and its transaction, until the last row is read, and
// the loop may be waiting for just those. So the query runs in a goroutine of its own,
// and never waits long for the loop: it puts the rest of the result in a temporary file.
package streaming

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"sync/atomic"
	"time"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/moving"
	"github.com/isostore/isostore/store/internal/partial"
)

const (
	op = "Stream"

	batchBytes    = 128 << 10
	queuedBatches = 32

	// maxStall is how long the query waits for a loop that has left the queue full.
	maxStall = 500 * time.Millisecond

	// cancelDelay lets a query that is nearly over end by itself, which saves its connection.
	cancelDelay = 100 * time.Millisecond
)

// Query is a statement that reads rows of type T.
type Query[T any] struct {
	// Run calls yield with each row, which it gives away, and the row's size in bytes.
	Run func(ctx context.Context, s driver.Session, yield func(row T, bytes int)) error

	// Encode and Decode take a batch to and from the temporary file.
	Encode func([]T) ([]byte, error)
	Decode func([]byte) ([]T, error)
}

// Batches runs the query through [store.DB.Do], and yields its rows a few at a time.
// After an error it yields nothing more.
func (q Query[T]) Batches(ctx context.Context, db *store.DB) iter.Seq2[[]T, error] {
	return func(yield func([]T, error) bool) {
		p := &producer[T]{Query: q, queue: make(chan []T, queuedBatches), abandoned: make(chan struct{})}
		running, cancel := context.WithCancel(ctx)
		defer cancel()
		go p.run(running, db)
		defer p.stop(cancel)
		for {
			batch, err := p.next()
			if err == nil && len(batch) == 0 {
				return
			}
			if err == nil && ctx.Err() != nil {
				batch, err = nil, fmt.Errorf("isostore: %s: %w", op, ctx.Err())
			}
			if !yield(batch, err) || err != nil {
				return
			}
		}
	}
}

// producer is one run of a query.
type producer[T any] struct {
	Query[T]

	queue     chan []T      // closed when the query is over
	abandoned chan struct{} // closed when the loop is
	inTx      atomic.Bool

	// These are the query's until it closes the queue, and then the loop's.
	batch     []T // follows the queue and the overflow
	bytes     int
	delivered bool
	overflow  *spool
	err       error
	panicked  any
}

func (p *producer[T]) run(ctx context.Context, db *store.DB) {
	defer close(p.queue)
	defer func() { p.panicked = recover() }()
	err := db.Do(moving.Streaming(ctx), op, false, func(ctx context.Context, s driver.Session) error {
		_, inTx := s.(driver.Tx)
		p.inTx.Store(inTx)
		p.batch, p.bytes = nil, 0
		err := p.Run(ctx, s, p.add)
		if err != nil && p.delivered {
			return partial.Error{Cause: err}
		}
		return err
	})
	p.fail(err)
}

func (p *producer[T]) fail(err error) {
	if p.err == nil {
		p.err = err
	}
}

func (p *producer[T]) add(row T, bytes int) {
	p.batch = append(p.batch, row)
	if p.bytes += bytes; p.bytes < batchBytes {
		return
	}
	select {
	case <-p.abandoned:
	default:
		if p.err == nil && (p.overflow != nil || !p.enqueue()) {
			p.fail(p.spill())
		}
	}
	p.batch, p.bytes, p.delivered = nil, 0, true
}

// enqueue reports false if the loop has stalled.
func (p *producer[T]) enqueue() bool {
	stall := time.NewTimer(maxStall)
	defer stall.Stop()
	select {
	case p.queue <- p.batch:
	case <-p.abandoned:
	case <-stall.C:
		return false
	}
	return true
}

func (p *producer[T]) spill() error {
	data, err := p.Encode(p.batch)
	if err == nil && p.overflow == nil {
		p.overflow, err = newSpool()
	}
	if err == nil {
		err = p.overflow.write(data)
	}
	return fileError(err)
}

func fileError(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("isostore: %s: %w: the loop fell behind, and a temporary file could not keep the rest of the result: %w", op, store.ErrUnavailable, err)
}

// next returns no rows at the end.
func (p *producer[T]) next() (batch []T, err error) {
	if batch, ok := <-p.queue; ok {
		return batch, nil
	}
	if p.panicked != nil {
		panic(p.panicked)
	}
	if p.err != nil {
		return nil, p.err
	}
	if p.overflow != nil {
		data, err := p.overflow.read()
		if err == nil {
			batch, err = p.Decode(data)
		}
		if !errors.Is(err, errDrained) {
			return batch, fileError(err)
		}
	}
	batch, p.batch = p.batch, nil
	return batch, nil
}

// stop waits for the query to end. In a transaction it lets the query read to the
// last row, since a cancelled statement would end the transaction too.
func (p *producer[T]) stop(cancel func()) {
	close(p.abandoned)
	if !p.inTx.Load() {
		defer time.AfterFunc(cancelDelay, cancel).Stop()
	}
	for range p.queue { //nolint:revive // Only its end matters.
	}
	if p.overflow != nil {
		p.overflow.close()
	}
}

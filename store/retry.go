package store

import (
	"context"
	"fmt"
	"math/rand/v2"
	"time"
)

const (
	firstBackoff = time.Millisecond
	maxBackoff   = 128 * time.Millisecond
)

// retrier paces the attempts of one call.
type retrier struct {
	failed   int
	deadline time.Time
}

// pause waits before the next attempt, or returns the error to give up with.
func (r *retrier) pause(ctx context.Context, c *call, conflict *Error) error {
	if r.failed++; r.failed == 1 {
		// The budget starts here, so that a long first attempt does not use it up.
		r.deadline = time.Now().Add(c.db.retryBudget)
	}
	if left := time.Until(r.deadline); left > 0 {
		wait := min(rand.N(min(firstBackoff<<min(r.failed, 16), maxBackoff)), left) //nolint:gosec // Jitter keeps no secret.
		c.db.observer.retry(ctx, c.table, c.op, r.failed, wait)
		timer := time.NewTimer(wait)
		defer timer.Stop()
		select {
		case <-timer.C:
			if ctx.Err() == nil {
				return nil
			}
		case <-ctx.Done():
		}
	}
	detail := fmt.Sprintf("conflicts with other transactions ended all %d attempts", r.failed)
	return &Error{kind: ErrAborted, detail: detail, cause: conflict.cause, context: ctx.Err()}
}

// acquireWriter queues for an engine that has only one writer. The wait is bounded
// because a write from inside an RWTx, without its context, would wait for itself.
func (db *database) acquireWriter(ctx context.Context) *Error {
	if db.writer == nil {
		return nil
	}
	select {
	case db.writer <- struct{}{}:
		return nil
	default:
	}
	timer := time.NewTimer(db.retryBudget)
	defer timer.Stop()
	select {
	case db.writer <- struct{}{}:
		return nil
	case <-ctx.Done():
		return &Error{context: ctx.Err()}
	case <-timer.C:
		return &Error{kind: ErrAborted, detail: db.backend + " has one writer at a time, and another kept it for the whole retry budget; " +
			"a write inside RWTx must use the context that RWTx passes"}
	}
}

func (db *database) releaseWriter() {
	if db.writer != nil {
		<-db.writer
	}
}

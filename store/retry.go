package store

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/isostore/isostore/store/driver"
)

const (
	firstBackoff = time.Millisecond
	maxBackoff   = 128 * time.Millisecond

	// maxTransient bounds the attempts after faults other than conflicts. The next
	// one has a new connection, so a caller is better told than kept waiting.
	maxTransient = 4
)

// retrier paces the attempts of one call.
type retrier struct {
	failed    int
	transient int // those of the failures that were not conflicts
	deadline  time.Time
}

// pause waits before the next attempt, or returns the error to give up with.
func (r *retrier) pause(ctx context.Context, c *call, failure *Error) error {
	if errors.Is(failure.cause, errSwitched) {
		c.engine = c.db.driver
		return nil // No budget is spent, and the next attempt waits for the switch itself.
	}
	if r.failed++; r.failed == 1 {
		// The budget starts here, so that a long first attempt does not use it up.
		r.deadline = time.Now().Add(c.db.retryBudget)
	}
	conflict, left := errors.Is(failure.kind, ErrAborted), time.Until(r.deadline)
	if !conflict {
		if r.transient++; r.transient == maxTransient || failure.retryAfter > max(left, 0) {
			return failure
		}
	} else if left <= 0 || failure.retryAfter > left {
		return r.giveUp(ctx, c, failure)
	}
	backoff := rand.N(min(firstBackoff<<min(r.failed, 16), maxBackoff)) //nolint:gosec // Jitter keeps no secret.
	wait := max(min(backoff, left), failure.retryAfter)
	c.db.observer.retry(ctx, c.table, c.op, r.failed, wait)
	timer := time.NewTimer(wait)
	defer timer.Stop()
	select {
	case <-timer.C:
	case <-ctx.Done():
	}
	if conflict && ctx.Err() != nil {
		return r.giveUp(ctx, c, failure)
	}
	c.engine = c.db.driver
	if engine, ok := c.engine.(driver.Retrier); ok && conflict && failure.cause != nil {
		c.engine = engine.Retry(failure.cause)
	}
	return nil
}

func (r *retrier) giveUp(ctx context.Context, c *call, conflict *Error) error {
	detail := fmt.Sprintf("conflicts with other transactions ended all %d attempts", r.failed)
	if c.op == opUpdateWhere || c.op == opDeleteWhere {
		detail += "; for many busy rows, use store.InBatches or store.WithReadCommitted"
	}
	return &Error{kind: ErrAborted, detail: detail, cause: conflict.cause, context: ctx.Err()}
}

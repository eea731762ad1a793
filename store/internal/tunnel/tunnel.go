// Package tunnel takes a hand-written statement through a wrapped driver.
//
// A wrapper has only the methods of [driver.Session], so it hides what else the engine's
// own session can do. The statement therefore travels in the context of a call that
// every wrapper passes on: a Count if it reads, and an Update if it writes, which lets
// a wrapper route or refuse it like any other.
package tunnel

import (
	"context"

	"github.com/isostore/isostore/store/driver"
)

type requestKey struct{}

type request func(context.Context, driver.Session) error

// Do calls fn with the engine's own session, of type S, that lies under s. It reports
// false if it could not reach one.
func Do[S any](ctx context.Context, s driver.Session, write bool, fn func(context.Context, S) error) (reached bool, err error) {
	if own, ok := s.(S); ok {
		return true, fn(ctx, own)
	}
	var result error
	ctx = context.WithValue(ctx, requestKey{}, request(func(ctx context.Context, s driver.Session) error {
		// Only once, even if the wrapper tries again: a stream would repeat its rows.
		if own, ok := s.(S); ok && !reached {
			reached, result = true, fn(ctx, own)
		}
		return result
	}))
	table := &driver.Table{Name: "isostore_hand_written"}
	if write {
		_, err = s.Update(ctx, table, driver.Cond{}, nil)
	} else {
		_, err = s.Count(ctx, table, driver.Cond{})
	}
	return reached, err
}

// Carries reports whether a Count or an Update was sent by [Do]. Every real table has a key.
func Carries(table *driver.Table) bool { return len(table.Key) == 0 }

// Deliver is an engine's answer to such a call.
func Deliver(ctx context.Context, s driver.Session) error {
	if run, ok := ctx.Value(requestKey{}).(request); ok {
		return run(ctx, s)
	}
	return nil
}

// Unreached is the fault to report if [Do] reaches no session and has no error.
func Unreached() driver.Fault {
	return driver.Fault{
		Code:   driver.BadStatement,
		Detail: "the driver's wrapper did not pass a hand-written statement on: its Count and Update must call the engine's, with their context",
	}
}

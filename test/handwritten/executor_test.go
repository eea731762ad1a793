package handwritten

import (
	"context"
	"errors"
	"strings"
	"testing"

	"cloud.google.com/go/spanner"
	sdktrace "go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	spannerengine "github.com/isostore/isostore/store/spanner"
)

var errRollBack = errors.New("roll back")

func TestExecutors(t *testing.T) {
	onEngines(t, map[string]func(*testing.T, fixture){
		"a stream's loop uses its transaction":         loopUsesTransaction,
		"a stream's loop needs the only connection":    loopNeedsOnlyConnection,
		"a stream that is left frees what it held":     leftEarly,
		"a stream is run again only before its rows":   retriedOnlyBeforeRows,
		"a stream ends with its context or a fault":    endsWithError,
		"statements pass through a wrapped driver":     throughWrapper,
		"a wrapper that drops statements is explained": droppedByWrapper,
	})
}

func loopUsesTransaction(t *testing.T, f fixture) {
	db := f.open(t, f.engine, "")
	err := db.RWTx(t.Context(), func(ctx context.Context) error {
		n, err := pairs(t, db.stream(ctx, allPairs), func() { must(t, db.notes.Delete(ctx, noteCount-1)) })
		if left, countErr := db.count(ctx); n != noteCount*noteCount || left != noteCount-1 || errors.Join(err, countErr) != nil {
			t.Errorf("got %d rows, %v; then %d notes, %v", n, err, left, countErr)
		}
		return errRollBack
	})
	if !errors.Is(err, errRollBack) {
		t.Error(err)
	}
}

func loopNeedsOnlyConnection(t *testing.T, f fixture) {
	db, ctx := f.open(t, f.engine, "pool_max_conns=1"), t.Context()
	n, err := pairs(t, db.stream(ctx, allPairs), func() { must(t, db.notes.Update(ctx, new(note(0)))) })
	if n != noteCount*noteCount || err != nil {
		t.Errorf("got %d rows, %v", n, err)
	}
}

func leftEarly(t *testing.T, f fixture) {
	db := f.open(t, f.engine, "pool_max_conns=1")
	leave := func(ctx context.Context) error {
		for _, err := range db.stream(ctx, allPairs) {
			must(t, err)
			break
		}
		return db.notes.Update(ctx, new(note(0)))
	}
	must(t, leave(t.Context()))
	must(t, db.RWTx(t.Context(), leave))
}

func retriedOnlyBeforeRows(t *testing.T, f fixture) {
	conflicts, spans := 0, tracetest.NewSpanRecorder()
	db := f.open(t, wrap(f.engine, func(_ bool, pass func() error) error {
		if err := pass(); err != nil || conflicts == 0 {
			return err
		}
		conflicts--
		return errConflict
	}), "", store.WithTracerProvider(sdktrace.NewTracerProvider(sdktrace.WithSpanProcessor(spans))))
	conflicts = 1
	if n, err := pairs(t, db.stream(t.Context(), firstPair), nil); n != 1 || err != nil || conflicts != 0 {
		t.Errorf("a conflict before any row was yielded: got %d rows, %v; want the one", n, err)
	}
	conflicts = 1
	if n, err := pairs(t, db.stream(t.Context(), allPairs), nil); n == 0 || !errors.Is(err, store.ErrAborted) {
		t.Errorf("a conflict after some: got %d rows, %v; want ErrAborted", n, err)
	}
	ended := spans.Ended()
	if last := ended[len(ended)-1]; last.Name() != "Stream" || last.Status().Description != "aborted" {
		t.Errorf("the last span is %s, with the status %v; want a Stream that was aborted", last.Name(), last.Status())
	}
	conflicts = 1
	attempts := 0
	err := db.ROTx(t.Context(), func(ctx context.Context) error {
		attempts++
		_, err := pairs(t, db.stream(ctx, allPairs), nil)
		return err
	})
	if err != nil || attempts != 2 {
		t.Errorf("the same in a transaction: got %v after %d attempts; want the second to succeed", err, attempts)
	}
}

func endsWithError(t *testing.T, f fixture) {
	db := f.open(t, f.engine, "")
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if n, err := pairs(t, db.stream(ctx, allPairs), cancel); n == noteCount*noteCount || !errors.Is(err, context.Canceled) {
		t.Errorf("after a cancel: got %d rows, %v", n, err)
	}
	for _, sql := range []string{"SELECT FROM WHERE", "DELETE FROM notes WHERE id >= 0"} {
		if _, err := pairs(t, db.stream(t.Context(), sql), nil); !errors.Is(err, store.ErrInvalid) && !errors.Is(err, store.ErrReadOnly) {
			t.Errorf("%s: got %v, want it refused", sql, err)
		}
	}
}

func throughWrapper(t *testing.T, f fixture) {
	var reads, writes int
	db := f.open(t, wrap(f.engine, func(write bool, pass func() error) error {
		if write {
			writes++
		} else {
			reads++
		}
		return pass()
	}), "")
	expect := func(ctx context.Context, want int64) {
		t.Helper()
		if n, err := db.count(ctx); n != want || err != nil {
			t.Errorf("got %d notes, %v; want %d", n, err, want)
		}
	}
	err := db.RWTx(t.Context(), func(ctx context.Context) error {
		must(t, db.exec(ctx, "DELETE FROM notes WHERE id > 0"))
		expect(ctx, 1)
		return errRollBack
	})
	if !errors.Is(err, errRollBack) {
		t.Error(err)
	}
	expect(t.Context(), noteCount)
	if err := db.exec(t.Context(), "INSERT INTO notes (id, body, seen_at) SELECT id, body, seen_at FROM notes WHERE id = 0"); !errors.Is(err, store.ErrDuplicateKey) {
		t.Errorf("a second row with one key: got %v, want ErrDuplicateKey", err)
	}
	if reads != 2 || writes != 2 {
		t.Errorf("the wrapper saw %d reads and %d writes, want 2 and 2", reads, writes)
	}
	if db.Backend() == "spanner" {
		must(t, spannerengine.NewExecutor(t.Context(), db.DB).Client(t.Context(), func(context.Context, *spanner.Client) error { return nil }))
	}
}

func droppedByWrapper(t *testing.T, f fixture) {
	db := f.open(t, wrap(f.engine, func(bool, func() error) error { return nil }), "")
	if err := db.exec(t.Context(), "DELETE FROM notes WHERE id > 0"); !errors.Is(err, store.ErrInvalid) || !strings.Contains(err.Error(), "wrapper") {
		t.Errorf("got %v, want an ErrInvalid that blames the wrapper", err)
	}
}

var errConflict = errors.New("injected conflict")

// around is called for each Count and Update, and may pass it on.
type around func(write bool, pass func() error) error

// wrap wraps an engine as a user would, by embedding the interfaces.
func wrap(engine driver.Engine, hook around) driver.Engine { return wrappedEngine{engine, hook} }

type wrappedEngine struct {
	driver.Engine

	hook around
}

func (e wrappedEngine) Open(ctx context.Context, config driver.Config) (driver.Driver, error) {
	inner, err := e.Engine.Open(ctx, config)
	return wrappedDriver{inner, e.hook}, err
}

type wrappedDriver struct {
	driver.Driver

	hook around
}

func (d wrappedDriver) Begin(ctx context.Context, mode driver.TxMode) (driver.Tx, error) {
	inner, err := d.Driver.Begin(ctx, mode)
	return wrappedTx{inner, d.hook}, err
}

func (d wrappedDriver) Classify(err error) driver.Fault {
	if errors.Is(err, errConflict) {
		return driver.Fault{Code: driver.Conflict}
	}
	return d.Driver.Classify(err)
}

func (d wrappedDriver) Count(ctx context.Context, table *driver.Table, where driver.Cond) (int64, error) {
	return d.hook.call(false, func() (int64, error) { return d.Driver.Count(ctx, table, where) })
}

func (d wrappedDriver) Update(ctx context.Context, table *driver.Table, where driver.Cond, set []driver.Assignment) (int64, error) {
	return d.hook.call(true, func() (int64, error) { return d.Driver.Update(ctx, table, where, set) })
}

type wrappedTx struct {
	driver.Tx

	hook around
}

func (tx wrappedTx) Count(ctx context.Context, table *driver.Table, where driver.Cond) (int64, error) {
	return tx.hook.call(false, func() (int64, error) { return tx.Tx.Count(ctx, table, where) })
}

func (tx wrappedTx) Update(ctx context.Context, table *driver.Table, where driver.Cond, set []driver.Assignment) (int64, error) {
	return tx.hook.call(true, func() (int64, error) { return tx.Tx.Update(ctx, table, where, set) })
}

func (hook around) call(write bool, next func() (int64, error)) (n int64, err error) {
	err = hook(write, func() (err error) {
		n, err = next()
		return err
	})
	return n, err
}

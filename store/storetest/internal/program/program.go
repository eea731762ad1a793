// Package program runs seeded random programs on a backend and on memory, and
// compares what each step gives: rows, order and kind of error.
package program

import (
	"context"
	"fmt"

	"github.com/google/go-cmp/cmp"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/memory"
	"github.com/isostore/isostore/store/storetest/internal/dynamic"
	"github.com/isostore/isostore/store/storetest/internal/harness"
)

// maxReports keeps one fault from being shrunk and shown for every seed.
const maxReports = 3

// Case runs the programs that have the seeds from first on.
func Case(schema *dynamic.Schema, first, programs uint64) harness.Case {
	return harness.Case{Area: "programs", Name: "random programs agree with memory", Run: func(_ context.Context, t *harness.T) {
		c := comparison{T: t, schema: schema}
		for i := uint64(0); i < programs && c.reports < maxReports; i++ {
			c.check(first + i)
		}
		t.Logf("%d operations from seed %d", c.operations, first)
	}}
}

// comparison holds a backend against memory.
type comparison struct {
	*harness.T

	schema              *dynamic.Schema
	operations, reports int
}

func (c *comparison) check(seed uint64) {
	var program []step
	c.onMemory(func(ctx context.Context, db *store.DB) {
		var err error
		program, err = generate(ctx, c.schema, seed, db)
		c.OK(err)
	})
	difference, operations := c.compare(program)
	if c.operations += operations; difference == "" {
		return
	}
	c.reports++
	program = shrink(program, func(candidate []step) bool {
		smaller, _ := c.compare(candidate)
		if smaller != "" {
			difference = smaller
		}
		return smaller != ""
	})
	c.Errorf("%s differs from memory; to see it again: isostore test --programs 1 --seed %d\nthe program, shrunk to %d steps:\n%s%s",
		c.DB.Backend(), seed, size(program), list(program, "  "), difference)
}

func (c *comparison) onMemory(fn func(context.Context, *store.DB)) {
	ctx, cancel := harness.WithCaseTimeout(c)
	defer cancel()
	var schema store.Schema
	for _, e := range c.schema.Entities {
		schema.Tables = append(schema.Tables, e.Table)
	}
	db, err := store.Open(ctx, "memory:", schema, []driver.Engine{memory.Engine{}}, store.WithClock(dynamic.Now))
	c.OK(err)
	defer func() { c.OK(db.Close()) }()
	fn(ctx, db)
}

// compare describes the first step at which the two differ, if any, and counts those that ran.
func (c *comparison) compare(program []step) (difference string, operations int) {
	c.onMemory(func(ctx context.Context, db *store.DB) {
		c.OK(c.Clear(ctx))
		want, got := newMachine(db), newMachine(c.DB)
		for _, s := range program {
			want.trace, got.trace = nil, nil
			_, _ = want.run(ctx, s), got.run(ctx, s) // The traces hold the errors.
			operations += len(got.trace)
			if difference = firstDifference(want.trace, got.trace); difference != "" {
				return
			}
		}
	})
	return difference, operations
}

func firstDifference(want, got []observation) string {
	for i := range min(len(want), len(got)) {
		if w, g := want[i], got[i]; w.step != g.step || w.result != g.result {
			return fmt.Sprintf("at %s\nmemory's error: %v\nthe backend's error: %v\n(-memory +backend):\n%s",
				w.step, w.err, g.err, cmp.Diff(w.result, g.result))
		}
	}
	if len(want) != len(got) {
		return fmt.Sprintf("memory ran %d steps of the last transaction, and the backend %d", len(want), len(got))
	}
	return ""
}

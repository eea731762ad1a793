// Package program runs seeded random programs on a backend and on the oracle, and
// compares what each step gives: rows, order and kind of error.
package program

import (
	"context"
	"fmt"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/dynamic"
	"github.com/isostore/isostore/store/storetest/internal/harness"
	"github.com/isostore/isostore/store/storetest/internal/oracle"
)

// maxReports keeps one fault from being shrunk and shown for every seed.
const maxReports = 3

// Case runs the programs that have the seeds from first on.
func Case(schema *dynamic.Schema, first, programs uint64) harness.Case {
	return harness.Case{Area: "programs", Name: "random programs agree with plain Go", Run: func(_ context.Context, t *harness.T) {
		c := comparison{T: t, schema: schema}
		for i := uint64(0); i < programs && c.reports < maxReports; i++ {
			c.check(first + i)
		}
		t.Logf("%d operations from seed %d", c.operations, first)
	}}
}

// comparison holds a backend against the oracle.
type comparison struct {
	*harness.T

	schema              *dynamic.Schema
	operations, reports int
}

func (c *comparison) check(seed uint64) {
	program := generate(c.schema, seed)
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
	c.Errorf("%s differs from the oracle; to see it again: isostore test --programs 1 --seed %d\nthe program, shrunk to %d steps:\n%s%s",
		c.DB.Backend(), seed, size(program), list(program, "  "), difference)
}

// clock moves with each step, so that a time which was not set, or was set again, shows.
type clock struct{ elapsed time.Duration }

func (c *clock) advance() { c.elapsed += time.Second }

func (c *clock) now() time.Time { return dynamic.Now().Add(c.elapsed) }

func newOracle(schema *dynamic.Schema, c *clock) *oracle.DB {
	return oracle.New(each(schema.Entities, func(e *dynamic.Entity) *driver.Table { return e.Table }), c.now)
}

// compare describes the first step at which the two differ, if any, and counts those that ran.
func (c *comparison) compare(program []step) (difference string, operations int) {
	ctx, cancel := harness.WithCaseTimeout(c)
	defer cancel()
	c.OK(c.Clear(ctx))
	defer c.SetElapsed(0)
	var time clock
	want, got := newMachine(newOracle(c.schema, &time)), newMachine(&backend{c.DB, c.schema, ctx})
	for _, s := range program {
		time.advance()
		c.SetElapsed(time.elapsed)
		want.trace, got.trace = nil, nil
		_, _ = want.run(s), got.run(s) // The traces hold the errors.
		operations += len(got.trace)
		if difference = firstDifference(want.trace, got.trace); difference != "" {
			break
		}
	}
	return difference, operations
}

func firstDifference(want, got []observation) string {
	for i := range min(len(want), len(got)) {
		if w, g := want[i], got[i]; w.step != g.step || w.result != g.result {
			return fmt.Sprintf("at %.1000s\nthe backend's error: %v\n(-oracle +backend):\n%s", w.step, g.err, cmp.Diff(w.result, g.result))
		}
	}
	if len(want) != len(got) {
		return fmt.Sprintf("the oracle ran %d steps of the last transaction, and the backend %d", len(want), len(got))
	}
	return ""
}

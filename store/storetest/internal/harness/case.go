package harness

import (
	"context"
	"slices"
	"testing"
	"time"
)

// patience turns a deadlock into a failure of the case that caused it.
const patience = 3 * time.Minute

// Case is one check, named for the rule that it holds a backend to.
type Case struct {
	Area, Name string
	Run        func(context.Context, *T)
}

// T is a case in progress, on an empty database.
type T struct {
	testing.TB
	*Database
}

// Run runs the cases as subtests named area/case.
func (d *Database) Run(t *testing.T, cases []Case) {
	t.Helper()
	for len(cases) > 0 {
		area := cases[0].Area
		end := slices.IndexFunc(cases, func(c Case) bool { return c.Area != area })
		if end < 0 {
			end = len(cases)
		}
		t.Run(area, func(t *testing.T) {
			for _, c := range cases[:end] {
				t.Run(c.Name, func(t *testing.T) { d.Check(t, c) })
			}
		})
		cases = cases[end:]
	}
}

// Check empties the database and runs one case.
func (d *Database) Check(tb testing.TB, c Case) {
	tb.Helper()
	ctx, cancel := WithCaseTimeout(tb)
	defer cancel()
	if err := d.Clear(ctx); err != nil {
		tb.Fatalf("empty the database: %v", err)
	}
	c.Run(ctx, &T{tb, d})
}

// WithCaseTimeout returns a context that outlasts any case that makes progress.
func WithCaseTimeout(tb testing.TB) (context.Context, context.CancelFunc) {
	return context.WithTimeout(tb.Context(), patience)
}

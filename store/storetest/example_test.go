package storetest_test

import (
	"context"
	"testing"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/memory"
	"github.com/isostore/isostore/store/sqlite"
	"github.com/isostore/isostore/store/storetest"
)

var engines = []driver.Engine{sqlite.Engine{}, memory.Engine{}}

// In a project, isostore generate writes the suite.
var conformance = storetest.Suite[*store.DB]{
	Engines: engines,
	Open: func(ctx context.Context, url string, options ...store.Option) (*store.DB, error) {
		return store.Open(ctx, url, store.Schema{}, engines, options...)
	},
}

// t is the parameter of the Test function whose body the example is.
var t *testing.T

func ExampleSuite_Each() {
	conformance.Each(t, func(t *testing.T, db *store.DB) {
		if err := db.Ping(t.Context()); err != nil {
			t.Errorf("%s: %v", db.Backend(), err)
		}
	})
}

package storetest

import (
	"context"
	"os"
	"testing"
	"time"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/memory"
	"github.com/isostore/isostore/store/mysql"
	"github.com/isostore/isostore/store/postgresql"
	"github.com/isostore/isostore/store/spanner"
	"github.com/isostore/isostore/store/sqlite"
	"github.com/isostore/isostore/store/storetest/internal/contract"
)

func TestMain(m *testing.M) {
	// No rule may depend on the zone of the process.
	time.Local = time.FixedZone("far", -9*3600-1800)
	os.Exit(m.Run())
}

// fixtures returns a suite whose project is the contract's own fixtures.
func fixtures() Suite[*store.DB] {
	s := Suite[*store.DB]{
		Schema:    contract.Schema(),
		Engines:   []driver.Engine{mysql.Engine{}, postgresql.Engine{}, spanner.Engine{}, sqlite.Engine{}, memory.Engine{}},
		Constants: contract.Constants(),
	}
	s.Open = func(ctx context.Context, url string, options ...store.Option) (*store.DB, error) {
		return store.Open(ctx, url, s.Schema, s.Engines, options...)
	}
	for _, e := range contract.Entities() {
		s.Entities = append(s.Entities, Entity{e})
	}
	return s
}

func TestConformance(t *testing.T) { fixtures().Run(t) }

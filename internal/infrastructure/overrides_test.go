package infrastructure

import (
	"github.com/isostore/isostore/internal/domain/repository"
	"github.com/isostore/isostore/internal/infrastructure/mapping"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest"
)

// On MySQL, PostgreSQL and Spanner, Get and List of Staff are written by hand.
func init() {
	staff := func(db *store.DB) repository.Staff { return backends[db.Backend()](db).Staff }
	Conformance.Overrides = append(Conformance.Overrides, storetest.OverrideOf(mapping.Staff, staff))
}

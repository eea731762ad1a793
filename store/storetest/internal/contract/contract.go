// Package contract holds a case for each rule of the contract. Its fixtures are
// an isostore project with no backends, generated like any other.
package contract

import (
	"context"
	"slices"
	"testing/fstest"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/model"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/infrastructure/mapping"
	"github.com/isostore/isostore/store/storetest/internal/entities"
	"github.com/isostore/isostore/store/storetest/internal/harness"
	"github.com/isostore/isostore/store/value"
)

// rule is a sentence of the contract, and the case that checks it.
type rule struct {
	name  string
	check func(ctx context.Context, t *fixture)
}

// Cases returns a case for each rule.
func Cases() []harness.Case {
	var cases []harness.Case
	add := func(area string, rules ...[]rule) {
		for _, r := range slices.Concat(rules...) {
			cases = append(cases, harness.Case{Area: area, Name: r.name, Run: func(ctx context.Context, t *harness.T) {
				r.check(ctx, &fixture{t, storesOn(t.DB)})
			}})
		}
	}
	add("values", valueRules)
	add("types", typeRules)
	add("reads", readRules, pagingRules)
	add("specs", specRules)
	add("fold", foldRules, foldIndexRules)
	add("relations", relationRules, loadRules, compositeRefRules)
	add("select", selectRules, measureRules, selectThroughRules, selectTypeRules, selectCallRules)
	add("writes", writeRules, bulkWriteRules, batchRules)
	add("stamps", timeRules, serialRules)
	add("upserts", upsertRules, upsertStampRules, upsertIndexRules, batchUpdateRules, setFieldRules)
	add("aggregates", aggregateRules, referenceRules)
	add("indexes", liveRules, ownedIndexRules, sortIndexRules, adviceRules)
	add("limits", limitRules, extremeRules)
	add("transactions", transactionRules, isolationRules, retryRules, afterCommitRules, staleRules)
	add("contention", contentionRules, poolRules, upsertRaceRules)
	add("errors", errorRules, notFoundRules)
	return cases
}

// Entities returns the fixtures, to be tested as a project's entities are.
func Entities() []entities.Entity {
	return []entities.Entity{
		entities.Of(mapping.Account, nil),
		entities.Of(mapping.Author, nil),
		entities.Of(mapping.Basket, nil),
		entities.Of(mapping.Book, nil),
		entities.Of(mapping.Counter, nil),
		entities.Of(mapping.Folder, nil),
		entities.Of(mapping.Locker, nil),
		entities.Of(mapping.Member, nil),
		entities.Of(mapping.Note, nil),
		entities.Of(mapping.Parcel, nil),
		entities.Of(mapping.Persona, nil),
		entities.Of(mapping.Pin, nil),
		entities.Of(mapping.Product, nil),
		entities.Of(mapping.Review, nil),
		entities.Of(mapping.Sample, nil),
		entities.Of(mapping.Subscriber, nil),
		entities.Of(mapping.Seat, nil),
		entities.Of(mapping.Ticket, nil),
	}
}

// Constants returns the values of the fixtures' enumerations.
func Constants() []value.Value {
	return []value.Value{value.String(model.Red), value.String(model.Blue)}
}

// Schema returns the fixtures' tables, with migrations that create them.
func Schema() store.Schema {
	migrations := fstest.MapFS{}
	for _, backend := range []string{backends.MySQL, backends.PostgreSQL, backends.Spanner, backends.SQLite} {
		migrations[backend+"/migrations/00001_fixtures.sql"] = &fstest.MapFile{Data: []byte(ddl.Create(backend, mapping.Tables()))}
	}
	return store.Schema{Tables: mapping.Tables(), Migrations: migrations}
}

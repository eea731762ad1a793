package storetest

import (
	"context"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/memory"
	"github.com/isostore/isostore/store/storetest/internal/harness"
	"github.com/isostore/isostore/store/value"
)

// These two are shaped as generated queries are.
type (
	getQuery struct {
		store.BaseGetOptions
		ID null.String
	}
	listQuery struct {
		store.BaseListOptions
		OrderBy []store.Order[record]
		Where   store.Spec[record]
	}
)

func (q getQuery) ToLookup() store.Lookup[record] {
	return store.Lookup[record]{Options: q.BaseGetOptions, Filters: []store.Filter{{Value: value.Optional(q.ID.Valid, value.String(q.ID.String))}}}
}

func (q listQuery) ToListing() store.Listing[record] {
	return store.Listing[record]{Options: q.BaseListOptions, OrderBy: q.OrderBy, Where: q.Where}
}

// careless is a hand-written way to an entity, which may forget one thing.
type careless struct {
	store.BaseRepository[record, value.Row]

	forgets string
}

func (r careless) Get(ctx context.Context, q getQuery) (*record, error) {
	if r.forgets == "the key" && q.ID.Valid {
		q.ID.String = "other"
	}
	return r.BaseRepository.Get(ctx, q)
}

func (r careless) List(ctx context.Context, q listQuery) ([]*record, error) {
	return r.list(ctx, q)
}

func (r careless) list(ctx context.Context, q store.ListQuery[record]) ([]*record, error) {
	listing := q.ToListing()
	switch r.forgets {
	case "soft delete":
		listing.Options.IncludeDeleted = true
	case "the order":
		listing.OrderBy = nil
	case "the cursor":
		listing.Options.After = ""
	}
	return r.BaseRepository.List(ctx, listing)
}

func TestTheSuiteGoesThroughHandWrittenCode(t *testing.T) {
	deleted, version := column("Gone", value.KindBool, 0), column("Version", value.KindInt, 0)
	deleted.Deleted, version.Version = true, true
	mapping := mappingOf(&driver.Table{
		Name: "things", Entity: "Thing", Key: []int{0},
		Columns: []driver.Column{column("ID", value.KindString, 20), column("Rank", value.KindInt, 0), deleted, version},
	}, nil)
	mapping.Stamp = func(m *record, row value.Row) error {
		m.Row[3] = row[3]
		return nil
	}
	failures := func(s Suite[*store.DB]) string {
		cases, err := s.cases("memory")
		if err != nil {
			t.Fatal(err)
		}
		db, w := harness.Open(t, "memory:", memory.Engine{}, s.Schema), &witness{TB: t}
		for _, c := range cases {
			var run sync.WaitGroup
			run.Go(func() { db.Check(w, c) })
			run.Wait()
		}
		return strings.Join(w.failures, "\n")
	}
	for _, forgets := range []string{"", "soft delete", "the order", "the cursor", "the key", "the first version"} {
		on := func(db *store.DB) careless { return careless{store.NewBaseRepository(db, mapping), forgets} }
		overridden, withRows := project(EntityOf(mapping)), project(EntityOf(mapping))
		overridden.Overrides = []Override{OverrideOf(mapping, on)}
		withRows.RowModels = map[string][]RowModel{"memory": {RowModelOf(mapping,
			func(ctx context.Context, db *store.DB, m *record) (*record, error) {
				marshal := mapping.MarshalWrite
				if forgets == "the first version" {
					marshal = mapping.Marshal
				}
				stored, err := marshal(m)
				if err != nil {
					return nil, err
				}
				return &record{Row: slices.Clone(stored.Row)}, db.Driver().Insert(ctx, mapping.Table, []value.Row{stored.Row})
			},
			func(ctx context.Context, db *store.DB, q store.ListQuery[record]) ([]*record, error) {
				return on(db).list(ctx, q)
			},
		)}}
		if got, want := failures(overridden), forgets != "" && forgets != "the first version"; (got != "") != want {
			t.Errorf("an override that forgets %q: the suite said %q", forgets, got)
		}
		if got, want := failures(withRows), forgets != "" && forgets != "the key"; (got != "") != want {
			t.Errorf("row models that forget %q: the suite said %q", forgets, got)
		}
	}
}

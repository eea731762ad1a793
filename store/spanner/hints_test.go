package spanner

import (
	"context"
	"regexp"
	"slices"
	"testing"
	"time"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

func nodeField(column int) store.Field[value.Row, value.Value] {
	return store.NewField[value.Row](column, func(v value.Value) value.Value { return v })
}

var forced = regexp.MustCompile("FORCE_INDEX=`(\\w+)`|$")

func TestAQueryNamesTheIndexThatServesIt(t *testing.T) {
	const at, price = nodeParent + 1, nodeParent + 2
	table := nodesTable()
	table.Indexes[1].ForRef = true
	table.Indexes = append(table.Indexes,
		driver.Index{Name: "ix_newest", Columns: []driver.Order{{Column: nodeParent}, {Column: at, Desc: true}, {Column: nodeID}}},
		driver.Index{Name: "ix_price", Columns: []driver.Order{{Column: price}, {Column: nodeID}}},
	)
	f := newFixture(t, table)
	f.wantNumber(t, "SELECT COUNT(*) FROM information_schema.indexes WHERE index_name = 'ix_parent'", 0)
	f.wantNumber(t, "SELECT COUNT(*) FROM information_schema.indexes WHERE table_name = 'nodes' AND spanner_is_managed", 1)
	must(t, f.nodes.BatchCreate(t.Context(), []*value.Row{node(1, "a", 0), node(2, "b", 1)}))

	type listing = store.Listing[value.Row]
	first := func(where store.Spec[value.Row], order ...store.Order[value.Row]) listing {
		return listing{Where: where, OrderBy: order, Options: store.BaseListOptions{Limit: null.Uint64From(20)}}
	}
	ofOne, unpriced := nodeField(nodeParent).Eq(value.Int(1)), nodeField(price).Eq(value.Value{})
	newest := first(ofOne, nodeField(at).Desc())
	indexOf := func(ctx context.Context, list listing) (index string, _ error) {
		f.relay.take()
		rows, err := f.nodes.List(ctx, list)
		if err == nil && len(rows) == 0 {
			t.Errorf("%v found nothing", list.Where)
		}
		if calls := f.relay.seen("ExecuteStreamingSql"); len(calls) > 0 {
			index = forced.FindStringSubmatch(calls[len(calls)-1].sql())[1]
		}
		return index, err
	}
	for _, c := range []struct {
		list listing
		want string
	}{
		{newest, "ix_newest"},
		{first(store.Spec[value.Row]{}, nodeField(price).Asc()), "ix_price"},
		{listing{Where: unpriced}, "ix_price"},
		{first(store.Spec[value.Row]{}), ""},
		{first(ofOne), ""},                                     // The foreign key's own index serves.
		{first(ofOne.And(unpriced), nodeField(at).Desc()), ""}, // Only statistics could tell which of two.
		{first(nodeField(nodeName).Eq(value.String("a"))), ""}, // It is null-filtered.
	} {
		if got, err := indexOf(t.Context(), c.list); got != c.want || err != nil {
			t.Errorf("%v by %v names %q, %v; want %q", c.list.Where, c.list.OrderBy, got, err, c.want)
		}
	}

	must(t, f.open(t, "DROP INDEX ix_newest").Migrate(t.Context()))
	must(t, f.RWTx(t.Context(), func(ctx context.Context) error {
		index, err := indexOf(ctx, newest)
		if err == nil && index != "" {
			t.Errorf("a list still names %s, which is gone", index)
		}
		return err
	}))
}

func TestAllowStaleBoundsTheTimestampOfReadsAlone(t *testing.T) {
	f := newFixture(t)
	read := func(ctx context.Context) error {
		_, err := f.nodes.Count(ctx, store.Listing[value.Row]{})
		return err
	}
	// It returns the bound of the first request: the most staleness of a single read, or the exact one of a snapshot.
	bounds := func(err error) []time.Duration {
		t.Helper()
		must(t, err)
		defer f.relay.take()
		selector := f.relay.seen("ExecuteStreamingSql")[0].selector()
		return []time.Duration{
			selector.GetSingleUse().GetReadOnly().GetMaxStaleness().AsDuration(), selector.GetBegin().GetReadOnly().GetExactStaleness().AsDuration(),
		}
	}
	f.relay.take()
	recent, old := store.AllowStale(t.Context(), time.Millisecond), store.AllowStale(t.Context(), time.Hour)
	got := slices.Concat(bounds(read(recent)), bounds(f.ROTx(recent, read)), bounds(f.RWTx(old, read)), bounds(read(t.Context())))
	// The table is too young for these, so that they are read again.
	got = slices.Concat(got, bounds(read(old)), bounds(f.ROTx(old, read)))
	if want := []time.Duration{time.Millisecond, 0, 0, time.Millisecond, 0, 0, 0, 0, maxStaleness, 0, 0, maxStaleness}; !slices.Equal(got, want) {
		t.Errorf("the bounds are %v, want %v", got, want)
	}
}

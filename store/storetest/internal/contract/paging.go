package contract

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"math"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/model"
)

// walk returns the rows of all the pages of a query.
func walk[M, K any](ctx context.Context, t *fixture, repo store.BaseRepository[M, K], query store.Listing[M]) (all []*M) {
	t.Helper()
	for range 100 {
		page, next, err := repo.ListPage(ctx, query)
		t.OK(err)
		if all, query.Options.After = append(all, page...), next; next == "" {
			return all
		}
	}
	t.Fatalf("the pages never end")
	return nil
}

func collect[M any](t *fixture, rows iter.Seq2[*M, error]) (all []*M) {
	t.Helper()
	for m, err := range rows {
		t.OK(err)
		all = append(all, m)
	}
	return all
}

func paged(page, size uint64) listOptions {
	return listOptions{Page: null.Uint64From(page), Limit: null.Uint64From(size)}
}

// cursorAfterThree is what every backend gives for, and must accept after, the first
// three of [fixture.createOptInts] in descending order.
const cursorAfterThree = "Ab9AbY4CBAIOeJ2MOg"

var pagingRules = []rule{
	{"Page starts at 1, and Limit 0 is no limit", func(ctx context.Context, t *fixture) {
		t.createOptInts(ctx)
		gives := func(what string, options listOptions, want ...int64) {
			t.finds(ctx, what, sampleQuery{BaseListOptions: options}, want...)
		}
		gives("page 1", paged(1, 3), 1, 2, 3)
		gives("page 3", paged(3, 3), 7)
		gives("a page past the end", paged(4, 3))
		gives("Limit alone", limit(2), 1, 2)
		gives("Limit 0", limit(0), 1, 2, 3, 4, 5, 6, 7)
		gives("the largest Limit", limit(math.MaxInt64), 1, 2, 3, 4, 5, 6, 7)
		gives("Offset alone", listOptions{Offset: null.Uint64From(5)}, 6, 7)
		gives("the largest Offset", listOptions{Offset: null.Uint64From(math.MaxInt64)})
		gives("Offset and Limit", listOptions{Offset: null.Uint64From(1), Limit: null.Uint64From(2)}, 2, 3)
	}},
	{"bad paging is invalid", func(ctx context.Context, t *fixture) {
		create(ctx, t, t.counters, newCounters(2)...)
		_, next, err := t.counters.ListPage(ctx, counterQuery{BaseListOptions: limit(1)})
		t.OK(err)
		one := null.Uint64From(1)
		for what, options := range map[string]listOptions{
			"page 0":                   paged(0, 1),
			"Page with no Limit":       {Page: one},
			"Page with Limit 0":        paged(1, 0),
			"a page that overflows":    paged(1<<40, 1<<40),
			"an offset that overflows": {Offset: null.Uint64From(math.MaxUint64)},
			"Page and Offset":          {Page: one, Limit: one, Offset: one},
			"Page and After":           {Page: one, Limit: one, After: next},
			"Offset and After":         {Offset: one, After: next},
		} {
			t.Is(what, errorOf(t.counters.List(ctx, counterQuery{BaseListOptions: options})), store.ErrInvalid)
		}
	}},
	{"cursors give each row once across NULLs and ties", func(ctx context.Context, t *fixture) {
		t.createOptInts(ctx)
		for _, c := range []struct {
			query sampleQuery
			want  []int64
		}{
			{by(), []int64{1, 2, 3, 4, 5, 6, 7}},
			{by(sampleIs.OptInt.Asc()), []int64{2, 5, 3, 6, 1, 4, 7}},
			{by(sampleIs.OptInt.Desc()), []int64{1, 4, 7, 3, 6, 2, 5}},
			{by(sampleIs.Bool.Desc(), sampleIs.OptInt.Asc()), []int64{2, 6, 4, 5, 3, 1, 7}},
			{by(sampleIs.OptTime.Desc(), sampleIs.OptInt.Desc(), sampleIs.ID.Desc()), []int64{7, 4, 1, 6, 3, 5, 2}},
		} {
			equal(t, "Iterate", pluck(collect(t, t.samples.Iterate(ctx, c.query)), sampleID), c.want)
			for _, size := range []uint64{1, 3} {
				c.query.BaseListOptions = limit(size)
				equal(t, fmt.Sprint("pages of ", size), pluck(walk(ctx, t, t.samples, c.query.ToListing()), sampleID), c.want)
			}
		}
	}},
	{"cursors give each lasting row once across writes", func(ctx context.Context, t *fixture) {
		create(ctx, t, t.counters, newCounters(6)...)
		query := counterQuery{BaseListOptions: limit(3)}
		_, next, err := t.counters.ListPage(ctx, query)
		t.OK(err)
		t.changed(3)(t.counters.DeleteWhere(ctx, counterIs.ID.In(1, 3, 5)))
		create(ctx, t, t.counters, &model.Counter{ID: 0}, &model.Counter{ID: 7})
		query.After = next
		equal(t, "the rest", pluck(walk(ctx, t, t.counters, query.ToListing()), counterID), []int64{4, 6, 7})
	}},
	{"next is empty on the last page, even a full one", func(ctx context.Context, t *fixture) {
		create(ctx, t, t.counters, newCounters(3)...)
		for size, last := range map[uint64]bool{0: true, 2: false, 3: true, 4: true} {
			_, next, err := t.counters.ListPage(ctx, counterQuery{BaseListOptions: limit(size)})
			t.OK(err)
			equal(t, fmt.Sprint("whether next is empty with Limit ", size), next == "", last)
		}
	}},
	{"a cursor is valid on every backend", func(ctx context.Context, t *fixture) {
		t.createOptInts(ctx)
		query := by(sampleIs.OptInt.Desc())
		query.BaseListOptions = limit(3)
		_, next, err := t.samples.ListPage(ctx, query)
		t.OK(err)
		equal(t, "the cursor", next, cursorAfterThree)
		query.After = cursorAfterThree
		t.finds(ctx, "the page after it", query, 3, 6, 2)
	}},
	{"a damaged cursor or one from another order is invalid", func(ctx context.Context, t *fixture) {
		const good = cursorAfterThree
		after := func(cursor string, query sampleQuery) error {
			query.After = cursor
			return errorOf(t.samples.List(ctx, query))
		}
		damaged := []string{"?", good + "A", good + good}
		for i := range len(good) {
			other := "A"
			if good[i] == 'A' {
				other = "B"
			}
			damaged = append(damaged, good[:i]+other+good[i+1:], good[:i]+good[i+1:])
		}
		for _, cursor := range damaged {
			t.Is("the cursor "+cursor, after(cursor, by(sampleIs.OptInt.Desc())), store.ErrInvalid)
		}
		t.Is("the other direction", after(good, by(sampleIs.OptInt.Asc())), store.ErrInvalid)
		t.Is("another field", after(good, by(sampleIs.Int.Desc())), store.ErrInvalid)
		t.Is("the same order", after(good, by(sampleIs.OptInt.Desc())), nil)
	}},
	{"the body of an Iterate loop may write", func(ctx context.Context, t *fixture) {
		// With one connection, a loop that kept its result open could never write.
		t = t.on(t.Another("pool_max_conns=1"))
		const rows = 1200 // more than one fetch
		create(ctx, t, t.counters, newCounters(rows)...)
		var seen []int64
		loop := func(ctx context.Context) error {
			seen = nil
			for counter, err := range t.counters.Iterate(ctx, counterQuery{}) {
				if err != nil {
					return err
				}
				if seen = append(seen, counter.ID); counter.ID%500 == 0 {
					if err := t.add(ctx, counter.ID, 1, getOptions{}); err != nil {
						return err
					}
				}
			}
			return nil
		}
		t.OK(loop(ctx))
		equal(t, "the rows seen", seen, pluck(newCounters(rows), counterID))
		t.OK(t.db.RWTx(ctx, loop))
		equal(t, "the rows seen in a transaction", seen, pluck(newCounters(rows), counterID))
		equal(t, "the rows written twice", count(ctx, t, t.counters, counterQuery{Where: counterIs.N.Eq(2)}), 2)
	}},
	{"Iterate ends at a break, a Limit or an error", func(ctx context.Context, t *fixture) {
		create(ctx, t, t.counters, newCounters(3)...)
		for counter, err := range t.counters.Iterate(ctx, counterQuery{}) {
			t.OK(err)
			equal(t, "the first row", counter, &model.Counter{ID: 1})
			break
		}
		equal(t, "with a Limit", collect(t, t.counters.Iterate(ctx, counterQuery{BaseListOptions: limit(2)})), newCounters(2))
		var errs []error
		for _, err := range t.counters.Iterate(ctx, counterQuery{BaseListOptions: paged(0, 1)}) {
			errs = append(errs, err)
		}
		equal(t, "how often a bad query yields", len(errs), 1)
		t.Is("a bad query", errors.Join(errs...), store.ErrInvalid)
	}},
}

package contract

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"
	"github.com/shopspring/decimal"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/model"
)

// longList is past Spanner's 950 parameters and SQLite's expression depth of 1,000.
const longList = 1100

func series[V any](n int, item func(i int) V) []V {
	items := make([]V, n)
	for i := range items {
		items[i] = item(i + 1)
	}
	return items
}

func integers(n int) []int64 { return series(n, func(i int) int64 { return int64(i) }) }

// widest returns a spec of n conditions, which matches the keys 1 to n.
func widest(n int) store.Spec[model.Sample] {
	spec := sampleIs.ID.Eq(1)
	for _, id := range integers(n)[1:] {
		spec = spec.Or(sampleIs.ID.Eq(id))
	}
	return spec
}

// deepest returns a spec that has the given levels, and matches the key 1.
func deepest(levels int) store.Spec[model.Sample] {
	spec := sampleIs.ID.Eq(1)
	for level := range int64(levels) {
		if level%2 == 0 {
			spec = spec.And(sampleIs.OptInt.Ne(level))
		} else {
			spec = spec.Or(sampleIs.OptInt.Eq(level))
		}
	}
	return spec
}

// withRollback runs fn in a transaction that is rolled back, because the Spanner
// emulator takes quadratic time to delete many indexed rows.
func (t *fixture) withRollback(ctx context.Context, fn func(context.Context) error) {
	t.Helper()
	if err := t.db.RWTx(ctx, func(ctx context.Context) error { return cmp.Or(fn(ctx), errOwn) }); !errors.Is(err, errOwn) {
		t.Fatalf("unexpected error: %v", err)
	}
}

var limitRules = []rule{
	{"a batch may pass an engine's limit on parameters", func(ctx context.Context, t *fixture) {
		const rows = 2800 // of 24 columns: past the 65,535 of MySQL and PostgreSQL
		samples := series(rows, func(i int) *model.Sample { return &model.Sample{ID: int64(i), Int: int64(-i)} })
		var stored uint64
		t.withRollback(ctx, func(ctx context.Context) (err error) {
			if err = t.samples.BatchCreate(ctx, samples); err == nil {
				stored, err = t.samples.Count(ctx, sampleQuery{Where: sampleIs.Int.Lt(0)})
			}
			return err
		})
		equal(t, "the rows", stored, rows)
	}},
	{"a batch may pass an engine's limit on packets", func(ctx context.Context, t *fixture) {
		text := strings.Repeat("x", store.MaxValueBytes)
		notes := series(9, func(i int) *model.Note { return &model.Note{ID: int64(i), Text: text} })
		create(ctx, t, t.notes, notes...)
		got := list(ctx, t, t.notes, store.Listing[model.Note]{})
		t.True("all 18 MiB are read back", slices.EqualFunc(got, notes, func(a, b *model.Note) bool { return *a == *b }))
	}},
	{"BatchGet and In take 100,000 values", func(ctx context.Context, t *fixture) {
		last := int64(store.MaxRows)
		create(ctx, t, t.counters, &model.Counter{ID: 1, N: last}, &model.Counter{ID: last, N: 1}, &model.Counter{ID: last + 1})
		ids := integers(store.MaxRows)
		got, err := t.counters.BatchGet(ctx, ids)
		t.OK(err)
		equal(t, "BatchGet", pluck(got, counterID), []int64{1, last})
		equal(t, "NotIn", pluck(list(ctx, t, t.counters, counterQuery{Where: counterIs.N.NotIn(ids...)}), counterID), []int64{last + 1})
		t.changed(2)(t.counters.DeleteWhere(ctx, counterIs.N.In(ids...)))
	}},
	{"long lists work for every type", func(ctx context.Context, t *fixture) {
		create(ctx, t, t.samples, fullSample(1), &model.Sample{ID: 2})
		s := fullSample(1)
		for field, spec := range map[string]store.Spec[model.Sample]{
			"String":  sampleIs.String.In(append(series(longList, strconv.Itoa), s.String)...),
			"Bytes":   sampleIs.Bytes.In(append(series(longList, func(i int) []byte { return fmt.Append(nil, i) }), s.Bytes)...),
			"Float":   sampleIs.Float.In(append(series(longList, func(i int) float64 { return float64(i) / 7 }), s.Float)...),
			"Decimal": sampleIs.Decimal.In(append(series(longList, func(i int) decimal.Decimal { return decimal.New(int64(i), -9) }), s.Decimal)...),
			"Time":    sampleIs.Time.In(append(series(longList, func(i int) time.Time { return time.UnixMicro(int64(i)) }), s.Time)...),
			"UUID":    sampleIs.UUID.In(append(series(longList, func(i int) uuid.UUID { return uuid.NewSHA1(uuid.Nil, fmt.Append(nil, i)) }), s.UUID)...),
		} {
			t.matches(ctx, field+".In", spec, 1)
			t.matches(ctx, field+".NotIn", spec.Not(), 2)
		}
	}},
	{"Preload may pass an engine's limit on parameters", func(ctx context.Context, t *fixture) {
		books := series(longList, func(i int) *model.Book { return newBook(int64(i)) })
		last := &model.Review{BookID: longList, Reader: "a"}
		t.createBooks(ctx)
		var got []*model.Book
		t.withRollback(ctx, func(ctx context.Context) (err error) {
			if err = errors.Join(t.books.BatchCreate(ctx, books), t.reviews.Create(ctx, last)); err == nil {
				got, err = t.books.List(ctx, bookQuery{BaseListOptions: listOptions{Preload: true}})
			}
			return err
		})
		equal(t, "the last book's reviews", got[longList-1].ReadonlyReference.Reviews, []*model.Review{last})
	}},
	{"composite keys may pass an engine's limit on parameters", func(ctx context.Context, t *fixture) {
		t.createBooks(ctx, newBook(1), newBook(longList))
		reviews := []*model.Review{{BookID: 1, Reader: "1"}, {BookID: longList, Reader: strconv.Itoa(longList)}, {BookID: 1, Reader: "2"}}
		create(ctx, t, t.reviews, reviews...)
		got, err := t.reviews.BatchGet(ctx, series(longList, func(i int) model.ReviewKey {
			return model.ReviewKey{BookID: int64(i), Reader: strconv.Itoa(i)}
		}))
		t.OK(err)
		equal(t, "BatchGet", got, reviews[:2])
	}},
	{"more than 100,000 rows or values are ErrLimit", func(ctx context.Context, t *fixture) {
		ids := integers(store.MaxRows + 1)
		t.Is("BatchCreate", t.counters.BatchCreate(ctx, newCounters(len(ids))), store.ErrLimit)
		t.Is("BatchGet", errorOf(t.counters.BatchGet(ctx, ids)), store.ErrLimit)
		t.Is("In", errorOf(t.counters.List(ctx, counterQuery{Where: counterIs.ID.In(ids...)})), store.ErrLimit)
		t.Is("two lists", errorOf(t.counters.DeleteWhere(ctx, counterIs.ID.In(ids[:2]...).Or(counterIs.N.In(ids[2:]...)))), store.ErrLimit)
		holds(ctx, t, t.counters)
	}},
	{"a value may have 2 MiB and no more", func(ctx context.Context, t *fixture) {
		quoted := func(size int) string { return `"` + strings.Repeat("x", size-2) + `"` }
		most, more := quoted(store.MaxValueBytes), quoted(store.MaxValueBytes+1)
		for field, s := range map[string]*model.Sample{"Text": {Text: more}, "Blob": {Blob: []byte(more)}, "Raw": {Raw: json.RawMessage(more)}} {
			t.Blames("Create with a long "+field, t.samples.Create(ctx, s), store.ErrLimit, field)
		}
		t.OK(t.samples.Create(ctx, &model.Sample{Text: most, Blob: []byte(most), Raw: json.RawMessage(most)}))
		got := list(ctx, t, t.samples, sampleQuery{Where: sampleIs.Text.Eq(most)})
		t.True("the values are read back", len(got) == 1 && got[0].Text == most && string(got[0].Blob) == most && string(got[0].Raw) == most)
	}},
	{"the largest values may be set together, where another is matched", func(ctx context.Context, t *fixture) {
		before, after := strings.Repeat("x", store.MaxValueBytes), `"`+strings.Repeat("y", store.MaxValueBytes-2)+`"`
		create(ctx, t, t.samples, &model.Sample{ID: 1, Blob: []byte(before)}, &model.Sample{ID: 2})
		t.changed(1)(t.samples.UpdateWhere(ctx, sampleIs.Blob.Eq([]byte(before)),
			sampleIs.Blob.Set([]byte(after)), sampleIs.Text.Set(after), sampleIs.Raw.Set(json.RawMessage(after)), sampleIs.Int.Add(1)))
		got := list(ctx, t, t.samples, sampleQuery{Where: sampleIs.Int.Eq(1)})
		t.True("the values are read back", len(got) == 1 && got[0].Text == after && string(got[0].Blob) == after && string(got[0].Raw) == after)
	}},
	{"a spec may have the stated size and depth and no more", func(ctx context.Context, t *fixture) {
		create(ctx, t, t.samples, &model.Sample{ID: 1}, &model.Sample{ID: store.MaxSpecConditions + 1})
		for what, spec := range map[string]store.Spec[model.Sample]{"widest": widest(store.MaxSpecConditions), "deepest": deepest(store.MaxSpecDepth)} {
			t.matches(ctx, "the "+what, spec, 1)
			t.changed(1)(t.samples.UpdateWhere(ctx, spec, sampleIs.Int.Add(1)))
		}
		t.matches(ctx, "the complement of the widest", widest(store.MaxSpecConditions).Not(), store.MaxSpecConditions+1)
		heavy := sampleIs.Text.In(series(store.MaxSpecBytes>>20+1, func(i int) string { return strings.Repeat("x", 1<<20+i) })...)
		for what, spec := range map[string]store.Spec[model.Sample]{
			"too wide": widest(store.MaxSpecConditions + 1), "too deep": deepest(store.MaxSpecDepth + 1), "far too deep": deepest(10_000), "too heavy": heavy,
		} {
			t.Is(what, errorOf(t.samples.List(ctx, sampleQuery{Where: spec})), store.ErrLimit)
		}
	}},
}

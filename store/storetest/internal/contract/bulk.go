package contract

import (
	"context"
	"math"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/model"
)

var bulkWriteRules = []rule{
	{"UpdateWhere and DeleteWhere change just the rows that match", func(ctx context.Context, t *fixture) {
		create(ctx, t, t.samples, fullSample(1), fullSample(2), fullSample(3))
		t.changed(1)(t.samples.UpdateWhere(ctx, sampleIs.ID.Eq(2),
			sampleIs.String.Set("set"), sampleIs.OptTime.SetNull(), sampleIs.Doc.Set(model.Document{})))
		t.changed(1)(t.samples.DeleteWhere(ctx, sampleIs.ID.Gt(2)))
		t.changed(0)(t.samples.DeleteWhere(ctx, sampleIs.ID.Gt(2)))
		want := fullSample(2)
		want.String, want.OptTime, want.Doc = "set", null.Time{}, model.Document{}
		holds(ctx, t, t.samples, fullSample(1), want)
	}},
	{"UpdateWhere and DeleteWhere refuse the zero Spec", func(ctx context.Context, t *fixture) {
		create(ctx, t, t.counters, newCounters(1)...)
		var zero store.Spec[model.Counter]
		t.Is("UpdateWhere", errorOf(t.counters.UpdateWhere(ctx, zero, counterIs.N.Set(1))), store.ErrInvalid)
		t.Is("DeleteWhere", errorOf(t.counters.DeleteWhere(ctx, zero)), store.ErrInvalid)
		holds(ctx, t, t.counters, newCounters(1)...)
	}},
	{"UpdateWhere and DeleteWhere pass over soft-deleted rows", func(ctx context.Context, t *fixture) {
		_, bob := t.createDeleted(ctx)
		t.changed(1)(t.authors.UpdateWhere(ctx, authorIs.Name.Eq(""), authorIs.Country.Set("NZ")))
		t.changed(1)(t.authors.DeleteWhere(ctx, authorIs.Name.Eq("")))
		holds(ctx, t, t.authors, bob)
	}},
	{"UpdateWhere refuses assignments that engines would not agree on", func(ctx context.Context, t *fixture) {
		for what, set := range map[string][]store.Assignment[model.Book]{
			"none":            nil,
			"one field twice": {bookIs.Title.Set("a"), bookIs.Title.Set("b")},
			"the key":         {bookIs.ID.Set(2)},
			"the version":     {bookIs.Version.Add(1)},
		} {
			t.Is(what, errorOf(t.books.UpdateWhere(ctx, bookIs.ID.Eq(1), set...)), store.ErrInvalid)
		}
		t.Is("Add on a unique field", errorOf(t.authors.UpdateWhere(ctx, authorIs.ID.Eq("ann"), authorIs.Licence.Add(1))), store.ErrInvalid)
	}},
	{"UpdateWhere is atomic", func(ctx context.Context, t *fixture) {
		create(ctx, t, t.authors, newAuthor("ann"), newAuthor("bob"))
		both := authorIs.Name.Eq("")
		t.Blames("one email for two", errorOf(t.authors.UpdateWhere(ctx, both, authorIs.Email.Set("x"))), store.ErrDuplicateKey, "Email")
		t.Is("a missing mentor", errorOf(t.authors.UpdateWhere(ctx, both, authorIs.MentorID.Set("x"))), store.ErrForeignKey)
		holds(ctx, t, t.authors, newAuthor("ann"), newAuthor("bob"))
	}},
	{"Add is exact and leaves NULL alone", func(ctx context.Context, t *fixture) {
		create(ctx, t, t.samples, &model.Sample{ID: 1, Int: 1 << 53, Float: 0.1, Decimal: number("9007199254740993.1")})
		t.changed(1)(t.samples.UpdateWhere(ctx, sampleIs.ID.Eq(1), sampleIs.Int.Add(1), sampleIs.Int8.Add(-128), sampleIs.Float.Add(0.2),
			sampleIs.Decimal.Add(number("0.000000002")), sampleIs.OptInt.Add(1), sampleIs.OptDecimal.Add(number("1"))))
		holds(ctx, t, t.samples, &model.Sample{ID: 1, Int: 1<<53 + 1, Int8: -128, Float: 0.30000000000000004, Decimal: number("9007199254740993.100000002")})
	}},
	{"an Add that would overflow is invalid and changes nothing", func(ctx context.Context, t *fixture) {
		brink := fullSample(2)
		brink.Decimal = number("99999999999999999999999999999.999999999")
		create(ctx, t, t.samples, &model.Sample{ID: 1}, brink)
		for field, add := range map[string]store.Assignment[model.Sample]{
			"Int": sampleIs.Int.Add(-1), "OptInt": sampleIs.OptInt.Add(1), "Int8": sampleIs.Int8.Add(-1), "Uint32": sampleIs.Uint32.Add(1),
			"OptFloat": sampleIs.OptFloat.Add(math.MaxFloat64), "Decimal": sampleIs.Decimal.Add(number("0.000000001")),
		} {
			t.Blames("Add to "+field, errorOf(t.samples.UpdateWhere(ctx, sampleIs.ID.Gt(0), add, sampleIs.String.Set("x"))), store.ErrInvalid, field)
		}
		holds(ctx, t, t.samples, &model.Sample{ID: 1}, brink)
		t.changed(1)(t.samples.UpdateWhere(ctx, sampleIs.ID.Eq(1), sampleIs.Int.Add(math.MinInt64), sampleIs.Uint32.Add(math.MaxUint32)))
	}},
}

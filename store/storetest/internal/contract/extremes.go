package contract

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/model"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/infrastructure/mapping"
	"github.com/isostore/isostore/store/value"
)

// paired returns an Or of Ands, each of two conditions that are four functions on
// Spanner. It matches unless OptString starts with "0".
func paired(pairs int) store.Spec[model.Sample] {
	groups := series(pairs, func(i int) store.Spec[model.Sample] {
		return sampleIs.OptString.HasPrefix(strconv.Itoa(i)).Not().And(sampleIs.OptString.HasPrefix("0").Not())
	})
	return groups[0].Or(groups[1:]...)
}

// extremeRules are the shapes, within the limits, that cost some engine the most.
var extremeRules = []rule{
	{"many lists on one index are not multiplied out", func(ctx context.Context, t *fixture) {
		create(ctx, t, t.samples, &model.Sample{ID: 1, OptInt: null.Int64From(7)}, &model.Sample{ID: 2})
		lists := slices.Repeat([]store.Spec[model.Sample]{sampleIs.OptInt.In(integers(100)...)}, store.MaxSpecConditions)
		equal(t, "the matches", count(ctx, t, t.samples, sampleQuery{Where: lists[0].And(lists[1:]...)}), 1)
	}},
	{"a Not at every level does not grow a spec", func(ctx context.Context, t *fixture) {
		create(ctx, t, t.samples, &model.Sample{ID: 1, OptInt: null.Int64From(99)}, &model.Sample{ID: 2, OptInt: null.Int64From(98)})
		spec := sampleIs.OptInt.Eq(99)
		for level := range int64(store.MaxSpecDepth) {
			spec = spec.And(sampleIs.OptInt.Gt(level)).Not()
		}
		t.matches(ctx, "an even number of Nots", spec, 1)
	}},
	{"a spec may have the stated groups and no more", func(ctx context.Context, t *fixture) {
		create(ctx, t, t.samples, &model.Sample{ID: 1}, &model.Sample{ID: 2, OptString: null.StringFrom("0")})
		t.matches(ctx, "the most groups", paired(store.MaxSpecGroups), 1)
		alone := series(store.MaxSpecGroups+1, func(i int) store.Spec[model.Sample] { return sampleIs.ID.Eq(int64(i)).And() })
		t.Is("one more", errorOf(t.samples.List(ctx, sampleQuery{Where: alone[0].Or(alone[1:]...)})), store.ErrLimit)
	}},
	{"an order may have the stated fields and no more", func(ctx context.Context, t *fixture) {
		create(ctx, t, t.samples, fullSample(1), fullSample(2))
		s := sampleIs
		query := by(s.OptBool.Desc(), s.OptInt.Desc(), s.OptFloat.Desc(), s.OptString.Desc(), s.OptTime.Desc(), s.OptDecimal.Desc(), s.OptUUID.Desc(), s.OptColor.Desc(),
			s.Bool.Asc(), s.Int.Asc(), s.Int8.Asc(), s.Uint32.Asc(), s.Float.Asc(), s.Time.Asc(), s.Decimal.Asc(), s.UUID.Asc())
		query.BaseListOptions = limit(1)
		_, next, err := t.samples.ListPage(ctx, query)
		t.OK(err)
		query.After, query.Where = next, paired(store.MaxSpecGroups)
		t.finds(ctx, "the second page", query, 2)
		t.Is("one more", errorOf(t.samples.List(ctx, by(append(query.OrderBy, s.ID.Asc())...))), store.ErrLimit)
	}},
	{"stored JSON that no longer fits its field is not quoted", func(ctx context.Context, t *fixture) {
		create(ctx, t, t.samples, &model.Sample{ID: 1})
		doc := slices.IndexFunc(mapping.Sample.Table.Columns, func(c driver.Column) bool { return c.Field == "Doc" })
		asText := store.NewJSONField[model.Sample](doc, value.RawJSON[[]byte])
		t.changed(1)(t.samples.UpdateWhere(ctx, sampleIs.ID.Eq(1), asText.Set([]byte(`{"counts":{"pin":47.11}}`))))
		err := errorOf(t.samples.List(ctx, sampleQuery{}))
		t.Is("List", err, store.ErrInvalid)
		t.True("only the cause has the value", !strings.Contains(err.Error(), "47.11") && strings.Contains(errors.Unwrap(err).Error(), "47.11"))
	}},
}

package contract

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/model"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/infrastructure/mapping"
	"github.com/isostore/isostore/store/storetest/internal/dynamic"
)

var specRules = []rule{
	{"each comparison means what it does in Go", func(ctx context.Context, t *fixture) {
		createSamples(ctx, t, func(s *model.Sample, n int64) { s.Int = n }, 1<<53, 1<<53+1, 1<<53+2)
		const middle = 1<<53 + 1 // which no float64 holds
		t.matches(ctx, "Eq", sampleIs.Int.Eq(middle), 2)
		t.matches(ctx, "Ne", sampleIs.Int.Ne(middle), 1, 3)
		t.matches(ctx, "Lt", sampleIs.Int.Lt(middle), 1)
		t.matches(ctx, "Le", sampleIs.Int.Le(middle), 1, 2)
		t.matches(ctx, "Gt", sampleIs.Int.Gt(middle), 3)
		t.matches(ctx, "Ge", sampleIs.Int.Ge(middle), 2, 3)
		t.matches(ctx, "In", sampleIs.Int.In(middle, 0, middle), 2)
		t.matches(ctx, "NotIn", sampleIs.Int.NotIn(middle, 0), 1, 3)
		t.matches(ctx, "Or inside And", sampleIs.ID.Eq(1).Or(sampleIs.ID.Eq(2)).And(sampleIs.ID.Gt(1)), 2)
	}},
	{"Not is the exact complement", func(ctx context.Context, t *fixture) {
		t.createOptInts(ctx)
		positive := sampleIs.OptInt.Gt(0)
		t.matches(ctx, "Gt", positive, 1, 4, 7)
		t.matches(ctx, "not Gt", positive.Not(), 2, 3, 5, 6)
		t.matches(ctx, "not not Gt", positive.Not().Not(), 1, 4, 7)
		t.matches(ctx, "not And", positive.And(sampleIs.Bool.Eq(true)).Not(), 1, 2, 3, 5, 6, 7)
		t.matches(ctx, "not Or", positive.Or(sampleIs.Bool.Eq(true)).Not(), 3, 5)
		t.matches(ctx, "not Contains, of NULL", sampleIs.OptString.Contains("a").Not(), 1, 2, 3, 4, 5, 6, 7)
	}},
	{"Ne and NotIn match NULL", func(ctx context.Context, t *fixture) {
		t.createOptInts(ctx)
		t.matches(ctx, "Ne", sampleIs.OptInt.Ne(2), 2, 3, 5, 6)
		t.matches(ctx, "NotIn", sampleIs.OptInt.NotIn(2, -1), 2, 5)
		t.matches(ctx, "IsNotNull", sampleIs.OptInt.IsNotNull(), 1, 3, 4, 6, 7)
	}},
	{"empty In matches nothing and empty NotIn everything", func(ctx context.Context, t *fixture) {
		t.createOptInts(ctx)
		t.matches(ctx, "In", sampleIs.OptInt.In())
		t.matches(ctx, "NotIn", sampleIs.OptInt.NotIn(), 1, 2, 3, 4, 5, 6, 7)
		t.changed(0)(t.samples.DeleteWhere(ctx, sampleIs.OptInt.In()))
	}},
	{"the zero Spec matches every row", func(ctx context.Context, t *fixture) {
		createSamples(ctx, t, setString, "a", "b")
		var zero store.Spec[model.Sample]
		t.matches(ctx, "alone", zero, 1, 2)
		t.matches(ctx, "And", zero.And(sampleIs.ID.Eq(2)), 2)
		t.matches(ctx, "Or", zero.Or(sampleIs.ID.Eq(2)), 1, 2)
		t.matches(ctx, "Not", zero.Not())
	}},
	{"fields compare with each other", func(ctx context.Context, t *fixture) {
		t.createOptInts(ctx)
		t.changed(1)(t.samples.UpdateWhere(ctx, sampleIs.ID.Eq(4), sampleIs.Int.Set(2)))
		t.matches(ctx, "EqField", sampleIs.Int.EqField(sampleIs.OptInt), 4)
		t.matches(ctx, "NeField", sampleIs.Int.NeField(sampleIs.OptInt), 1, 2, 3, 5, 6, 7)
		t.matches(ctx, "LtField", sampleIs.Int.LtField(sampleIs.OptInt), 1, 7)
		t.matches(ctx, "LeField", sampleIs.Int.LeField(sampleIs.OptInt), 1, 4, 7)
		t.matches(ctx, "GtField", sampleIs.Int.GtField(sampleIs.OptInt), 3, 6)
		t.matches(ctx, "not GeField", sampleIs.Int.GeField(sampleIs.OptInt).Not(), 1, 2, 5, 7)
	}},
	{"text matching is case-sensitive", func(ctx context.Context, t *fixture) {
		createSamples(ctx, t, setString, "abc", "Abc", "aBc", "abC", "ábc")
		t.matches(ctx, "HasPrefix", sampleIs.String.HasPrefix("a"), 1, 3, 4)
		t.matches(ctx, "Contains", sampleIs.String.Contains("B"), 3)
		t.matches(ctx, "HasSuffix", sampleIs.String.HasSuffix("C"), 4)
	}},
	{"text matching is literal", func(ctx context.Context, t *fixture) {
		var texts []string
		for _, pattern := range dynamic.Patterns {
			texts = append(texts, pattern+"x", "x"+pattern, "x"+pattern+"x")
		}
		samples := createSamples(ctx, t, setString, texts...)
		for _, pattern := range []string{"", " ", "%", "_", `\`, `\%`, "a%b", "*", "?", "[a]", "!", "'", `"`, "😀", "\U0010ffff", "\ud7ff"} {
			agrees := func(name string, spec store.Spec[model.Sample], match func(s, pattern string) bool) {
				want := slices.DeleteFunc(slices.Clone(samples), func(s *model.Sample) bool { return !match(s.String, pattern) })
				t.matches(ctx, fmt.Sprintf("%s(%q)", name, pattern), spec, pluck(want, sampleID)...)
			}
			agrees("HasPrefix", sampleIs.String.HasPrefix(pattern), strings.HasPrefix)
			agrees("HasSuffix", sampleIs.String.HasSuffix(pattern), strings.HasSuffix)
			agrees("Contains", sampleIs.String.Contains(pattern), strings.Contains)
		}
	}},
	{"a spec is immutable", func(ctx context.Context, t *fixture) {
		createSamples(ctx, t, func(s *model.Sample, text string) { s.Bytes = []byte(text) }, "a", "b", "a", "a")
		ids, bytes := []int64{3, 2, 1}, []byte("a")
		base := sampleIs.ID.In(ids...).And(sampleIs.Bytes.Eq(bytes)).And(sampleIs.ID.Gt(0))
		first, third := base.And(sampleIs.ID.Eq(1)), base.And(sampleIs.ID.Eq(3))
		equal(t, "the caller's slice", ids, []int64{3, 2, 1})
		ids[0], bytes[0] = 4, 'b'
		t.OK(errors.Join(together(4, func(int) error { return errorOf(t.samples.List(ctx, sampleQuery{Where: base.Not()})) })...))
		t.matches(ctx, "the base", base, 1, 3)
		t.matches(ctx, "one spec built on it", first, 1)
		t.matches(ctx, "another", third, 3)
	}},
	{"every operator agrees with Go on every type", func(ctx context.Context, t *fixture) {
		e := &dynamic.Entity{Table: mapping.Sample.Table}
		schema, err := dynamic.NewSchema([]*dynamic.Entity{e}, Constants())
		t.OK(err)
		maker, repo := dynamic.NewMaker(schema, 1), e.On(t.db)
		rows := maker.Add(e, 16, maker.Value)
		equal(t, "the rows made up", len(rows), 16)
		t.OK(repo.BatchCreate(ctx, rows))
		for _, column := range e.ColumnsWhere(dynamic.Comparable) {
			for _, p := range maker.Leaves(e, column) {
				got, err := repo.Count(ctx, store.Listing[dynamic.Aggregate]{Where: p.Spec})
				t.Is(p.Text, err, nil)
				want := slices.DeleteFunc(slices.Clone(rows), func(a *dynamic.Aggregate) bool { return !p.Holds(a.Row) })
				equal(t, "the count of "+p.Text, got, uint64(len(want)))
			}
		}
	}},
}

package contract

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/model"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/repository"
	"github.com/isostore/isostore/store/value"
)

type sampleSelect = repository.SelectSampleQuery

var sampleCount = store.Count[model.Sample]()

func termsOf[M any](terms ...store.Term[M]) []store.Term[M] { return terms }

func orderOf[M any](orders ...store.Order[M]) []store.Order[M] { return orders }

// selects fails the case unless the query gives these rows, each as its values with commas between them.
func selects[M, K any](ctx context.Context, t *fixture, repo store.BaseRepository[M, K], what string, query store.SelectQuery[M], want ...string) {
	t.Helper()
	rows, err := repo.Select(ctx, query)
	if err != nil {
		t.Errorf("%s: %v: %v", what, err, errors.Unwrap(err))
		return
	}
	t.True(what+" gives a slice that is not nil", rows != nil)
	equal(t, what, pluck(rows, func(row store.Row[M]) string {
		text := strings.ReplaceAll(strings.Trim(row.String(), "{}"), " +0000 UTC", "")
		for _, term := range query.ToSelection().Terms {
			text = strings.Replace(text, term.String()+": ", "", 1)
		}
		return text
	}), append([]string{}, want...))
}

func (t *fixture) selects(ctx context.Context, what string, query sampleSelect, want ...string) {
	t.Helper()
	selects(ctx, t, t.samples, what, query, want...)
}

func selecting(terms ...store.Term[model.Sample]) sampleSelect { return sampleSelect{Terms: terms} }

// createScores stores a sample for each pair of an OptString, where "-" is NULL, and an Int.
func (t *fixture) createScores(ctx context.Context, names string, scores ...int64) {
	t.Helper()
	split := strings.Split(names, ",")
	createSamples(ctx, t, func(s *model.Sample, score int64) {
		s.OptString, s.Int = null.NewString(split[s.ID-1], split[s.ID-1] != "-"), score
	}, scores...)
}

var selectRules = []rule{
	{"plain terms give a row for each match, by key unless there is an order", func(ctx context.Context, t *fixture) {
		t.selects(ctx, "no rows", selecting(sampleIs.Int))
		t.createScores(ctx, "b,a,-,a", 4, 3, 2, 3)
		query := selecting(sampleIs.OptString, sampleIs.Int, sampleIs.Int)
		t.selects(ctx, "all", query, "b, 4, 4", "a, 3, 3", "NULL, 2, 2", "a, 3, 3")
		query = sampleSelect{Terms: termsOf[model.Sample](sampleIs.ID), Where: sampleIs.Int.Gt(2), OrderBy: orderOf(sampleIs.OptString.Asc())}
		t.selects(ctx, "in the order of a field that is not selected", query, "2", "4", "1")
		query.Offset = null.Uint64From(1)
		t.selects(ctx, "with an offset", query, "4", "1")
		query.Limit = null.Uint64From(1)
		t.selects(ctx, "with a limit too", query, "4")
		t.selects(ctx, "by key", sampleSelect{Terms: termsOf[model.Sample](sampleIs.Int), Where: sampleIs.ID.Eq(3)}, "2")
	}},
	{"Of gives a term's own type, false for NULL, and panics for a term that was not selected", func(ctx context.Context, t *fixture) {
		long, doc := strings.Repeat("é", 70_000), model.Document{Tags: []string{"a"}}
		create(ctx, t, t.samples, &model.Sample{ID: 1, Int8: -8, Color: model.Red, Text: long, Doc: doc, Raw: json.RawMessage(`[1]`), Time: noon})
		rows, err := t.samples.Select(ctx, selecting(sampleIs.Int8, sampleIs.Color, sampleIs.Text, sampleIs.Doc, sampleIs.Raw, sampleIs.OptInt, store.Year(sampleIs.Time)))
		t.OK(err)
		equal(t, "the rows", len(rows), 1)
		gives(t, rows[0], sampleIs.Int8, -8)
		gives(t, rows[0], sampleIs.Color, model.Red)
		gives(t, rows[0], sampleIs.Text, long)
		gives(t, rows[0], sampleIs.Doc, doc)
		gives(t, rows[0], sampleIs.Raw, json.RawMessage(`[1]`))
		gives(t, rows[0], store.Year(sampleIs.Time), time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC))
		n, present := sampleIs.OptInt.Of(rows[0])
		t.True("NULL is the zero value and false", n == 0 && !present)
		t.True("another field panics", panics(func() { sampleIs.Int.Of(rows[0]) }))
		t.True("another cut panics", panics(func() { store.Month(sampleIs.Time).Of(rows[0]) }))
		t.True("a measure of a selected field panics", panics(func() { sampleIs.Int8.Max().Of(rows[0]) }))
	}},
	{"a stored value that its decoder refuses is an error of Select", func(ctx context.Context, t *fixture) {
		t.createScores(ctx, "a", 7)
		picky := store.Named(store.NewField[model.Sample](2, value.Int[int64]), "Int", func(value.Value) (int64, error) { return 0, errOwn })
		for _, term := range termsOf[model.Sample](picky, picky.Max()) {
			err := errorOf(t.samples.Select(ctx, selecting(term)))
			t.Blames(term.String(), err, store.ErrInvalid, term.String())
			t.Is("the cause", err, errOwn)
		}
	}},
	{"a measure makes groups of the plain terms, with NULLs as one, in a total order", func(ctx context.Context, t *fixture) {
		sum := sampleIs.Int.Sum()
		query := selecting(sum, sampleIs.OptString, sampleCount)
		t.selects(ctx, "no rows", query)
		t.createScores(ctx, "c,-,b,a,-,b", 5, 1, 2, 9, 4, 3)
		t.selects(ctx, "by the plain terms", query, "5, NULL, 2", "9, a, 1", "5, b, 2", "5, c, 1")
		query.OrderBy = orderOf(sum.Desc())
		t.selects(ctx, "by a measure", query, "9, a, 1", "5, NULL, 2", "5, b, 2", "5, c, 1")
		query.OrderBy = orderOf(sampleIs.Int.Min().Desc(), sampleIs.OptString.Desc())
		query.Limit, query.Offset = null.Uint64From(2), null.Uint64From(1)
		t.selects(ctx, "a page, by a measure that is not selected", query, "5, c, 1", "5, b, 2")
		t.selects(ctx, "by two terms", sampleSelect{Terms: termsOf[model.Sample](sampleIs.OptString, sampleIs.Int, sampleCount), Where: sampleIs.Int.Lt(5)},
			"NULL, 1, 1", "NULL, 4, 1", "b, 2, 1", "b, 3, 1")
	}},
	{"Having filters groups by measures and plain terms, in two-valued logic", func(ctx context.Context, t *fixture) {
		t.createScores(ctx, "c,-,b,a,-,b", 5, 1, 2, 9, 4, 3)
		having := func(spec store.Spec[model.Sample], want ...string) {
			t.Helper()
			t.selects(ctx, spec.String(), sampleSelect{Terms: termsOf[model.Sample](sampleIs.OptString, sampleCount), Having: spec}, want...)
		}
		having(sampleCount.Gt(1), "NULL, 2", "b, 2")
		having(sampleIs.Int.Sum().Eq(5).And(sampleIs.OptString.Ne("b")), "NULL, 2", "c, 1")
		having(sampleIs.Int.Max().Ge(9).Or(sampleIs.OptString.In("b", "z")), "a, 1", "b, 2")
		having(sampleIs.OptString.HasPrefix("c").Or(sampleIs.OptString.IsNull()), "NULL, 2", "c, 1")
		having(sampleIs.OptInt.Max().Gt(0))
		having(sampleIs.OptInt.Max().Gt(0).Not().And(sampleIs.OptInt.Avg().IsNull(), sampleCount.Eq(1)), "a, 1", "c, 1")
		t.selects(ctx, "the one group", sampleSelect{Terms: termsOf[model.Sample](sampleCount), Having: sampleCount.Gt(6)})
	}},
	{"groups and Distinct tell case, accents and trailing spaces apart, however late they differ", func(ctx context.Context, t *fixture) {
		long := strings.Repeat("😀", 599)
		createSamples(ctx, t, func(s *model.Sample, text string) { s.String, s.OptString = text, null.StringFrom(text[len(text)-1:]) },
			"a", "A", "a ", "a", "áz", "a\t", long+"x", long+"y")
		t.selects(ctx, "groups", selecting(sampleIs.String, sampleCount), "A, 1", "a, 2", "a\t, 1", "a , 1", "áz, 1", long+"x, 1", long+"y, 1")
		t.selects(ctx, "Distinct", sampleSelect{Terms: termsOf[model.Sample](sampleIs.OptString), Distinct: true, OrderBy: orderOf(sampleIs.OptString.Desc())},
			"z", "y", "x", "a", "A", " ", "\t")
		t.selects(ctx, "in an order that ignores case", sampleSelect{
			Terms: termsOf[model.Sample](sampleIs.OptString, sampleCount), Having: sampleIs.OptString.ContainsFold(" ").Not(), OrderBy: orderOf(sampleIs.OptString.DescFold()),
		}, "z, 1", "y, 1", "x, 1", "A, 1", "a, 2", "\t, 1")
		t.selects(ctx, "measures", selecting(sampleIs.String.CountDistinct(), sampleIs.String.Min(), sampleIs.String.Max()), "7, A, "+long+"y")
		t.selects(ctx, "Distinct with Having", sampleSelect{Terms: termsOf[model.Sample](sampleIs.String), Distinct: true, Having: sampleCount.Gt(1)}, "a")
	}},
	{"a short string groups apart from itself with a trailing space", func(ctx context.Context, t *fixture) {
		t.createScores(ctx, "a,a ,a  ,a,, ", 1, 2, 3, 4, 5, 6)
		t.selects(ctx, "groups", selecting(sampleIs.OptString, sampleIs.Int.Sum()), ", 5", " , 6", "a, 5", "a , 2", "a  , 3")
		t.selects(ctx, "measures", selecting(sampleIs.OptString.CountDistinct(), sampleIs.OptString.Max(), sampleIs.OptString.Min()), "5, a  , ")
	}},
	{"a term that has no meaning where it stands is ErrInvalid", func(ctx context.Context, t *fixture) {
		sum, name := sampleIs.Int.Sum(), sampleIs.OptString
		plain, grouped := termsOf[model.Sample](name), termsOf[model.Sample](name, sum)
		for what, query := range map[string]sampleSelect{
			"no terms":                       {},
			"a nil term":                     selecting(nil),
			"a zero field":                   selecting(store.Field[model.Sample, int64]{}),
			"the sum of a zero field":        selecting(store.IntField[model.Sample, int64]{}.Sum()),
			"a count of a zero field":        selecting(store.Field[model.Sample, int64]{}.CountDistinct()),
			"a zero measure":                 selecting(store.Measure[model.Sample, int64]{}),
			"a cut of nil":                   selecting(store.Day[model.Sample](nil)),
			"a product with nil":             selecting(sampleIs.Int.Times(nil)),
			"a product of three":             selecting(sampleIs.Int.Times(sampleIs.Int).Times(sampleIs.Int)),
			"a measure in Where":             {Terms: grouped, Where: sum.Gt(1)},
			"a measure in a plain order":     {Terms: plain, OrderBy: orderOf(sum.Asc())},
			"Having with no groups":          {Terms: plain, Having: sum.Gt(1)},
			"Having on what is no group":     {Terms: grouped, Having: sampleIs.Int.Gt(1)},
			"an order by what is no group":   {Terms: grouped, OrderBy: orderOf(sampleIs.ID.Asc())},
			"an order outside Distinct":      {Terms: plain, Distinct: true, OrderBy: orderOf(sampleIs.Int.Asc())},
			"an order beside measures alone": {Terms: termsOf[model.Sample](sum), OrderBy: orderOf(name.Asc())},
			"groups of a long field":         selecting(sampleIs.Text, sum),
			"Distinct on JSON":               {Terms: termsOf[model.Sample](sampleIs.Doc), Distinct: true},
			"Max of a long field":            selecting(sampleIs.Blob.Max()),
			"CountDistinct of a long field":  selecting(sampleIs.Text.CountDistinct()),
			"a limit beyond an int64":        {Terms: plain, Limit: null.Uint64From(math.MaxUint64)},
		} {
			t.Is(what, errorOf(t.samples.Select(ctx, query)), store.ErrInvalid)
		}
		err := errorOf(t.samples.Select(ctx, sampleSelect{Terms: grouped, Having: sampleIs.OptInt.IsNull()}))
		t.Blames("a field that is no group", err, store.ErrInvalid, "OptInt")
		t.Is("a measure in a List", errorOf(t.samples.List(ctx, sampleQuery{Where: sum.Gt(1)})), store.ErrInvalid)
		t.Is("a measure in a List's order", errorOf(t.samples.List(ctx, by(sampleCount.Desc()))), store.ErrInvalid)
		t.Is("a measure in DeleteWhere", errorOf(t.samples.DeleteWhere(ctx, sampleCount.Gt(0))), store.ErrInvalid)
		books := store.Count[model.Book]()
		t.Is("a measure inside Has", errorOf(t.authors.List(ctx, authorQuery{Where: repository.AuthorRel.Books.Has(books.Gt(1))})), store.ErrInvalid)
		t.Is("a measure inside By", errorOf(t.books.List(ctx, bookQuery{OrderBy: orderOf(repository.BookRel.Author.By(authorIs.Name.Max().Asc()))})), store.ErrInvalid)
	}},
	{"a query at the limits of terms and measures runs, and one past them is ErrLimit", func(ctx context.Context, t *fixture) {
		t.createScores(ctx, "a", 1)
		var measures []store.Term[model.Sample]
		for _, factor := range []store.Numeric[model.Sample, int64, exact]{sampleIs.ID, sampleIs.Int, sampleIs.Int8, sampleIs.OptInt} {
			for _, product := range []store.Number[model.Sample, exact, exact]{sampleIs.Decimal.TimesInt(factor), sampleIs.OptDecimal.TimesInt(factor)} {
				measures = append(measures, product.Sum(), product.Avg())
			}
		}
		terms := slices.Concat(measures[:store.MaxMeasures], slices.Repeat(termsOf[model.Sample](sampleIs.String), store.MaxTerms-store.MaxMeasures))
		rows, err := t.samples.Select(ctx, selecting(terms...))
		t.OK(err)
		equal(t, "the rows", len(rows), 1)
		t.Is("a term more", errorOf(t.samples.Select(ctx, selecting(append(terms, sampleIs.ID)...))), store.ErrLimit)
		t.Is("a measure more", errorOf(t.samples.Select(ctx, sampleSelect{Terms: terms, Having: sampleCount.Gt(0)})), store.ErrLimit)
	}},
}

func gives[M, T any](t *fixture, row store.Row[M], term interface {
	store.Term[M]
	Of(store.Row[M]) (T, bool)
}, want T,
) {
	t.Helper()
	got, present := term.Of(row)
	t.True(term.String()+" is not NULL", present)
	equal(t, term.String(), got, want)
}

func panics(fn func()) (panicked bool) {
	defer func() { panicked = recover() != nil }()
	fn()
	return false
}

package contract

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/google/uuid"
	"github.com/shopspring/decimal"
	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/model"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/infrastructure/mapping"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/pkg/nullable"
	"github.com/isostore/isostore/store/value"
)

func setString(s *model.Sample, text string) { s.String = text }

func number(text string) decimal.Decimal { return decimal.RequireFromString(text) }

// fullSample has a value that is not zero in every field.
func fullSample(id int64) *model.Sample {
	return &model.Sample{
		ID: id, Bool: true, Int: math.MinInt64, Int8: math.MinInt8, Uint32: math.MaxUint32, Float: 0.1,
		String: "it's \"é\" \\ 😀 ", Text: strings.Repeat("long ", 20_000), Bytes: []byte{0, 0xff, 0}, Blob: []byte("\x00blob"),
		Time: noon, Decimal: number("-12.5"), UUID: uuid.Max, Color: model.Red, Raw: json.RawMessage(`[1]`),
		Doc:     model.Document{Tags: []string{"<a>"}, Counts: map[string]int64{"n": math.MaxInt64}},
		OptBool: null.BoolFrom(true), OptInt: null.Int64From(math.MaxInt64), OptFloat: new(math.MaxFloat64),
		OptString: null.StringFrom("NULL"), OptTime: null.TimeFrom(noon), OptDecimal: new(number("0.000000001")),
		OptUUID: new(uuid.NameSpaceDNS), OptColor: new(model.Blue),
	}
}

// refuses checks that each way of writing the sample blames the field, and changes nothing.
func (t *fixture) refuses(ctx context.Context, field string, bad model.Sample) {
	t.Helper()
	good := &model.Sample{ID: 1}
	t.OK(t.samples.Save(ctx, good))
	bad.ID = 2
	t.Blames("Create", t.samples.Create(ctx, &bad), store.ErrInvalid, field)
	t.Blames("BatchCreate", t.samples.BatchCreate(ctx, []*model.Sample{{ID: 3}, &bad}), store.ErrInvalid, field)
	bad.ID = 1
	t.Blames("Update", t.samples.Update(ctx, &bad), store.ErrInvalid, field)
	t.Blames("Save", t.samples.Save(ctx, &bad), store.ErrInvalid, field)
	holds(ctx, t, t.samples, good)
}

var valueRules = []rule{
	{"what is written is read back equal", func(ctx context.Context, t *fixture) {
		t.OK(t.samples.Create(ctx, fullSample(1)))
		create(ctx, t, t.samples, fullSample(2), &model.Sample{ID: 3})
		t.OK(t.samples.Update(ctx, fullSample(3)))
		t.OK(t.samples.Save(ctx, fullSample(4)))
		holds(ctx, t, t.samples, fullSample(1), fullSample(2), fullSample(3), fullSample(4))
	}},
	{"no default replaces a zero value", func(ctx context.Context, t *fixture) {
		t.OK(t.samples.Create(ctx, &model.Sample{ID: 0}))
		t.OK(t.samples.Create(ctx, fullSample(1)))
		t.OK(t.samples.Update(ctx, &model.Sample{ID: 1}))
		holds(ctx, t, t.samples, &model.Sample{ID: 0}, &model.Sample{ID: 1})
	}},
	{"NULL and empty values stay distinct", func(ctx context.Context, t *fixture) {
		empty := &model.Sample{
			ID: 2, Bytes: []byte{}, Blob: []byte{}, OptBool: null.BoolFrom(false), OptInt: null.Int64From(0), OptFloat: new(0.0),
			OptString: null.StringFrom(""), OptTime: null.TimeFrom(time.Time{}), OptDecimal: new(decimal.Zero),
			OptUUID: new(uuid.Nil), OptColor: new(model.NoColor),
		}
		create(ctx, t, t.samples, &model.Sample{ID: 1}, empty)
		holds(ctx, t, t.samples, &model.Sample{ID: 1}, empty)
		t.matches(ctx, "the empty string", sampleIs.OptString.Eq(""), 2)
		t.matches(ctx, "NULL", sampleIs.OptString.IsNull(), 1)
		t.matches(ctx, "empty bytes", sampleIs.Bytes.Eq([]byte{}), 2)
		t.matches(ctx, "nil bytes", sampleIs.Bytes.Eq(nil), 1)
	}},
	{"strings compare by their bytes", func(ctx context.Context, t *fixture) {
		texts := []string{"a", "A", "a ", "á", "a\u0301", "ss", "ß", "😀", "😁", "", " ", "1", "1.0"}
		createSamples(ctx, t, func(s *model.Sample, text string) { s.String, s.Text = text, text }, texts...)
		for i, text := range texts {
			t.matches(ctx, fmt.Sprintf("String = %q", text), sampleIs.String.Eq(text), int64(i+1))
			t.matches(ctx, fmt.Sprintf("Text in %q", text), sampleIs.Text.In(text, "other"), int64(i+1))
		}
	}},
	{"strings sort by their bytes", func(ctx context.Context, t *fixture) {
		createSamples(ctx, t, setString, "😀", "\ufffd", "é", "b", "a ", "a\t", "a", "Z", "B", "")
		t.finds(ctx, "the order", by(sampleIs.String.Asc()), 10, 9, 8, 7, 6, 5, 4, 3, 2, 1)
		t.matches(ctx, "less than a", sampleIs.String.Lt("a"), 8, 9, 10)
	}},
	{"strings sort over their whole length", func(ctx context.Context, t *fixture) {
		stem := strings.Repeat("😀", 599)
		createSamples(ctx, t, setString, stem+"c", stem+"a", stem+"b")
		t.finds(ctx, "the order", by(sampleIs.String.Asc()), 2, 3, 1)
		t.finds(ctx, "the first", sampleQuery{BaseListOptions: limit(1), OrderBy: by(sampleIs.String.Asc()).OrderBy}, 2)
	}},
	{"strings are unique by their bytes", func(ctx context.Context, t *fixture) {
		stem := strings.Repeat("😀", 254)
		for i, text := range []string{"a", "A", "a ", "á", "😀", "😁"} {
			t.Is(fmt.Sprintf("the key and email %q", text), t.authors.Create(ctx, &model.Author{ID: text, Email: null.StringFrom(text)}), nil)
			t.Is("an email that differs at its end", t.authors.Create(ctx, &model.Author{Email: null.StringFrom(fmt.Sprint(stem, i))}), nil)
		}
	}},
	{"NUL, bad UTF-8 and long strings are invalid, never cut", func(ctx context.Context, t *fixture) {
		for _, text := range []string{"a\x00b", "\xff", "\xed\xa0\x80", strings.Repeat("é", 601), strings.Repeat("x", 600) + " "} {
			t.refuses(ctx, "String", model.Sample{String: text})
			t.Blames("a filter", errorOf(t.samples.List(ctx, sampleQuery{Where: sampleIs.String.Eq(text)})), store.ErrInvalid, "String")
		}
		t.refuses(ctx, "Text", model.Sample{Text: "\x00"})
		t.refuses(ctx, "Bytes", model.Sample{Bytes: make([]byte, 17)})
		t.Is("600 four-byte characters", t.samples.Create(ctx, &model.Sample{String: strings.Repeat("😀", 600)}), nil)
	}},
	{"times are truncated to microseconds", func(ctx context.Context, t *fixture) {
		late := time.Date(2023, 12, 31, 23, 59, 59, 999_999_999, time.UTC)
		createSamples(ctx, t, func(s *model.Sample, at time.Time) { s.Time = at }, late, time.Unix(0, -1))
		holds(ctx, t, t.samples, &model.Sample{ID: 1, Time: late.Add(-999)}, &model.Sample{ID: 2, Time: time.UnixMicro(-1)})
		t.matches(ctx, "a filter in the same microsecond", sampleIs.Time.Eq(late.Add(-500)), 1)
		t.matches(ctx, "before the time that was written", sampleIs.Time.Lt(late), 2)
	}},
	{"times come back in UTC", func(ctx context.Context, t *fixture) {
		east, west := time.FixedZone("east", 20_700), time.FixedZone("west", -39_600)
		createSamples(ctx, t, func(s *model.Sample, at time.Time) { s.Time = at }, noon.Add(time.Hour).In(west), noon.In(east))
		for _, s := range list(ctx, t, t.samples, sampleQuery{}) {
			t.True("the location is time.UTC", s.Time.Location() == time.UTC)
		}
		holds(ctx, t, t.samples, &model.Sample{ID: 1, Time: noon.Add(time.Hour)}, &model.Sample{ID: 2, Time: noon})
		t.matches(ctx, "the same instant in another zone", sampleIs.Time.Eq(noon.In(west)), 2)
		t.finds(ctx, "the order", by(sampleIs.Time.Asc()), 2, 1)
	}},
	{"years 1 to 9999 work and no others", func(ctx context.Context, t *fixture) {
		last := time.Date(9999, 12, 31, 23, 59, 59, 999_999_000, time.UTC)
		t.refuses(ctx, "Time", model.Sample{Time: last.Add(time.Microsecond)})
		t.refuses(ctx, "Time", model.Sample{Time: time.Time{}.Add(-1)})
		t.OK(t.samples.Delete(ctx, 1))
		samples := createSamples(ctx, t, func(s *model.Sample, at time.Time) { s.Time = at },
			last, time.Date(1582, 10, 10, 0, 0, 0, 0, time.UTC), time.Date(69, 1, 1, 0, 0, 0, 0, time.UTC), time.Time{})
		holds(ctx, t, t.samples, samples...)
		t.finds(ctx, "the order", by(sampleIs.Time.Asc()), 4, 3, 2, 1)
		t.matches(ctx, "the zero time", sampleIs.Time.Eq(time.Time{}), 4)
	}},
	{"decimals are exact and sort as numbers", func(ctx context.Context, t *fixture) {
		const nines = "99999999999999999999999999999.99999999"
		samples := createSamples(ctx, t, func(s *model.Sample, text string) { s.Decimal = number(text) },
			nines+"9", nines+"8", "10", "9.50", "0.000000001", "-2", "-10", "-"+nines+"9")
		holds(ctx, t, t.samples, samples...)
		t.finds(ctx, "the order", by(sampleIs.Decimal.Asc()), 8, 7, 6, 5, 4, 3, 2, 1)
		t.matches(ctx, "equal to the 38th digit", sampleIs.Decimal.Eq(number(nines+"8")), 2)
		t.matches(ctx, "in a list, to the 38th digit", sampleIs.Decimal.In(number(nines+"8"), number("9.5000")), 2, 4)
		t.matches(ctx, "greater than 9.6", sampleIs.Decimal.Gt(number("9.6")), 1, 2, 3)
	}},
	{"decimals with too many digits are invalid", func(ctx context.Context, t *fixture) {
		t.refuses(ctx, "Decimal", model.Sample{Decimal: number("1e29")})
		t.refuses(ctx, "OptDecimal", model.Sample{OptDecimal: new(number("1.0000000001"))})
	}},
	{"NaN and infinities are invalid", func(ctx context.Context, t *fixture) {
		for _, f := range []float64{math.NaN(), math.Inf(1), math.Inf(-1)} {
			t.refuses(ctx, "Float", model.Sample{Float: f})
			t.Blames("a filter", errorOf(t.samples.List(ctx, sampleQuery{Where: sampleIs.Float.Lt(f)})), store.ErrInvalid, "Float")
		}
	}},
	{"floats are exact and -0 is stored as 0", func(ctx context.Context, t *fixture) {
		samples := createSamples(ctx, t, func(s *model.Sample, f float64) { s.Float = f },
			math.Copysign(0, -1), 0.30000000000000004, 0.3, math.SmallestNonzeroFloat64, -math.MaxFloat64)
		holds(ctx, t, t.samples, samples...)
		t.True("-0 lost its sign", !math.Signbit(list(ctx, t, t.samples, sampleQuery{})[0].Float))
		t.matches(ctx, "0.3", sampleIs.Float.Eq(0.3), 3)
		t.finds(ctx, "the order", by(sampleIs.Float.Asc()), 5, 1, 4, 3, 2)
	}},
	{"JSON is never renormalised", func(ctx context.Context, t *fixture) {
		t.refuses(ctx, "Raw", model.Sample{Raw: json.RawMessage(`{"a":`)})
		t.OK(t.samples.Delete(ctx, 1))
		holds(ctx, t, t.samples, createSamples(ctx, t, func(s *model.Sample, text string) { s.Raw = json.RawMessage(text) },
			` {"b": 1.0, "a": 1e2, "a": null}`+"\n", `123456789012345678901234567890`, `"\u00e9\u0000<"`, `null`)...)
	}},
	{"Valid is checked in writes", func(ctx context.Context, t *fixture) {
		t.refuses(ctx, "Color", model.Sample{Color: "mauve"})
		t.refuses(ctx, "OptColor", model.Sample{OptColor: new(model.Color("RED"))})
		t.Blames("Set", errorOf(t.samples.UpdateWhere(ctx, sampleIs.ID.Eq(1), sampleIs.Color.Set("mauve"))), store.ErrInvalid, "Color")
	}},
	{"a filter may name a value that Valid refuses", func(ctx context.Context, t *fixture) {
		create(ctx, t, t.samples, &model.Sample{ID: 1}, &model.Sample{ID: 2, Color: model.Red})
		table := mapping.Sample.Table
		var underAnOlderRule []driver.Assignment
		for i, c := range table.Columns {
			if c.Valid != nil {
				underAnOlderRule = append(underAnOlderRule, driver.Assignment{Column: i, Value: value.String("mauve")})
			}
		}
		t.OK(t.db.Do(ctx, "Update", true, func(ctx context.Context, s driver.Session) error {
			_, err := s.Update(ctx, table, driver.Cond{Op: driver.Eq, Column: table.Key[0], Value: value.Int(1)}, underAnOlderRule)
			return err
		}))
		mauve := sampleIs.Color.Eq("mauve")
		equal(t, "by a query's field", count(ctx, t, t.samples, sampleQuery{OptColor: nullable.TypeFrom(model.Color("mauve"))}), 1)
		equal(t, "the others", list(ctx, t, t.samples, sampleQuery{Where: mauve.Not()}), []*model.Sample{{ID: 2, Color: model.Red}})
		equal(t, "in a list", count(ctx, t, t.samples, sampleQuery{Where: sampleIs.Color.In(model.Red, "mauve", "puce")}), 2)
		t.OK(errorOf(t.samples.UpdateWhere(ctx, mauve, sampleIs.Color.Set(model.Blue), sampleIs.OptColor.Set(model.Red))))
		holds(ctx, t, t.samples, &model.Sample{ID: 1, Color: model.Blue, OptColor: new(model.Red)}, &model.Sample{ID: 2, Color: model.Red})
	}},
	{"a bad filter is never dropped", func(ctx context.Context, t *fixture) {
		const unstorable = "mau\x00ve"
		create(ctx, t, t.samples, &model.Sample{ID: 1})
		field := sampleQuery{OptColor: nullable.TypeFrom(model.Color(unstorable))}
		t.Blames("a query's field", errorOf(t.samples.List(ctx, field)), store.ErrInvalid, "OptColor")
		bad := sampleIs.Color.Eq(unstorable)
		for _, spec := range []store.Spec[model.Sample]{bad, bad.Not(), sampleIs.Color.NotIn(model.Red, unstorable), sampleIs.ID.Eq(1).Or(bad), sampleIs.ID.In().And(bad)} {
			t.Blames("Count", errorOf(t.samples.Count(ctx, sampleQuery{Where: spec})), store.ErrInvalid, "Color")
			t.Blames("DeleteWhere", errorOf(t.samples.DeleteWhere(ctx, spec)), store.ErrInvalid, "Color")
		}
		unknown := sampleQuery{SortKey: nullable.TypeFrom(model.SampleSortKey("sideways"))}
		t.Is("an unknown sort key", errorOf(t.samples.List(ctx, unknown)), store.ErrInvalid)
		holds(ctx, t, t.samples, &model.Sample{ID: 1})
	}},
	{"no model shares memory with the store or another result", func(ctx context.Context, t *fixture) {
		spoil := func(s *model.Sample) {
			s.Bytes[0], s.Blob[0], s.Raw[1], s.Doc.Tags[0], s.Doc.Counts["n"], *s.OptFloat = 7, 7, '7', "7", 7, 7
		}
		written := fullSample(1)
		create(ctx, t, t.samples, written, fullSample(2))
		spoil(written)
		first, second := list(ctx, t, t.samples, sampleQuery{}), list(ctx, t, t.samples, sampleQuery{})
		spoil(first[0])
		equal(t, "another row of the result", first[1], fullSample(2))
		equal(t, "another result", second[0], fullSample(1))
		holds(ctx, t, t.samples, fullSample(1), fullSample(2))

		t.createBooks(ctx, newBook(1), newBook(2))
		books := list(ctx, t, t.books, bookQuery{BaseListOptions: listOptions{Preload: true}})
		books[0].ReadonlyReference.Author.Name = "spoilt"
		equal(t, "the other book's author", books[1].ReadonlyReference.Author, newAuthor("ann"))
	}},
}

package contract

import (
	"context"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/google/uuid"
	"github.com/shopspring/decimal"
	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/model"
)

type exact = decimal.Decimal

const largestDecimal = "99999999999999999999999999999.999999999"

// createGroups stores a sample for each value. Its Int8 is the number of the value's group, from 1.
func createGroups[V any](ctx context.Context, t *fixture, set func(*model.Sample, V), groups ...[]V) {
	t.Helper()
	var samples []*model.Sample
	var number int8
	for _, group := range groups {
		number++
		for _, v := range group {
			samples = append(samples, &model.Sample{ID: int64(len(samples) + 1), Int8: number})
			set(samples[len(samples)-1], v)
		}
	}
	create(ctx, t, t.samples, samples...)
}

func setInt(s *model.Sample, n int64)     { s.Int = n }
func setFloat(s *model.Sample, f float64) { s.Float = f }
func setDecimal(s *model.Sample, d string) {
	s.Decimal = decimal.RequireFromString(d)
}

func inGroups(groups ...int8) store.Spec[model.Sample] { return sampleIs.Int8.In(groups...) }

// measures fails the case unless the term has these values in the first groups.
func (t *fixture) measures(ctx context.Context, term store.Term[model.Sample], want ...string) {
	t.Helper()
	query := sampleSelect{Terms: termsOf[model.Sample](sampleIs.Int8, term), Limit: null.Uint64From(uint64(len(want)))}
	for i := range want {
		want[i] = fmt.Sprint(i+1, ", ", want[i])
	}
	t.selects(ctx, term.String(), query, want...)
}

// overflows fails the case unless the term is refused in each of the groups, and the error names the culprit.
func (t *fixture) overflows(ctx context.Context, term, culprit store.Term[model.Sample], groups ...int8) {
	t.Helper()
	for _, group := range groups {
		err := errorOf(t.samples.Select(ctx, sampleSelect{Terms: termsOf(term), Where: inGroups(group)}))
		t.Blames(fmt.Sprint(term, " in group ", group), err, store.ErrInvalid, culprit.String())
	}
}

var measureRules = []rule{
	{"measures alone give one row, in which only counts and sums of no values are not NULL", func(ctx context.Context, t *fixture) {
		query := selecting(sampleCount, sampleIs.OptString.CountDistinct(), sampleIs.OptInt.Sum(), sampleIs.OptDecimal.Sum(), sampleIs.OptFloat.Sum(),
			sampleIs.OptInt.Avg(), sampleIs.OptDecimal.Avg(), sampleIs.OptFloat.Avg(), sampleIs.OptTime.Min(), sampleIs.OptBool.Max(), sampleIs.OptUUID.Max())
		const nothing = "0, 0, 0, 0, NULL, NULL, NULL, NULL, NULL, NULL"
		t.selects(ctx, "no rows", query, "0, "+nothing)
		create(ctx, t, t.samples, &model.Sample{ID: 1}, &model.Sample{ID: 2})
		t.selects(ctx, "only NULLs", query, "2, "+nothing)
		create(ctx, t, t.samples, &model.Sample{ID: 3, OptInt: null.Int64From(3), OptFloat: new(1.5), OptDecimal: new(decimal.New(25, -1))})
		t.selects(ctx, "one value", query, "3, 0, 3, 2.5, 1.5, 3, 2.5, 1.5, NULL, NULL, NULL")
		query.Where = sampleIs.ID.In()
		t.selects(ctx, "a spec that nothing meets", query, "0, "+nothing)
		t.selects(ctx, "Count alone", selecting(sampleCount), "3")
	}},
	{"Min, Max and groups of every kind follow the order of a list", func(ctx context.Context, t *fixture) {
		low, high := uuid.MustParse("0fffffff-0000-0000-0000-000000000001"), uuid.MustParse("a0000000-0000-0000-0000-000000000000")
		create(ctx, t, t.samples,
			&model.Sample{ID: 1, Bool: true, Float: -2.5, Bytes: []byte{0xf0}, Time: noon, Decimal: decimal.New(9, 0), UUID: high, Color: model.Red},
			&model.Sample{ID: 2, Float: 1e300, Bytes: []byte{9, 0xff}, Decimal: decimal.New(10, 0), UUID: low, Color: model.Blue},
			&model.Sample{ID: 3, Bytes: []byte{0xf0, 0}, Decimal: decimal.New(-1, -9), UUID: low, Color: model.Red})
		s := sampleIs
		t.selects(ctx, "Min", selecting(s.Bool.Min(), s.Float.Min(), s.Bytes.Min(), s.Time.Min(), s.Decimal.Min(), s.UUID.Min(), s.Color.Min()),
			"false, -2.5, [9 255], 0001-01-01 00:00:00, -0.000000001, "+low.String()+", blue")
		t.selects(ctx, "Max", selecting(s.Bool.Max(), s.Float.Max(), s.Bytes.Max(), s.Time.Max(), s.Decimal.Max(), s.UUID.Max(), s.Color.Max()),
			"true, 1e+300, [240 0], 2024-06-01 12:00:00, 10, "+high.String()+", red")
		t.selects(ctx, "CountDistinct", selecting(s.Bool.CountDistinct(), s.Bytes.CountDistinct(), s.Time.CountDistinct(), s.UUID.CountDistinct()), "2, 3, 2, 2")
		t.selects(ctx, "groups of decimals", selecting(s.Decimal, sampleCount), "-0.000000001, 1", "9, 1", "10, 1")
		each := sampleSelect{Terms: termsOf[model.Sample](s.ID), Distinct: true, OrderBy: orderOf(s.Decimal.Max().Desc())}
		t.selects(ctx, "by a Max of decimals", each, "2", "1", "3")
		each.Having = s.Decimal.Min().Gt(decimal.New(95, -1)).Or(s.Bool.Max().Eq(true).And(s.UUID.Min().Gt(low), s.Bytes.Max().Eq([]byte{0xf0}), s.Time.Min().Ge(noon)))
		t.selects(ctx, "Having", each, "2", "1")
	}},
	{"a sum of integers is an exact int64, and overflows only if its total does", func(ctx context.Context, t *fixture) {
		const most, least = math.MaxInt64, math.MinInt64
		createGroups(ctx, t, func(s *model.Sample, n int64) { s.Int, s.Uint32 = n, math.MaxUint32 },
			[]int64{most, most, -most}, []int64{least, -1, 1}, []int64{1 << 53, 1}, []int64{-1, -1 << 32, 3}, []int64{most, 1}, []int64{least, -1})
		sum := sampleIs.Int.Sum()
		t.measures(ctx, sum, "9223372036854775807", "-9223372036854775808", "9007199254740993", "-4294967294")
		t.measures(ctx, sampleIs.Uint32.Sum(), "12884901885")
		t.overflows(ctx, sum, sum, 5, 6)
		groups := sampleSelect{Terms: termsOf[model.Sample](sampleIs.Int8), Distinct: true, Having: sum.Eq(1<<53 + 1)}
		t.Is("Having", errorOf(t.samples.Select(ctx, groups)), store.ErrInvalid)
		groups.Where = inGroups(1, 2, 3, 4)
		t.selects(ctx, "Having, where none overflows", groups, "3")
		t.Is("OrderBy", errorOf(t.samples.Select(ctx, sampleSelect{Terms: groups.Terms, Distinct: true, OrderBy: orderOf(sum.Asc())})), store.ErrInvalid)
	}},
	{"a sum of decimals is exact, and overflows only if its total does", func(ctx context.Context, t *fixture) {
		const most, least, step = largestDecimal, "-" + largestDecimal, "0.000000001"
		createGroups(ctx, t, setDecimal, []string{most, most, least}, []string{least, "-" + step, step}, []string{"0.1", "0.2", "9.7"},
			[]string{"9e28", "1e28", "-" + step}, []string{"9"}, []string{"1e15", "-" + step}, []string{most, step}, []string{least, least})
		sum := sampleIs.Decimal.Sum()
		t.measures(ctx, sum, most, least, "10", most, "9", "999999999999999.999999999")
		t.overflows(ctx, sum, sum, 7, 8)
		t.selects(ctx, "Having and OrderBy", sampleSelect{
			Terms: termsOf[model.Sample](sampleIs.Int8), Distinct: true, Where: inGroups(1, 2, 3, 5), Having: sum.Ge(decimal.New(9, 0)), OrderBy: orderOf(sum.Asc()),
		}, "5", "3", "1")
	}},
	{"a sum of floats overflows only if its total does, and an average never", func(ctx context.Context, t *fixture) {
		const most, tiny = math.MaxFloat64, math.SmallestNonzeroFloat64
		createGroups(ctx, t, setFloat, []float64{0.5, 0.25, 3}, []float64{0x1p1023, 0x1p1023, -0x1p1023, 0}, []float64{-most}, []float64{tiny, 0, 0},
			[]float64{most, most}, []float64{-most, -most})
		sum := sampleIs.Float.Sum()
		t.measures(ctx, sum, "3.75", fmt.Sprint(0x1p1023), fmt.Sprint(-most), fmt.Sprint(tiny))
		t.measures(ctx, sampleIs.Float.Avg(), "1.25", fmt.Sprint(0x1p1021), fmt.Sprint(-most), "0", fmt.Sprint(most))
		t.overflows(ctx, sum, sum, 5, 6)
	}},
	{"an overflow does not end a transaction", func(ctx context.Context, t *fixture) {
		big := model.Sample{ID: 1, Int: math.MaxInt64, Float: math.MaxFloat64, Decimal: decimal.New(9, 28)}
		other := big
		other.ID = 2
		create(ctx, t, t.samples, &big, &other)
		s := sampleIs
		terms := termsOf[model.Sample](s.Int.Sum(), s.Float.Sum(), s.Decimal.Sum(), s.Int.Times(s.Int), s.Float.Times(s.Float), s.Decimal.Times(s.Decimal))
		errs := make([]error, len(terms))
		t.OK(t.db.RWTx(ctx, func(ctx context.Context) error {
			for i, term := range terms {
				errs[i] = errorOf(t.samples.Select(ctx, selecting(term)))
			}
			return t.counters.Create(ctx, &model.Counter{ID: 1})
		}))
		for i, term := range terms {
			t.Blames(term.String(), errs[i], store.ErrInvalid, term.String())
		}
		holds(ctx, t, t.counters, &model.Counter{ID: 1})
	}},
	{"an average of decimals is rounded half to even, in Having and OrderBy too", func(ctx context.Context, t *fixture) {
		const most = largestDecimal
		createGroups(ctx, t, setDecimal, []string{"1e-9", "0"}, []string{"3e-9", "0"}, []string{"5e-9", "0"}, []string{"-5e-9", "0"}, []string{"-7e-9", "0"},
			[]string{"2", "0", "0"}, []string{most, most, most}, []string{"-" + most, "-99999999999999999999999999999.999999998"},
			[]string{"2e15", "-3e-9"}, []string{"10"}, []string{"9"})
		avg := sampleIs.Decimal.Avg()
		t.measures(ctx, avg, "0", "0.000000002", "0.000000002", "-0.000000002", "-0.000000004",
			"0.666666667", most, "-99999999999999999999999999999.999999998", "999999999999999.999999998")
		groups := sampleSelect{Terms: termsOf[model.Sample](sampleIs.Int8), Distinct: true, Having: avg.Eq(decimal.New(2, -9)), OrderBy: orderOf(avg.Desc())}
		t.selects(ctx, "equal once rounded", groups, "2", "3")
		groups.Having = avg.Gt(decimal.New(2, 0))
		t.selects(ctx, "by size", groups, "7", "9", "10", "11")
	}},
	{"an average of integers is a decimal, rounded half to even", func(ctx context.Context, t *fixture) {
		createGroups(ctx, t, setInt, []int64{1, 2}, []int64{-2, 0, 0}, []int64{math.MaxInt64, math.MaxInt64 - 1}, []int64{math.MinInt64, math.MinInt64})
		t.measures(ctx, sampleIs.Int.Avg(), "1.5", "-0.666666667", "9223372036854775806.5", "-9223372036854775808")
		counters := newCounters(1024) // The fewest whose average can end in half of the last place.
		counters[0].N = 1
		create(ctx, t, t.counters, counters...)
		avg := store.Selection[model.Counter]{Terms: termsOf[model.Counter](counterIs.N.Avg())}
		selects(ctx, t, t.counters, "down to even", avg, "0.000976562")
		t.changed(1)(t.counters.UpdateWhere(ctx, counterIs.ID.Eq(1), counterIs.N.Set(-3)))
		selects(ctx, t, t.counters, "up to even", avg, "-0.002929688")
	}},
	{"a product of integers is exact, or ErrInvalid where it is selected or measured", func(ctx context.Context, t *fixture) {
		createGroups(ctx, t, func(s *model.Sample, f [2]int64) { s.Int, s.OptInt = f[0], null.NewInt64(f[1], f[1] != 0) },
			[][2]int64{{-3, 7}}, [][2]int64{{math.MaxInt64, 1}}, [][2]int64{{1 << 62, -2}}, [][2]int64{{5, 0}},
			[][2]int64{{math.MinInt64, -1}}, [][2]int64{{math.MaxInt64, -math.MaxInt64}, {1, 1}})
		product := sampleIs.Int.Times(sampleIs.OptInt)
		t.measures(ctx, product, "-21", "9223372036854775807", "-9223372036854775808", "NULL")
		t.measures(ctx, product.Sum(), "-21", "9223372036854775807", "-9223372036854775808", "0")
		for _, term := range termsOf[model.Sample](product, product.Sum(), product.Avg(), product.Max(), product.CountDistinct()) {
			t.overflows(ctx, term, product, 5, 6)
		}
		t.Is("as a group", errorOf(t.samples.Select(ctx, selecting(product, sampleCount))), store.ErrInvalid)
		t.matches(ctx, "in a spec, it counts as the limit", product.Gt(1), 2, 5)
		t.matches(ctx, "the complement", product.Lt(0).Not(), 2, 4, 5, 7)
		t.finds(ctx, "in an order too", by(product.Asc()), 4, 3, 6, 1, 7, 2, 5)
	}},
	{"a product of decimals is rounded half away from zero", func(ctx context.Context, t *fixture) {
		const most = largestDecimal
		createGroups(ctx, t, func(s *model.Sample, factors string) {
			a, b, _ := strings.Cut(factors, "*")
			if s.Decimal, s.Int = decimal.RequireFromString(a), 3; b != "" {
				s.OptDecimal = new(decimal.RequireFromString(b))
			}
		}, []string{"0.99*10"}, []string{"5e-9*0.5"}, []string{"-1e-9*0.5"}, []string{"-1e-9*0.499999999"}, []string{"20*"}, []string{most + "*-1"},
			[]string{most + "*" + most}, []string{"-1e20*1e9"})
		product := sampleIs.Decimal.Times(sampleIs.OptDecimal)
		t.measures(ctx, product, "9.9", "0.000000003", "-0.000000001", "0", "NULL", "-"+most)
		t.measures(ctx, sampleIs.Decimal.TimesInt(sampleIs.Int).Sum(), "2.97", "0.000000015")
		t.overflows(ctx, product, product, 7, 8)
		t.overflows(ctx, product.Sum(), product, 7, 8)
		t.matches(ctx, "in a spec", product.Lt(decimal.New(10, 0)).And(product.Gt(decimal.Zero)), 1, 2)
		t.finds(ctx, "in an order", by(product.Desc()), 7, 1, 2, 4, 3, 6, 8, 5)
	}},
	{"a product of floats may round to zero, but not overflow", func(ctx context.Context, t *fixture) {
		const most, tiny = math.MaxFloat64, math.SmallestNonzeroFloat64
		createGroups(ctx, t, func(s *model.Sample, f [2]float64) {
			if s.Float, s.Int = f[0], math.MinInt64; f[1] != 0 {
				s.OptFloat = &f[1]
			}
		}, [][2]float64{{1.5, -3}}, [][2]float64{{most, 1}}, [][2]float64{{tiny, -tiny}}, [][2]float64{{0, 2}}, [][2]float64{{tiny, 0.75}}, [][2]float64{{0, 0}},
			[][2]float64{{0x1p512, 0x1p512}}, [][2]float64{{most, -1.5}})
		product := sampleIs.Float.Times(sampleIs.OptFloat)
		t.measures(ctx, product, "-4.5", fmt.Sprint(most), "0", "0", fmt.Sprint(tiny), "NULL")
		t.measures(ctx, sampleIs.Float.TimesInt(sampleIs.Int), fmt.Sprint(-1.5*0x1p63))
		t.selects(ctx, "zero has no sign", sampleSelect{Terms: termsOf[model.Sample](product, sampleCount), Where: inGroups(3, 4)}, "0, 2")
		t.overflows(ctx, product, product, 7, 8)
		t.finds(ctx, "in an order", by(product.Asc()), 6, 8, 1, 3, 4, 5, 2, 7)
	}},
	{"a time is cut in UTC, in any year", func(ctx context.Context, t *fixture) {
		tokyo := time.FixedZone("Tokyo", 9*60*60)
		createSamples(ctx, t, func(s *model.Sample, at time.Time) { s.OptTime = null.NewTime(at, !at.IsZero()) },
			time.Date(2025, 1, 1, 8, 59, 59, 999_999_000, tokyo), time.Date(2024, 2, 29, 1, 2, 3, 0, time.UTC), time.Date(1969, 12, 31, 23, 59, 59, 1000, time.UTC),
			time.Date(1, 1, 1, 0, 0, 0, 1000, time.UTC), time.Date(9999, 12, 31, 23, 59, 59, 999_999_000, time.UTC), time.Time{})
		at := sampleIs.OptTime
		t.selects(ctx, "cuts", selecting(store.Hour(at), store.Day(at), store.Month(at), store.Year(at)),
			"2024-12-31 23:00:00, 2024-12-31 00:00:00, 2024-12-01 00:00:00, 2024-01-01 00:00:00",
			"2024-02-29 01:00:00, 2024-02-29 00:00:00, 2024-02-01 00:00:00, 2024-01-01 00:00:00",
			"1969-12-31 23:00:00, 1969-12-31 00:00:00, 1969-12-01 00:00:00, 1969-01-01 00:00:00",
			"0001-01-01 00:00:00, 0001-01-01 00:00:00, 0001-01-01 00:00:00, 0001-01-01 00:00:00",
			"9999-12-31 23:00:00, 9999-12-31 00:00:00, 9999-12-01 00:00:00, 9999-01-01 00:00:00",
			"NULL, NULL, NULL, NULL")
		t.selects(ctx, "groups", selecting(store.Year(at), store.Month(at).CountDistinct()),
			"NULL, 0", "0001-01-01 00:00:00, 1", "1969-01-01 00:00:00, 1", "2024-01-01 00:00:00, 2", "9999-01-01 00:00:00, 1")
		t.matches(ctx, "in a spec", store.Year(at).Eq(time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC)), 1, 2)
	}},
}

package postgresql

import (
	"github.com/isostore/isostore/store/internal/render"
	"github.com/isostore/isostore/store/value"
)

func functions() render.Functions {
	cut := func(unit string) string { return "date_trunc('" + unit + "', {a}, 'UTC')" }
	return render.Functions{
		Hour: cut("hour"), Day: cut("day"), Month: cut("month"), Year: cut("year"),
		DateMonth: "date_trunc('month', {a}::timestamp)::date", DateYear: "date_trunc('year', {a}::timestamp)::date",

		Ints:     exactNumbers("{a}::numeric * {b}", render.LeastInt, render.MostInt, "::bigint"),
		Decimals: exactNumbers("round({a} * {b}, 9)", render.LeastDecimal, render.MostDecimal, ""),
		Floats:   floats(),
		Extreme:  extreme,
	}
}

// exactNumbers relies on numeric having no limit.
func exactNumbers(product, least, most, cast string) render.Arithmetic {
	const sum = "COALESCE([SUM({a})], 0)"
	// LEAST and GREATEST would skip a NULL.
	narrow := func(wide string) string {
		return "numeric_smaller(numeric_larger(" + wide + ", " + least + "), " + most + ")" + cast
	}
	return render.Arithmetic{
		Product: narrow(product), ProductOverflows: render.Outside(product, least, most),
		Sum: narrow(sum), SumOverflows: render.Outside(sum, least, most),
		Avg: render.HalfEvenAvg(),
	}
}

// floats also keeps from multiplying where the product is at most 2^-1075, and so
// would round to 0: the server refuses that too.
func floats() render.Arithmetic {
	const b = "{b}::float8"
	const underflows = "LEAST(ABS({a}), 1) * 2 ^ 600 <= 2 ^ (-475) / GREATEST(LEAST(ABS(" + b + "), 1), 2 ^ (-1074))"
	overflows := render.FloatsOverflow("{a}", b)
	return render.Floats("CASE WHEN "+overflows+" THEN SIGN({a}) * SIGN("+b+") * "+render.MostFloat+
		" WHEN "+underflows+" THEN 0 * {a} * "+b+" ELSE {a} * "+b+" END", overflows)
}

// extreme serves the types that have no MIN and MAX.
func extreme(function string, kind value.Kind) string {
	switch kind { //nolint:exhaustive // The others have them.
	case value.KindBool:
		return "([" + function + "({a}::int)] = 1)"
	case value.KindUUID:
		return "[" + function + `({a}::text COLLATE "C")]::uuid`
	case value.KindBytes:
		return "decode([" + function + `(encode({a}, 'hex') COLLATE "C")], 'hex')`
	}
	return ""
}

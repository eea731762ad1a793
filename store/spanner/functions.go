package spanner

import "github.com/isostore/isostore/store/internal/render"

func functions() render.Functions {
	cut := func(unit string) string { return "TIMESTAMP_TRUNC({a}, " + unit + ", 'UTC')" }
	return render.Functions{
		Hour: cut("HOUR"), Day: cut("DAY"), Month: cut("MONTH"), Year: cut("YEAR"),
		DateMonth: "DATE_TRUNC({a}, MONTH)", DateYear: "DATE_TRUNC({a}, YEAR)",

		Ints:     ints(),
		Decimals: decimals(),
		Floats:   render.Floats(product(render.LeastFloat, render.MostFloat), productOverflows),
	}
}

const productOverflows = "(SAFE_MULTIPLY({a}, {b}) IS NULL AND {a} IS NOT NULL AND {b} IS NOT NULL)"

func product(least, most string) string {
	return "COALESCE(SAFE_MULTIPLY({a}, {b}), CASE ({a} > 0) = ({b} > 0) WHEN TRUE THEN " + most + " WHEN FALSE THEN " + least + " END)"
}

func ints() render.Arithmetic {
	const total = "COALESCE([SUM(CAST({a} AS NUMERIC))], 0)"
	return render.Arithmetic{
		Product: product(render.LeastInt, render.MostInt), ProductOverflows: productOverflows,
		Sum:          "CAST(" + render.Within(total, render.LeastInt, render.MostInt) + " AS INT64)",
		SumOverflows: render.Outside(total, render.LeastInt, render.MostInt),
		Avg:          halfEvenAvg(total),
	}
}

// decimals adds the digits above and below a unit apart, since nothing is wider than a NUMERIC.
func decimals() render.Arithmetic {
	const (
		least, most = "NUMERIC '" + render.LeastDecimal + "'", "NUMERIC '" + render.MostDecimal + "'"
		unit        = "1000000000000000"
		high, low   = "[SUM(DIV({a}, " + unit + "))]", "[SUM(MOD({a}, " + unit + "))]"
		units       = "(" + high + " + DIV(" + low + ", " + unit + "))"

		// One unit is added last, since what is left of low may have the other sign. It is NULL on overflow.
		total = "SAFE_ADD(SAFE_MULTIPLY(" + units + " - SIGN(" + units + "), " + unit + "), SIGN(" + units + ") * " + unit + " + MOD(" + low + ", " + unit + "))"
	)
	return render.Arithmetic{
		Product: product(least, most), ProductOverflows: productOverflows,
		Sum:          "COALESCE(" + total + ", SIGN(" + high + ") * " + most + ", 0)",
		SumOverflows: "(" + total + " IS NULL AND " + high + " IS NOT NULL)",
		Avg: "(DIV(" + high + ", " + render.Counted + ") * " + unit + " + " +
			halfEvenAvg("(MOD("+high+", "+render.Counted+") * "+unit+" + "+low+")") + ")",
	}
}

// halfEvenAvg undoes the division's rounding of a half away from zero, where that gave an odd last digit.
func halfEvenAvg(total string) string {
	const n = render.Counted
	gaveOdd := "MOD(ABS(" + total + "), " + n + " * NUMERIC '0.000000002') * 2000000000 = " + n
	return "(" + total + " / " + n + " - IF(" + gaveOdd + ", SIGN(" + total + ") * NUMERIC '0.000000001', 0))"
}

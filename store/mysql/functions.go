package mysql

import "github.com/isostore/isostore/store/internal/render"

func functions() render.Functions {
	cut := func(format string) string { return "CAST(DATE_FORMAT({a}, '" + format + "') AS DATETIME(6))" }
	overflows := render.FloatsOverflow("{a}", "{b} + 0e0")
	return render.Functions{
		Hour: cut("%Y-%m-%d %H:00:00"), Day: cut("%Y-%m-%d"), Month: cut("%Y-%m-01"), Year: cut("%Y-01-01"),
		DateMonth: "CAST(DATE_FORMAT({a}, '%Y-%m-01') AS DATE)", DateYear: "CAST(DATE_FORMAT({a}, '%Y-01-01') AS DATE)",

		Ints:     exactNumbers("CAST({a} AS DECIMAL(19)) * {b}", render.LeastInt, render.MostInt, "SIGNED"),
		Decimals: exactNumbers("ROUND({a} * {b}, 9)", render.LeastDecimal, render.MostDecimal, "DECIMAL(38,9)"),

		// Adding 0 turns -0 into 0, which would be another group.
		Floats: render.Floats("IF("+overflows+", SIGN({a}) * SIGN({b}) * "+render.MostFloat+", {a} * {b} + 0e0)", overflows),
	}
}

// exactNumbers relies on a sum, and a product with a decimal, being a wider decimal.
func exactNumbers(product, least, most, sqlType string) render.Arithmetic {
	const sum = "COALESCE([SUM({a})], 0)"
	narrow := func(wide string) string { return "CAST(" + render.Within(wide, least, most) + " AS " + sqlType + ")" }
	return render.Arithmetic{
		Product: narrow(product), ProductOverflows: render.Outside(product, least, most),
		Sum: narrow(sum), SumOverflows: render.Outside(sum, least, most),
		Avg: render.HalfEvenAvg(),
	}
}

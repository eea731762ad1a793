package sqlite

import "github.com/isostore/isostore/store/internal/render"

// These round as the other engines do.
const (
	product = "isostore_product"
	mean    = "isostore_mean"
)

func functions() render.Functions {
	return render.Functions{
		Hour:  "(substr({a}, 1, 13) || ':00:00.000000')",
		Day:   "(substr({a}, 1, 10) || ' 00:00:00.000000')",
		Month: "(substr({a}, 1, 7) || '-01 00:00:00.000000')",
		Year:  "(substr({a}, 1, 4) || '-01-01 00:00:00.000000')",

		DateMonth: "(substr({a}, 1, 7) || '-01')",
		DateYear:  "(substr({a}, 1, 4) || '-01-01')",

		Ints:     ints(),
		Decimals: decimals(),
		Floats: render.Floats(within("{a} * {b}", render.LeastFloat, render.MostFloat),
			render.Outside("{a} * {b}", render.LeastFloat, render.MostFloat)),

		CollateDecimal: " COLLATE decimal",
	}
}

func within(number, least, most string) string {
	return "min(max(" + number + ", " + least + "), " + most + ")"
}

// ints adds the high and the low 32 bits apart, since SUM fails at any step that overflows.
// A product that overflows is a float, which CAST turns into the nearest integer.
func ints() render.Arithmetic {
	const (
		low  = "([SUM({a} & 4294967295)] & 4294967295)"
		high = "([SUM({a} >> 32)] + ([SUM({a} & 4294967295)] >> 32))"
	)
	return render.Arithmetic{
		Product:          "CAST({a} * {b} AS INTEGER)",
		ProductOverflows: "(typeof({a} * {b}) = 'real')",
		Sum:              "COALESCE(CAST(" + high + " * 4294967296 + " + low + " AS INTEGER), 0)",
		SumOverflows:     render.Outside("COALESCE("+high+", 0)", "-2147483648", "2147483647"),
		Avg:              mean + "(decimal_add(decimal_mul(" + high + ", 4294967296), " + low + "), " + render.Counted + ")",
	}
}

func decimals() render.Arithmetic {
	const (
		least, most = "'" + render.LeastDecimal + "'", "'" + render.MostDecimal + "'"
		wideProduct = product + "({a}, {b}) COLLATE decimal"
		wideSum     = "COALESCE([decimal_sum({a})], '0') COLLATE decimal"
	)
	return render.Arithmetic{
		Product: within(wideProduct, least, most), ProductOverflows: render.Outside(wideProduct, least, most),
		Sum: within(wideSum, least, most), SumOverflows: render.Outside(wideSum, least, most),
		Avg: mean + "([decimal_sum({a})], " + render.Counted + ")",
	}
}

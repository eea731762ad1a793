package render

import (
	"strings"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/exact"
	"github.com/isostore/isostore/store/value"
)

// Functions holds the templates of what an engine computes, with the meanings that
// package driver gives. Their arguments are {a} and {b}. In the template of a group's
// column, each call of an aggregate function stands in [brackets].
//
// None may fail on any value: that would end a transaction, and whether it happened
// would depend on the rows that a plan happens to visit.
type Functions struct {
	Hour, Day, Month, Year string // of a time
	DateMonth, DateYear    string

	Ints, Decimals, Floats Arithmetic

	// Extreme, if set, returns the template of MIN or MAX, which it is given, for a kind that needs one.
	Extreme func(function string, kind value.Kind) string

	// CollateDecimal follows a computed decimal, if that would not compare as a number.
	CollateDecimal string
}

// Arithmetic holds the templates for one kind of number.
type Arithmetic struct{ Product, ProductOverflows, Sum, SumOverflows, Avg string }

// The limits of the numbers, as SQL.
const (
	MostInt      = "9223372036854775807"
	LeastInt     = "-9223372036854775808"
	MostDecimal  = exact.Largest
	LeastDecimal = "-" + MostDecimal
	MostFloat    = "1.7976931348623157e308"
	LeastFloat   = "-" + MostFloat
)

// Counted is the template of how many values a group has, and NULL if it has none.
const Counted = "NULLIF([COUNT({a})], 0)"

// Outside returns the test that a number is beyond the limits.
func Outside(number, least, most string) string {
	return "(" + number + " NOT BETWEEN " + least + " AND " + most + ")"
}

// Within returns a number, or the limit that it is beyond.
func Within(number, least, most string) string {
	return "LEAST(GREATEST(" + number + ", " + least + "), " + most + ")"
}

// HalfEvenAvg is the Avg of an engine whose exact numbers are as wide as need be. It divides
// whole billionths. Adding half the divisor rounds a half up, which is undone if that gave an odd number.
func HalfEvenAvg() string {
	const raised = "(ABS([SUM({a})]) * 2000000000 + " + Counted + ")"
	const rounded = "(" + raised + " - MOD(" + raised + ", 2 * " + Counted + ")) / (2 * " + Counted + ")"
	const undone = "CASE WHEN MOD(" + raised + ", 4 * " + Counted + ") = 2 * " + Counted + " THEN 1 ELSE 0 END"
	return "CAST(SIGN([SUM({a})]) * (" + rounded + " - " + undone + ") * 0.000000001 AS DECIMAL(38,9))"
}

// Floats returns the arithmetic of floats, given its products. Huge values are added
// apart, and scaled down, so that no step overflows. An average that would
// round to 0 is not divided, which PostgreSQL would refuse.
func Floats(product, productOverflows string) Arithmetic {
	const (
		scale     = "4611686018427387904" // 2^62
		huge      = "COALESCE([SUM(CASE WHEN ABS({a}) > 1e200 THEN {a} / " + scale + " END)], 0e0)"
		rest      = "COALESCE([SUM(CASE WHEN ABS({a}) <= 1e200 THEN {a} END)], 0e0)"
		overflows = "(ABS(" + huge + ") > " + MostFloat + " / " + scale + ")"
		restAvg   = "CASE WHEN ABS(" + rest + ") * 2 <= [COUNT({a})] * 4.9406564584124654e-324 THEN 0e0 ELSE " + rest + " / " + Counted + " END"
	)
	return Arithmetic{
		Product: product, ProductOverflows: productOverflows,
		Sum:          "CASE WHEN " + overflows + " THEN SIGN(" + huge + ") * " + MostFloat + " ELSE " + huge + " * " + scale + " + " + rest + " END",
		SumOverflows: overflows,
		Avg:          "(" + huge + " / " + Counted + " * " + scale + " + " + restAvg + ")",
	}
}

// FloatsOverflow returns the test that the product of two floats would overflow. Scaling
// by a power of two is exact, and the scaled product is 1 where the true one is 2^1024.
func FloatsOverflow(a, b string) string {
	const scale = "7.458340731200207e-155" // 2^-512
	return "(GREATEST(ABS(" + a + "), 1) * " + scale + " * (GREATEST(ABS(" + b + "), 1) * " + scale + ") >= 1)"
}

func (f *Functions) arithmetic(kind value.Kind) *Arithmetic {
	switch kind { //nolint:exhaustive // Only numbers have any.
	case value.KindInt:
		return &f.Ints
	case value.KindDecimal:
		return &f.Decimals
	}
	return &f.Floats
}

// function writes a cut or a product.
func (s *Statement) function(e *driver.Expr) {
	f, columns := &s.dialect.Functions, s.table.Columns
	kind := columns[e.Args[0]].Kind
	var template string
	switch e.Func { //nolint:exhaustive // The others have no template.
	case driver.Hour:
		template = f.Hour
	case driver.Day:
		template = f.Day
	case driver.Month:
		if template = f.Month; kind == value.KindDate {
			template = f.DateMonth
		}
	case driver.Year:
		if template = f.Year; kind == value.KindDate {
			template = f.DateYear
		}
	case driver.Product:
		template = f.arithmetic(kind).Product
	case driver.ProductOverflows:
		template = f.arithmetic(kind).ProductOverflows
	}
	for {
		before, rest, found := strings.Cut(template, "{")
		if s.Write(before); !found {
			return
		}
		s.Column(&columns[e.Args[rest[0]-'a']])
		template = rest[len("a}"):]
	}
}

func (s *Statement) collate(computed *driver.Column) {
	if computed.Kind == value.KindDecimal {
		s.Write(s.dialect.Functions.CollateDecimal)
	}
}

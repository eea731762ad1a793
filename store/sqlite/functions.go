package sqlite

import (
	sqldriver "database/sql/driver"
	"errors"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/shopspring/decimal"
	"modernc.org/sqlite"

	"github.com/isostore/isostore/store/internal/exact"
	"github.com/isostore/isostore/store/internal/inplace"
	"github.com/isostore/isostore/store/value"
)

// parseFloat reads a float exactly, which SQLite's own parser does not promise.
const parseFloat = "isostore_float"

var errNotDecimal = errors.New("an argument is not a decimal number")

// registerFunctions adds exact decimals. The names are those of the decimal
// extension in the sqlite3 shell, so the shell can work with our files.
func registerFunctions(d *sqlite.Driver) error {
	return errors.Join(
		registerFolding(d),
		d.RegisterCollationUtf8("decimal", compareDecimals),
		d.RegisterDeterministicScalarFunction("decimal_add", 2, arithmetic(decimal.Decimal.Add)),
		d.RegisterDeterministicScalarFunction("decimal_sub", 2, arithmetic(decimal.Decimal.Sub)),
		d.RegisterDeterministicScalarFunction("decimal_mul", 2, arithmetic(decimal.Decimal.Mul)),
		d.RegisterFunction("decimal_sum", &sqlite.FunctionImpl{
			NArgs: 1, Deterministic: true,
			MakeAggregate: func(sqlite.FunctionContext) (sqlite.AggregateFunction, error) { return &sum{}, nil },
		}),
		d.RegisterDeterministicScalarFunction(product, 2, arithmetic(exact.Product)),
		d.RegisterDeterministicScalarFunction(mean, 2, arithmetic(exact.Mean)),
		d.RegisterDeterministicScalarFunction(parseFloat, 1, func(_ *sqlite.FunctionContext, args []sqldriver.Value) (sqldriver.Value, error) {
			text, _ := args[0].(string)
			return strconv.ParseFloat(text, 64)
		}),
	)
}

func compareDecimals(a, b string) int {
	x, y := value.Parse(value.KindDecimal, a), value.Parse(value.KindDecimal, b)
	if x.Kind() == value.KindDecimal && y.Kind() == value.KindDecimal {
		return value.Compare(x, y)
	}
	// A product may have more digits than a column. What is no number sorts last.
	left, leftErr := toDecimal(a)
	right, rightErr := toDecimal(b)
	switch {
	case leftErr == nil && rightErr == nil:
		return left.Cmp(right)
	case leftErr == nil:
		return -1
	case rightErr == nil:
		return 1
	}
	return strings.Compare(a, b)
}

func arithmetic(op func(a, b decimal.Decimal) decimal.Decimal) func(*sqlite.FunctionContext, []sqldriver.Value) (sqldriver.Value, error) {
	return func(_ *sqlite.FunctionContext, args []sqldriver.Value) (result sqldriver.Value, err error) {
		if args[0] == nil || args[1] == nil {
			return result, nil
		}
		a, errA := toDecimal(args[0])
		b, errB := toDecimal(args[1])
		if errA != nil || errB != nil {
			return nil, errNotDecimal
		}
		return op(a, b).String(), nil
	}
}

// maxExponent keeps text such as 1e2000000000 from being spelled out.
const maxExponent = 1000

func toDecimal(arg sqldriver.Value) (decimal.Decimal, error) {
	switch arg := arg.(type) {
	case int64:
		return decimal.NewFromInt(arg), nil
	case float64:
		if !math.IsInf(arg, 0) && !math.IsNaN(arg) {
			return decimal.NewFromFloat(arg), nil
		}
	case string:
		if d, err := decimal.NewFromString(arg); err == nil && max(d.Exponent(), -d.Exponent()) <= maxExponent {
			return d, nil
		}
	}
	return decimal.Decimal{}, errNotDecimal
}

// sum is decimal_sum. Like SUM, it skips NULL, and is NULL if nothing is left.
type sum struct {
	total decimal.Decimal
	terms int
}

func (s *sum) Step(_ *sqlite.FunctionContext, args []sqldriver.Value) error { return s.add(args[0], 1) }

func (s *sum) WindowInverse(_ *sqlite.FunctionContext, args []sqldriver.Value) error {
	return s.add(args[0], -1)
}

func (s *sum) add(arg sqldriver.Value, sign int) error {
	if arg == nil {
		return nil
	}
	term, err := toDecimal(arg)
	if sign < 0 {
		term = term.Neg()
	}
	s.total, s.terms = s.total.Add(term), s.terms+sign
	return err
}

func (s *sum) WindowValue(*sqlite.FunctionContext) (total sqldriver.Value, err error) {
	if s.terms > 0 {
		total = s.total.String()
	}
	return total, nil
}

func (*sum) Final(*sqlite.FunctionContext) {}

// registerReading adds what reads and writes the tables that isostore did not create.
func registerReading(d *sqlite.Driver, zone *time.Location) error {
	reader := inplace.NewReader(zone)
	return errors.Join(
		d.RegisterDeterministicScalarFunction(inplace.ReadFunction, -1, func(_ *sqlite.FunctionContext, args []sqldriver.Value) (sqldriver.Value, error) {
			return reader.Read(args)
		}),
		d.RegisterDeterministicScalarFunction(inplace.FloatFunction, 3, func(_ *sqlite.FunctionContext, args []sqldriver.Value) (sqldriver.Value, error) {
			return inplace.AsFloat(args)
		}),
	)
}

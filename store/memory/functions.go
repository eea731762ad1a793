package memory

import (
	"math"
	"time"

	"github.com/shopspring/decimal"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/exact"
	"github.com/isostore/isostore/store/value"
)

func cut(v value.Value, unit driver.Func) value.Value {
	if v.Kind() == value.KindDate {
		d := v.Date()
		return value.DateOf(startOf(time.Date(d.Year, d.Month, d.Day, 0, 0, 0, 0, time.UTC), unit))
	}
	return value.Optional(v.Present(), value.Time(startOf(v.Time(), unit)))
}

func startOf(t time.Time, unit driver.Func) time.Time {
	year, month, day := t.Date()
	hour := 0
	switch unit { //nolint:exhaustive // The others are no units.
	case driver.Hour:
		hour = t.Hour()
	case driver.Month:
		day = 1
	case driver.Year:
		month, day = time.January, 1
	}
	return time.Date(year, month, day, hour, 0, 0, 0, time.UTC)
}

func product(a, b value.Value) (_ value.Value, overflows bool) {
	switch {
	case !a.Present() || !b.Present():
		return value.Value{}, false
	case a.Kind() != value.KindFloat:
		return limitExact(a.Kind(), exact.Product(decimalOf(a), decimalOf(b)))
	case b.Kind() == value.KindInt:
		return limitFloat(a.Float() * float64(b.Int()))
	}
	return limitFloat(a.Float() * b.Float())
}

func decimalOf(v value.Value) decimal.Decimal {
	if v.Kind() == value.KindInt {
		return decimal.NewFromInt(v.Int())
	}
	return v.Decimal()
}

// limitExact returns a number as an integer or a decimal, or else the limit that it passed.
func limitExact(kind value.Kind, n decimal.Decimal) (_ value.Value, overflows bool) {
	if kind == value.KindInt {
		switch whole := n.BigInt(); {
		case whole.IsInt64():
			return value.Int(whole.Int64()), false
		case n.IsNegative():
			return value.Int[int64](math.MinInt64), true
		}
		return value.Int[int64](math.MaxInt64), true
	}
	switch v := value.Decimal(n); {
	case v.Kind() == value.KindDecimal:
		return v, false
	case n.IsNegative():
		return value.Parse(kind, "-"+exact.Largest), true
	}
	return value.Parse(kind, exact.Largest), true
}

func limitFloat(f float64) (_ value.Value, overflows bool) {
	return value.Float(max(min(f, math.MaxFloat64), -math.MaxFloat64)), math.IsInf(f, 0)
}

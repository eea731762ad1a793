package kinds

import (
	"math"

	"github.com/shopspring/decimal"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// Number is the arithmetic of a kind.
type Number struct {
	Add func(a, b value.Value) value.Value

	// Last returns the last value of the column that delta can be added to, counting
	// in the direction of delta's sign. It is NULL if every value is safe.
	Last func(column *driver.Column, delta value.Value) value.Value
}

func addInts(a, b value.Value) value.Value     { return value.Int(a.Int() + b.Int()) }
func addFloats(a, b value.Value) value.Value   { return value.Float(a.Float() + b.Float()) }
func addDecimals(a, b value.Value) value.Value { return value.Decimal(a.Decimal().Add(b.Decimal())) }

func lastInt(column *driver.Column, delta value.Value) value.Value {
	least, most := int64(math.MinInt64), int64(math.MaxInt64)
	if column.Max != 0 {
		least, most = column.Min, column.Max
	}
	if delta.Int() < 0 {
		most = least
	}
	return value.Int(most - delta.Int())
}

func lastDecimal(_ *driver.Column, delta value.Value) value.Value {
	most := decimal.New(1, 29).Sub(decimal.New(1, -9))
	if delta.Decimal().IsNegative() {
		most = most.Neg()
	}
	return value.Decimal(most.Sub(delta.Decimal()))
}

func lastFloat(_ *driver.Column, delta value.Value) value.Value {
	most := largestAddend(math.Abs(delta.Float()))
	return value.Optional(most < math.MaxFloat64, value.Float(math.Copysign(most, delta.Float())))
}

// largestAddend returns the largest float whose sum with delta is finite. Sums
// round, so it searches, using that positive floats sort as their bits do.
func largestAddend(delta float64) float64 {
	safe, unsafe := uint64(0), math.Float64bits(math.Inf(1))
	for unsafe-safe > 1 {
		if middle := safe + (unsafe-safe)/2; math.IsInf(math.Float64frombits(middle)+delta, 0) {
			unsafe = middle
		} else {
			safe = middle
		}
	}
	return math.Float64frombits(safe)
}

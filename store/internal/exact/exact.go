// Package exact is the decimal arithmetic of the engines that compute in Go.
package exact

import "github.com/shopspring/decimal"

const places = 9

// Largest is the largest decimal that a column holds.
const Largest = "99999999999999999999999999999.999999999"

// Product multiplies, and rounds half away from zero, as every server does.
func Product(a, b decimal.Decimal) decimal.Decimal { return a.Mul(b).Round(places) }

// Mean divides a total by a count, and rounds half to even. It is 0 unless the count is above 0.
func Mean(total, count decimal.Decimal) decimal.Decimal {
	if !count.IsPositive() {
		return decimal.Decimal{}
	}
	mean, rest := total.QuoRem(count, places)
	past := rest.Abs().Shift(places).Mul(decimal.NewFromInt(2)).Cmp(count)
	if past > 0 || past == 0 && mean.Shift(places).BigInt().Bit(0) == 1 {
		return mean.Add(decimal.New(int64(total.Sign()), -places))
	}
	return mean
}

package model

import (
	"errors"
	"fmt"

	"github.com/shopspring/decimal"
)

// ErrCurrencyMismatch means that two amounts in different currencies were combined.
var ErrCurrencyMismatch = errors.New("the currencies differ")

// Money is an exact amount in one currency. As a value object, it is stored in
// the columns of the entity that has it.
type Money struct {
	Amount   decimal.Decimal
	Currency string `store:"size=3"`
}

// Plus returns the sum of two amounts of one currency.
func (m Money) Plus(other Money) (Money, error) {
	if m.Currency != other.Currency {
		return Money{}, fmt.Errorf("%w: %s and %s", ErrCurrencyMismatch, m.Currency, other.Currency)
	}
	return Money{m.Amount.Add(other.Amount), m.Currency}, nil
}

// Times returns the amount n times over.
func (m Money) Times(n int64) Money {
	return Money{m.Amount.Mul(decimal.NewFromInt(n)), m.Currency}
}

// String returns the amount as in "12.50 EUR".
func (m Money) String() string { return m.Amount.StringFixed(2) + " " + m.Currency }

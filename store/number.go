package store

import (
	"slices"

	"github.com/shopspring/decimal"

	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// Numeric is a field or a [Number] of M whose sum is an S, and whose average an A.
// Integers have int64 and a decimal; decimals and floats keep to their kind.
type Numeric[M, S, A any] interface {
	Term[M]
	number(*M, *S, *A) term
}

// Number is a [Computed] that can be summed and multiplied.
type Number[M, S, A any] struct{ Computed[M, S] }

func numberOf[M, S, A any](t term) Number[M, S, A] {
	return Number[M, S, A]{computed[M](widened[S](t))}
}

// widened returns a term with the Go type of a sum or of an average.
func widened[N any](t term) *typed[N] { return &typed[N]{t, numberCodec[N]()} }

func (n Number[M, S, A]) number(*M, *S, *A) term { return n.typed.argument() }

func numberTerm[M, S, A any](n Numeric[M, S, A]) term {
	if isNil(n) {
		return term{column: noColumn}
	}
	return n.number(nil, nil, nil)
}

// ViaNumber is [Via] for a number, which it widens to the type of its sum.
func ViaNumber[M, R, S, A any](relation ToOne[M, R], of Numeric[R, S, A]) Number[M, S, A] {
	return numberOf[M, S, A](relation.reach(numberTerm(of)))
}

// Sum is the total of a group's values, and 0 if it has none. It is exact, but for
// floats. A total that overflows S is ErrInvalid.
func (n Number[M, S, A]) Sum() Measure[M, S] {
	return Measure[M, S]{widened[S](n.typed.argument().measured("Sum", driver.Sum))}
}

// Avg is the average of a group's values, and NULL if it has none. A decimal is
// rounded half to even, at 9 places.
func (n Number[M, S, A]) Avg() Measure[M, A] {
	return Measure[M, A]{widened[A](n.typed.argument().measured("Avg", driver.Avg))}
}

// Times is the product with a number of the same kind, and NULL if either is. A decimal
// is rounded half away from zero, at 9 places. Neither factor may be a product itself.
func (n Number[M, S, A]) Times(other Numeric[M, S, A]) Number[M, S, A] {
	return numberOf[M, S, A](n.typed.argument().times("Times", numberTerm(other)))
}

// TimesInt is [Number.Times] with an integer.
func (n Number[M, S, A]) TimesInt(other Numeric[M, int64, decimal.Decimal]) Number[M, S, A] {
	return numberOf[M, S, A](n.typed.argument().times("TimesInt", numberTerm(other)))
}

func (t term) times(method string, other term) term {
	if t.hasProduct() || other.hasProduct() {
		// It will be refused. Kept whole, a term squared in a loop would double each time.
		return term{name: "a product of products", computed: &computation{fn: driver.Product}}
	}
	return apply(t.String()+"."+method+"("+other.String()+")", driver.Product, t, other)
}

func (t term) hasProduct() bool {
	return t.computed != nil && (t.computed.fn == driver.Product || slices.ContainsFunc(t.computed.args, term.hasProduct))
}

// productColumn checks a product, and returns its column or that of its overflow.
func (v *view) productColumn(expr *driver.Expr) (driver.Column, error) {
	if len(expr.Args) == 0 {
		return driver.Column{}, invalidf("a product has more than two factors")
	}
	a, b := &v.Columns[expr.Args[0]], &v.Columns[expr.Args[1]]
	if kinds.Of(a.Kind).Number == nil || b.Kind != a.Kind && b.Kind != value.KindInt {
		return driver.Column{}, fieldError(ErrInvalid, a, "cannot be multiplied by "+b.Field)
	}
	column := driver.Column{Name: "(" + a.Name + "*" + b.Name + ")", Kind: a.Kind, Nullable: a.Nullable || b.Nullable, Expr: expr}
	if expr.Func == driver.ProductOverflows {
		column.Name, column.Kind = "overflows"+column.Name, value.KindBool
	}
	return column, nil
}

// overflow returns the term that is true of the rows in which t overflows, if t can.
func (t term) overflow() (term, bool) {
	if t.computed == nil {
		return term{}, false
	}
	c, can := *t.computed, false
	switch c.fn { //nolint:exhaustive // No other can.
	case driver.Product:
		c.fn, can = driver.ProductOverflows, true
	case driver.Related:
		c.args = []term{{}}
		c.args[0], can = t.computed.args[0].overflow()
	}
	return term{name: t.name, computed: &c}, can
}

var (
	intCodec     = &codec[int64]{encode: value.Int[int64], decode: func(v value.Value) (int64, error) { return v.Int(), nil }}
	floatCodec   = &codec[float64]{encode: value.Float[float64], decode: func(v value.Value) (float64, error) { return v.Float(), nil }}
	decimalCodec = &codec[decimal.Decimal]{encode: value.Decimal, decode: func(v value.Value) (decimal.Decimal, error) { return v.Decimal(), nil }}
)

// numberCodec returns nil unless N is the type of a sum or of an average.
func numberCodec[N any]() *codec[N] {
	for _, candidate := range [...]any{intCodec, floatCodec, decimalCodec} {
		if c, ok := candidate.(*codec[N]); ok {
			return c
		}
	}
	return nil
}

package oracle

import (
	"cmp"
	"math"
	"math/big"
	"strings"
	"time"
	"unicode"

	"github.com/isostore/isostore/store/value"
)

const (
	decimalPlaces = 9
	foldedLength  = 1000 // of the characters that count in an order that ignores case
)

var largestDecimal = strings.Repeat("9", 29) + "." + strings.Repeat("9", decimalPlaces)

// compare orders two values of one kind, NULL first.
func compare(a, b value.Value) int {
	switch kind := a.Kind(); {
	case a == b:
		return 0
	case !a.Present():
		return -1
	case !b.Present():
		return 1
	case kind == value.KindFloat:
		return cmp.Compare(a.Float(), b.Float())
	case kind == value.KindDecimal:
		return exact(a).Cmp(exact(b))
	default: // A value is a number or a text, and has zero for the other.
		return cmp.Or(cmp.Compare(a.Int(), b.Int()), strings.Compare(a.Text(), b.Text()))
	}
}

// fold gives each letter's lower case, if simple case folding makes the two equal.
func fold(v value.Value) value.Value {
	return value.Optional(v.Present(), value.String(strings.Map(func(r rune) rune {
		if lower := unicode.ToLower(unicode.ToUpper(r)); strings.EqualFold(string(lower), string(r)) {
			return lower
		}
		return r
	}, v.Text())))
}

func foldedStart(v value.Value) value.Value {
	if runes := []rune(v.Text()); len(runes) > foldedLength {
		v = value.String(string(runes[:foldedLength]))
	}
	return fold(v)
}

func cut(v value.Value, unit Func) value.Value {
	if v.Kind() == value.KindDate {
		return value.Parse(v.Kind(), map[Func]string{Month: v.Text()[:len("2006-01")] + "-01", Year: v.Text()[:len("2006")] + "-01-01"}[unit])
	}
	t := v.Time()
	return value.Optional(v.Present(), value.Time(map[Func]time.Time{
		Hour:  time.Date(t.Year(), t.Month(), t.Day(), t.Hour(), 0, 0, 0, time.UTC),
		Day:   time.Date(t.Year(), t.Month(), t.Day(), 0, 0, 0, 0, time.UTC),
		Month: time.Date(t.Year(), t.Month(), 1, 0, 0, 0, 0, time.UTC),
		Year:  time.Date(t.Year(), time.January, 1, 0, 0, 0, 0, time.UTC),
	}[unit]))
}

// exact returns an integer or a decimal as a fraction.
func exact(v value.Value) *big.Rat {
	if v.Kind() == value.KindInt {
		return big.NewRat(v.Int(), 1)
	}
	n, _ := new(big.Rat).SetString(v.Text())
	return n
}

// result is the value of a term. One that overflows stands at the limit that it passed.
type result struct {
	value.Value

	overflows bool
}

// bounded rounds half away from zero.
func bounded(kind value.Kind, n *big.Rat) result {
	if kind == value.KindInt {
		switch {
		case n.Num().IsInt64():
			return result{Value: value.Int(n.Num().Int64())}
		case n.Sign() < 0:
			return result{value.Int[int64](math.MinInt64), true}
		}
		return result{value.Int[int64](math.MaxInt64), true}
	}
	text, sign := new(big.Rat).Abs(n).FloatString(decimalPlaces), ""
	if n.Sign() < 0 {
		sign = "-"
	}
	if len(text) > len(largestDecimal) {
		return result{value.Parse(kind, sign+largestDecimal), true}
	}
	return result{Value: value.Parse(kind, sign+text)}
}

func boundedFloat(f float64) result {
	if math.IsInf(f, 0) {
		return result{value.Float(math.Copysign(math.MaxFloat64, f)), true}
	}
	return result{Value: value.Float(f)}
}

func add(a, b value.Value) result {
	switch {
	case !a.Present():
		return result{}
	case a.Kind() == value.KindFloat:
		return boundedFloat(a.Float() + b.Float())
	}
	return bounded(a.Kind(), new(big.Rat).Add(exact(a), exact(b)))
}

func multiply(a, b value.Value) result {
	switch {
	case !a.Present() || !b.Present():
		return result{}
	case b.Kind() == value.KindFloat:
		return boundedFloat(a.Float() * b.Float())
	case a.Kind() == value.KindFloat:
		return boundedFloat(a.Float() * float64(b.Int()))
	}
	return bounded(a.Kind(), new(big.Rat).Mul(exact(a), exact(b)))
}

func total(values []value.Value) *big.Rat {
	sum := new(big.Rat)
	for _, v := range values {
		sum.Add(sum, exact(v))
	}
	return sum
}

// average rounds half to even.
func average(values []value.Value) value.Value {
	const scale = 1e9
	units := new(big.Rat).Mul(total(values), big.NewRat(scale, int64(len(values))))
	whole, rest := new(big.Int).DivMod(units.Num(), units.Denom(), new(big.Int))
	if half := rest.Lsh(rest, 1).Cmp(units.Denom()); half > 0 || half == 0 && whole.Bit(0) == 1 {
		whole.Add(whole, big.NewInt(1))
	}
	return bounded(value.KindDecimal, new(big.Rat).SetFrac(whole, big.NewInt(scale))).Value
}

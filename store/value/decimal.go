package value

import (
	"cmp"
	"strings"

	"github.com/shopspring/decimal"
)

// Spanner's NUMERIC is the narrowest decimal type, so it sets the digits for all.
const maxWholeDigits, maxFractionDigits = 29, 9

const tooManyDigits = "has more than 29 digits before the point or 9 after it"

// Decimal returns d as a value. More than 29 digits before the point, or 9
// after it, are invalid. Trailing zeros are not kept: 1.50 reads back as 1.5.
func Decimal(d decimal.Decimal) Value {
	if d.IsZero() {
		return Value{kind: KindDecimal, text: "0"}
	}
	// Spelling out 1e2000000000 would take gigabytes, so the magnitude goes first.
	// NumDigits can be one off, which leaves the exact check to parseDecimal.
	if magnitude := d.NumDigits() + int(d.Exponent()); magnitude > maxWholeDigits+1 || magnitude < -maxFractionDigits {
		return Invalid(tooManyDigits)
	}
	return parseDecimal(d.String())
}

// Decimal returns a decimal value.
func (v Value) Decimal() decimal.Decimal {
	d, err := decimal.NewFromString(v.text)
	if err != nil || d.IsZero() {
		return decimal.Decimal{}
	}
	return d
}

// parseDecimal drops the padding that engines add to plain decimal notation.
func parseDecimal(text string) Value {
	unsigned, negative := strings.CutPrefix(text, "-")
	whole, fraction, _ := strings.Cut(unsigned, ".")
	if !allDigits(whole) || !allDigits(fraction) || whole == "" || len(whole) > 1 && whole[0] == '0' {
		return Invalid("is not a decimal number")
	}
	fraction = strings.TrimRight(fraction, "0")
	if len(whole) > maxWholeDigits || len(fraction) > maxFractionDigits {
		return Invalid(tooManyDigits)
	}
	if whole == "0" && fraction == "" {
		return Value{kind: KindDecimal, text: "0"}
	}
	length := len(whole)
	if negative {
		length++
	}
	if fraction != "" {
		length += 1 + len(fraction)
	}
	return Value{kind: KindDecimal, text: text[:length]}
}

func allDigits(s string) bool {
	return !strings.ContainsFunc(s, func(r rune) bool { return r < '0' || r > '9' })
}

// compareDecimals orders two decimals as spelled by parseDecimal.
func compareDecimals(a, b string) int {
	a, aNegative := strings.CutPrefix(a, "-")
	b, bNegative := strings.CutPrefix(b, "-")
	switch {
	case aNegative && bNegative:
		a, b = b, a
	case aNegative:
		return -1
	case bNegative:
		return 1
	}
	aWhole, _, _ := strings.Cut(a, ".")
	bWhole, _, _ := strings.Cut(b, ".")
	return cmp.Or(cmp.Compare(len(aWhole), len(bWhole)), strings.Compare(a, b))
}

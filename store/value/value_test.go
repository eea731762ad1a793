package value_test

import (
	"math"
	"testing"
	"time"

	"github.com/shopspring/decimal"
	"pgregory.net/rapid"

	"github.com/isostore/isostore/store/value"
)

func TestEqualValuesHaveOneSpelling(t *testing.T) {
	late := time.Date(1969, 12, 31, 23, 59, 59, 999_999_999, time.UTC)
	for name, pair := range map[string][2]value.Value{
		"minus zero":     {value.Float(math.Copysign(0, -1)), value.Float(0.0)},
		"padded decimal": {value.Parse(value.KindDecimal, "-1.500000000"), value.Decimal(decimal.New(-15, -1))},
		"zero decimal":   {value.Parse(value.KindDecimal, "-0.000"), value.Decimal(decimal.New(0, 99))},
		"cut time":       {value.Time(late.In(time.FixedZone("", 3600))), value.Time(late.Add(-999))},
		"upper UUID":     {value.Parse(value.KindUUID, "000000AB-0000-0000-0000-000000000000"), value.UUID([16]byte{3: 0xab})},
	} {
		if pair[0] != pair[1] || pair[0].Kind() == value.KindInvalid {
			t.Errorf("%s: %v and %v", name, pair[0], pair[1])
		}
	}
}

func TestWhatSomeEngineCannotStoreIsInvalid(t *testing.T) {
	for name, v := range map[string]value.Value{
		"NaN": value.Float(math.NaN()), "NUL": value.String("a\x00"), "bad UTF-8": value.String("\xff"),
		"year 0": value.Time(time.Time{}.Add(-1)), "year 10000": value.Time(time.Date(10000, 1, 1, 0, 0, 0, 0, time.UTC)),
		"30 digits": value.Decimal(decimal.New(1, 29)), "10 places": value.Decimal(decimal.New(1, -10)),
		"vast exponent": value.Decimal(decimal.New(1, math.MaxInt32)), "bad JSON": value.RawJSON([]byte("{")),
		"bad UTF-8 in JSON": value.JSON([]string{"\xff"}),
	} {
		if v.Kind() != value.KindInvalid {
			t.Errorf("%s: got %v", name, v)
		}
	}
}

func TestDecimalsCompareAsNumbers(t *testing.T) {
	number := rapid.Custom(func(t *rapid.T) decimal.Decimal {
		return decimal.New(rapid.Int64().Draw(t, "digits"), rapid.Int32Range(-9, 10).Draw(t, "exponent"))
	})
	for seed := range 2000 {
		a, b := number.Example(2*seed), number.Example(2*seed+1)
		if got := value.Compare(value.Decimal(a), value.Decimal(b)); got != a.Cmp(b) || !value.Decimal(a).Decimal().Equal(a) {
			t.Fatalf("Compare(%v, %v) = %d, and the first reads back as %v", a, b, got, value.Decimal(a).Decimal())
		}
	}
}

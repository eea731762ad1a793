package value_test

import (
	"database/sql"
	"database/sql/driver"
	"errors"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/shopspring/decimal"

	"github.com/isostore/isostore/store/value"
)

// gives is a Valuer with a set result.
type gives struct {
	stored driver.Value
	err    error
}

func (g gives) Value() (driver.Value, error) { return g.stored, g.err }

func TestValuer(t *testing.T) {
	midnight := time.Date(2024, 2, 29, 0, 0, 0, 0, time.FixedZone("JST", 9*60*60))
	for name, c := range map[string]struct {
		kind   value.Kind
		stored driver.Value
		want   value.Value
	}{
		"nil":                {value.KindString, nil, value.Value{}},
		"a narrow integer":   {value.KindInt, int8(-3), value.Int(-3)},
		"bytes for a string": {value.KindString, []byte("é"), value.String("é")},
		"another Valuer":     {value.KindInt, sql.NullInt32{Int32: 7, Valid: true}, value.Int(7)},
		"a padded decimal":   {value.KindDecimal, "01.50", value.Decimal(decimal.New(15, -1))},
		"a date in its zone": {value.KindDate, midnight, value.Parse(value.KindDate, "2024-02-29")},
	} {
		if got := value.Valuer(c.kind, gives{stored: c.stored}); got != c.want {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
	for name, got := range map[string]value.Value{
		"an error":       value.Valuer(value.KindString, gives{"a", errors.New("secret")}),
		"another kind":   value.Valuer(value.KindInt, gives{stored: "secret"}),
		"a struct":       value.Valuer(value.KindString, gives{stored: struct{ secret string }{"secret"}}),
		"a time of day":  value.Valuer(value.KindDate, gives{stored: midnight.Add(time.Nanosecond)}),
		"malformed text": value.Valuer(value.KindString, gives{stored: []byte("secret\xff")}),
	} {
		if got.Kind() != value.KindInvalid || strings.Contains(got.Text(), "secret") {
			t.Errorf("%s: got %v, want an invalid value that quotes nothing", name, got)
		}
	}
}

// bytesOnly panics at a string, as a Scan written for one driver may.
type bytesOnly string

func (b *bytesOnly) Scan(stored any) error {
	*b = bytesOnly(stored.([]byte))
	return nil
}

func TestScanOffersBothFormsOfText(t *testing.T) {
	for _, text := range []string{"", "a"} {
		if got, err := value.Scan[bytesOnly](value.String(text)); err != nil || string(got) != text {
			t.Errorf("%q gave %q, %v", text, got, err)
		}
	}
	if _, err := value.Scan[bytesOnly](value.Int(1)); err == nil {
		t.Error("a panic gave no error")
	}
}

func TestDate(t *testing.T) {
	for _, d := range []value.CivilDate{{1, 1, 1}, {1582, 10, 10}, {2024, 2, 29}, {9999, 12, 31}} {
		if got := value.Date(d).Date(); got != d {
			t.Errorf("%v came back as %v", d, got)
		}
	}
	for _, d := range []value.CivilDate{{}, {0, 12, 31}, {2023, 2, 29}, {2024, 13, 1}, {2024, 1, 0}, {10_000, 1, 1}, {2024, 1, math.MaxInt}} {
		if got := value.Date(d); got.Kind() != value.KindInvalid {
			t.Errorf("%v was taken for %v", d, got)
		}
	}
}

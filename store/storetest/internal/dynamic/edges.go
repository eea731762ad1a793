package dynamic

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/google/uuid"
	"github.com/shopspring/decimal"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// Patterns are the short texts that some collation folds, some LIKE or GLOB
// expands, some driver takes for a placeholder, or some engine takes for a number.
var Patterns = []string{
	"", " ", "a", "A", "a ", "a\t", "ab", "Abc", "b", "B", "Z", "e", "é", "e\u0301", "ß", "ss",
	"😀", "😁", "\ud7ff", "\ue000", "\ufffd", "\U0010ffff", "a\U0010ffff", "\x01", "\x7f", "\r\n",
	"%", "_", "a%b", "a_b", `\`, `a\`, `\%`, "*", "[a]", "!", "'", `"`, "`", "?", "$1", "@p1", "--",
	"NULL", "{}", "0", "007", "1e3", "1.0", "2006-01-02 15:04:05",
}

// longLength is past the 65,535 bytes of MySQL's TEXT and BLOB.
const longLength = 70_000

// edges returns the values of the column's kind on which engines tend to differ.
// Not all of them fit the column.
func edges(c *driver.Column) []value.Value {
	size := c.Size
	if c.Long() {
		size = longLength
	}
	switch c.Kind {
	case value.KindBool:
		return each(value.Bool, false, true)
	case value.KindInt:
		return each(value.Int, 0, 1, -1, 2, 10, c.Min, c.Max, 1<<31, 1<<53, 1<<53+1, math.MaxInt64-1, math.MaxInt64, math.MinInt64)
	case value.KindFloat:
		return each(value.Float, 0, 1, -1, 0.1, 0.30000000000000004, 1.0/3, 1<<53, 1e21, 1e-7, 1e308,
			math.SmallestNonzeroFloat64, math.MaxFloat64, -math.MaxFloat64)
	case value.KindString:
		widest := strings.Repeat("😀", min(size, longLength/4)-1)
		return append(each(value.String, Patterns...), each(value.String, widest+"😀", widest+"a", widest+" ")...)
	case value.KindBytes:
		return parsed(c.Kind, "", "\x00", "\x00\x00", "a", "A", "a ", "a\x00", `\x41`, "\x7f", "\x80", "\xff", strings.Repeat("\xfe", size))
	case value.KindTime:
		return each(value.Time, time.Time{}, time.Time{}.Add(time.Microsecond), time.UnixMicro(-1), time.Unix(0, 0), time.Unix(1<<31, 0),
			time.Date(999, 12, 31, 0, 0, 0, 0, time.UTC), time.Date(1582, 10, 10, 0, 0, 0, 0, time.UTC),
			time.Date(2024, 3, 10, 2, 30, 0, 0, time.UTC), time.Date(2024, 3, 10, 2, 30, 0, 100_000_000, time.UTC),
			time.Date(9999, 12, 31, 23, 59, 59, 999_999_000, time.UTC))
	case value.KindDate:
		return parsed(c.Kind, "0001-01-01", "0099-12-31", "0999-12-31", "1582-10-10", "1969-12-31", "1970-01-01", "2024-02-29", "9999-12-31")
	case value.KindDecimal:
		nines := strings.Repeat("9", 29)
		return parsed(c.Kind, "0", "1", "-1", "2", "10", "-10", "0.1", "1.5", "0.000000001", "-0.000000001",
			"9007199254740992", "9007199254740993", nines+".999999998", nines+".999999999", "-"+nines+".999999999")
	case value.KindUUID:
		// MariaDB's own UUID type would sort the last two by their final group.
		return parsed(c.Kind, uuid.Nil.String(), uuid.Max.String(), "80000000-0000-4000-8000-000000000000",
			"00000001-0000-1000-8000-000000000002", "00000002-0000-1000-8000-000000000001")
	case value.KindJSON:
		return parsed(c.Kind, `null`, `{}`, `[]`, `""`, `0`, `true`, `"é😀'\\"`, `["a","A"]`, `[1,2]`, `{"b":"x","a":"y"}`,
			` { "b": 1, "a": 1.0, "a": 2 } `, `123456789012345678901234567890`, `"\u0000"`, strconv.Quote(strings.Repeat("x", size)))
	case value.KindNull, value.KindInvalid:
	}
	return nil
}

// plain returns the nth of a series of unremarkable values, all different where the kind allows.
func plain(c *driver.Column, n int) value.Value {
	switch c.Kind {
	case value.KindBool:
		return value.Bool(n%2 == 1)
	case value.KindInt:
		return value.Int(n)
	case value.KindFloat:
		return value.Float(float64(n) / 4)
	case value.KindTime:
		return value.Time(time.Date(2020, 1, 1+n, 12, 0, 0, 0, time.UTC))
	case value.KindDate:
		return value.DateOf(time.Date(2020, 1, 1+n, 0, 0, 0, 0, time.UTC))
	case value.KindDecimal:
		return value.Decimal(decimal.New(int64(n), -2))
	case value.KindUUID:
		return value.Parse(c.Kind, fmt.Sprintf("00000000-0000-4000-8000-%012d", n))
	case value.KindJSON:
		return value.Parse(c.Kind, strconv.Itoa(n))
	case value.KindString, value.KindBytes:
		return value.Parse(c.Kind, strconv.FormatInt(int64(n), 36))
	case value.KindNull, value.KindInvalid:
	}
	return value.Invalid("is of a kind that the suite has no values of")
}

// guesses are texts of the shapes that a Valid method or a conversion often asks for.
var guesses = each(value.String, "US", "JP", "USD", "EUR", "JPY", "en", "a@example.com", "b@example.com",
	"c@example.com", "https://example.com", "+15555550100", "9780000000002", "192.0.2.1", "192.0.2.10", "192.0.2.9", "2001:db8::1",
	"192.0.2.0/24", "192.0.2.1:80", "00000000-0000-4000-8000-000000000001", "00000000-0000-4000-8000-000000000002")

// fits reports whether the contract lets the column hold v, which is not NULL.
func fits(c *driver.Column, v value.Value) bool {
	return Storable(c, v) && c.Misread(v) == "" && (c.Valid == nil || c.Valid(v))
}

// picky reports whether the field's type has a say in what the column holds.
func picky(c *driver.Column) bool { return c.Valid != nil || c.Reread != nil }

// Storable reports whether the column could hold v, were it not for a Valid method or a conversion.
func Storable(c *driver.Column, v value.Value) bool {
	switch {
	case v.Kind() != c.Kind,
		c.Kind == value.KindInt && c.Max != 0 && (v.Int() < c.Min || v.Int() > c.Max),
		c.Kind == value.KindString && !c.Long() && utf8.RuneCountInString(v.Text()) > c.Size,
		c.Kind == value.KindBytes && !c.Long() && len(v.Text()) > c.Size:
		return false
	default:
		return true
	}
}

// blank reports whether v is no key at all, or asks for one to be filled in.
func blank(c *driver.Column, v value.Value) bool {
	return v == value.String("") || v == value.Bytes([]byte{}) || v == value.UUID(uuid.Nil) || c.Auto && v == value.Int(0)
}

// Refused returns values that a model could hold in the column, but the contract forbids.
func Refused(c *driver.Column) []value.Value {
	var refused []value.Value
	switch c.Kind {
	case value.KindString:
		refused = each(value.String, "a\x00", "\xff")
		if !c.Long() {
			refused = append(refused, value.String(strings.Repeat("x", c.Size+1)), value.String(strings.Repeat("x", c.Size)+" "))
		}
	case value.KindBytes:
		if !c.Long() {
			refused = append(refused, value.Bytes(make([]byte, c.Size+1)))
		}
	case value.KindFloat:
		refused = each(value.Float, math.NaN(), math.Inf(1))
	case value.KindTime:
		refused = each(value.Time, time.Time{}.Add(-1), time.Date(10_000, 1, 1, 0, 0, 0, 0, time.UTC))
	case value.KindDate:
		refused = each(value.Date, value.CivilDate{}, value.CivilDate{Year: 2023, Month: 2, Day: 29})
	case value.KindDecimal:
		refused = each(value.Decimal, decimal.New(1, 29), decimal.New(1, -10))
	case value.KindJSON:
		refused = each(value.RawJSON, []byte("{"))
	case value.KindBool, value.KindInt, value.KindUUID, value.KindNull, value.KindInvalid:
	}
	if picky(c) {
		candidates := edges(c)
		if i := slices.IndexFunc(candidates, func(v value.Value) bool { return !fits(c, v) && !replaced(c, v) }); i >= 0 {
			refused = append(refused, candidates[i])
		}
	}
	return refused
}

func each[T any](encode func(T) value.Value, items ...T) []value.Value {
	values := make([]value.Value, len(items))
	for i, item := range items {
		values[i] = encode(item)
	}
	return values
}

func parsed(kind value.Kind, texts ...string) []value.Value {
	return each(func(text string) value.Value { return value.Parse(kind, text) }, texts...)
}

// OtherCase returns a text that fits the column and differs from v only in case, or else v.
func OtherCase(c *driver.Column, v value.Value) value.Value {
	for _, text := range []string{strings.ToUpper(v.Text()), strings.ToLower(v.Text())} {
		if other := value.String(text); other != v && strings.EqualFold(text, v.Text()) && fits(c, other) {
			return other
		}
	}
	return v
}

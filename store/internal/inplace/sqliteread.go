package inplace

import (
	"cmp"
	sqldriver "database/sql/driver"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/google/uuid"
	"github.com/shopspring/decimal"

	"github.com/isostore/isostore/store/value"
)

// The functions that the SQLite engine registers for adopted tables.
const (
	ReadFunction  = "isostore_read"     // [Reader.Read]
	FloatFunction = "isostore_as_float" // [AsFloat]
)

// strictly comes before the name of a kind, to take fewer spellings of it.
const strictly = "strict "

// Reader reads the values of mixed types that other programs have put in SQLite's columns.
type Reader struct{ zone *zone }

// NewReader returns a reader for a database whose times without a zone are in this one.
func NewReader(location *time.Location) Reader { return Reader{newZone(location)} }

// Read takes the name of a kind, a value, the names of its table and its column, and the parts
// of its row's key. It returns the value as isostore would have stored it, or says where it is.
func (r Reader) Read(args []sqldriver.Value) (sqldriver.Value, error) {
	if len(args) < 4 {
		return nil, fmt.Errorf("%s takes at least four arguments", ReadFunction)
	}
	how, _ := args[0].(string)
	kind, strict := strings.CutPrefix(how, strictly)
	if read, ok := r.read(kind, strict, args[1]); ok {
		return read, nil
	}
	key := make([]string, len(args)-4)
	for i, part := range args[4:] {
		switch part.(type) {
		case string, []byte:
			key[i] = fmt.Sprintf("%q", part)
		default:
			key[i] = fmt.Sprint(part)
		}
	}
	return nil, fmt.Errorf("in the table %s, the row with the key %s has a value in the column %s that is ambiguous, or is no %s: set it to a plain one",
		args[2], strings.Join(key, ", "), args[3], kind)
}

func (r Reader) read(kind string, strict bool, cell sqldriver.Value) (_ sqldriver.Value, ok bool) {
	var text string
	switch cell := cell.(type) {
	case nil:
		return nil, true
	case int64:
		text = strconv.FormatInt(cell, 10)
	case float64:
		text = strconv.FormatFloat(cell, 'f', -1, 64)
	case string:
		text = cell
	case []byte:
		// No text is equal to a blob, so an index would miss it.
		if text = string(cell); strict || kind != "string" && kind != "uuid" {
			return nil, false
		}
	}
	switch kind {
	case "string":
		return text, utf8.ValidString(text)
	case "int":
		n, err := strconv.ParseInt(strings.TrimSpace(text), 10, 64)
		return n, err == nil
	case "float":
		f, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
		return f, err == nil && looksLikeNumber.MatchString(text)
	case "bool":
		b, ok := booleans[strings.ToLower(text)]
		return b, ok
	case "decimal":
		return readDecimal(cell, text)
	case "uuid":
		id, err := uuid.Parse(text)
		if raw, isBlob := cell.([]byte); isBlob && err != nil {
			id, err = uuid.FromBytes(raw)
		}
		return id.String(), err == nil && (!strict || id.String() == text)
	case "time":
		v := r.readTime(cell, strict)
		return v.Time().Format("2006-01-02 15:04:05.000000"), v.Kind() == value.KindTime
	case "date":
		t, _, ok := parseTime(text)
		v := value.DateOf(t)
		return v.Text(), ok && v.Kind() == value.KindDate
	}
	return nil, false
}

var booleans = map[string]int64{"1": 1, "t": 1, "true": 1, "y": 1, "yes": 1, "0": 0, "f": 0, "false": 0, "n": 0, "no": 0}

// readDecimal takes as many digits of a float as SQLite itself shows: 0.1 + 0.2 is 0.3.
func readDecimal(cell sqldriver.Value, text string) (string, bool) {
	if f, isFloat := cell.(float64); isFloat {
		text = strconv.FormatFloat(f, 'g', floatDigits, 64)
	}
	d, err := decimal.NewFromString(strings.TrimSpace(text))
	v := value.Decimal(d)
	return v.Text(), err == nil && v.Kind() == value.KindDecimal
}

// AsFloat takes a decimal and the names of its table and its column, and returns the
// float that is read back as it.
func AsFloat(args []sqldriver.Value) (sqldriver.Value, error) {
	text, isText := args[0].(string)
	if !isText {
		return args[0], nil
	}
	if v := value.Parse(value.KindDecimal, text); v.Kind() != value.KindDecimal || !fitsFloat(v) {
		return nil, fmt.Errorf("the column %s.%s keeps numbers as floats, and would round the value: use at most 15 digits, or declare the column TEXT", args[1], args[2])
	}
	return strconv.ParseFloat(text, 64)
}

// A number is a time only in the ranges that tell its unit.
const (
	leastJulianDay    = 1721426 // the year 1
	mostJulianDay     = 5373484 // 9999
	julianEpoch       = 2440587.5
	leastSeconds      = 1e8 // 1973. A smaller one may be a date such as 20240131.
	leastMilliseconds = 1e11
	mostMilliseconds  = 1e14
)

// readTime returns NULL for what is ambiguous. If strict is set, a number counts seconds.
func (r Reader) readTime(cell sqldriver.Value, strict bool) value.Value {
	var n float64
	switch cell := cell.(type) {
	case int64:
		n = float64(cell)
	case float64:
		n = cell
	case string:
		t, zoned, ok := parseTime(cell)
		if ok && !zoned {
			return r.zone.instant(value.Time(t))
		}
		return value.Optional(ok, value.Time(t))
	}
	switch {
	case strict && (n != math.Trunc(n) || math.Abs(n) >= leastMilliseconds):
	case strict, n == 0, leastSeconds <= n && n < leastMilliseconds:
		return value.Time(time.UnixMicro(int64(math.Round(n * 1e6))))
	case leastMilliseconds <= n && n < mostMilliseconds:
		return value.Time(time.UnixMilli(int64(n)))
	case leastJulianDay <= n && n <= mostJulianDay: // SQLite keeps these to the millisecond.
		return r.zone.instant(value.Time(time.UnixMilli(int64(math.Round((n - julianEpoch) * float64(day.Milliseconds()))))))
	}
	return value.Value{}
}

// timeSpelling has the forms of SQLite's own functions, of RFC 3339, and of Go's Time.String.
var timeSpelling = regexp.MustCompile(
	`^(\d{4}-\d\d-\d\d)(?:[ T](\d\d:\d\d)(:\d\d(?:\.\d+)?)? ?(?:(Z|UTC)|([-+]\d\d):?(\d\d)?(?: [-+\w]+)?(?: m=\S+)?)?)?$`)

func parseTime(text string) (_ time.Time, zoned, ok bool) {
	part := timeSpelling.FindStringSubmatch(text)
	if part == nil || strings.HasPrefix(text, "0000") {
		return time.Time{}, false, false
	}
	t, err := time.Parse(time.RFC3339, part[1]+"T"+cmp.Or(part[2], "00:00")+cmp.Or(part[3], ":00")+cmp.Or(part[5], "+00")+":"+cmp.Or(part[6], "00"))
	return t, part[4]+part[5] != "", err == nil
}

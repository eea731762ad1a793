package live

import (
	"encoding/json"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/isostore/isostore/internal/schema/backends"
)

// Class is a family of column types.
type Class uint8

// The classes.
const (
	Other Class = iota // no field can hold it
	Bool
	Int
	Float
	Decimal
	Text
	Enum
	Set // MySQL's: some of its labels, with commas between
	Bytes
	Instant   // a time that has a zone
	LocalTime // one that has none
	Date
	UUID
	JSON
	Untyped // on SQLite, a name that says nothing of the values
)

// Type is a column's type, taken apart.
type Type struct {
	Declared  string // as the engine spells it
	Base      string // that in lower case, without its numbers
	Class     Class
	Collation string

	// Length is the most characters of a text, bytes of a binary, or digits of a number. Zero is no limit.
	Length int
	// Scale is the most digits after the point, of a number or of a time's seconds, or else NoScale.
	Scale    int
	Min, Max int64 // of an integer
	MaxBytes int   // of a text or a binary that has no Length, if it is limited
	Labels   []string

	Padded  bool // values are filled up to the Length
	Single  bool // a float of 32 bits
	Inexact bool // its equality takes some different texts for the same
	Domain  bool // Declared is the type beneath the column's own
}

// NoScale is the [Type.Scale] of a type that does not round.
const NoScale = -1 << 15

// microseconds is the scale of isostore's own times.
const microseconds = 6

var (
	typeNumbers = regexp.MustCompile(`\s*\(\s*(\d+|max)\s*(?:,\s*(-?\d+)\s*)?\)`)
	mysqlLabel  = regexp.MustCompile(`'((?:[^'\\]|''|\\.)*)'`)
	unescape    = strings.NewReplacer("''", "'", `\\`, `\`, `\n`, "\n", `\r`, "\r")
)

func parseType(backend, declared, collation, labels string) Type {
	t := Type{Declared: declared, Collation: collation, Scale: NoScale, Min: math.MinInt64, Max: math.MaxInt64}
	lower := strings.ToLower(declared)
	t.Base = typeNumbers.ReplaceAllString(lower, "")
	numbers := typeNumbers.FindStringSubmatch(lower)
	if numbers != nil {
		t.Length, _ = strconv.Atoi(numbers[1]) // MAX is no limit.
		if scale, err := strconv.Atoi(numbers[2]); err == nil {
			t.Scale = scale
		}
	}
	switch backend {
	case backends.MySQL:
		t.readMySQL()
	case backends.PostgreSQL:
		t.readPostgreSQL(labels, numbers != nil)
	case backends.Spanner:
		t.readSpanner()
	case backends.SQLite:
		t.readSQLite()
	}
	if t.Class == Decimal && t.Length > 0 && t.Scale == NoScale {
		t.Scale = 0
	}
	return t
}

// integer makes the type one of so many bits. No value has more than 63 besides its sign.
func (t *Type) integer(bits int, unsigned bool) {
	if t.Class = Int; unsigned {
		t.Min, t.Max = 0, math.MaxInt64>>max(63-bits, 0)
	} else {
		t.Min, t.Max = math.MinInt64>>(64-bits), math.MaxInt64>>(64-bits)
	}
}

func (t *Type) readMySQL() {
	unsigned := strings.Contains(t.Base, " unsigned")
	t.Base = t.Base[:strings.IndexAny(t.Base+" ", " (")]
	switch t.Base {
	case "tinyint", "smallint", "mediumint", "int", "bigint":
		t.integer(map[string]int{"tinyint": 8, "smallint": 16, "mediumint": 24, "int": 32, "bigint": 64}[t.Base], unsigned)
		if t.Base == "tinyint" && t.Length == 1 {
			t.Class = Bool
		}
	case "bit":
		if t.integer(t.Length, true); t.Length == 1 {
			t.Class = Bool
		}
	case "year":
		t.Class, t.Min, t.Max = Int, 0, 2155
	case "float", "double":
		t.Class, t.Single = Float, t.Base == "float"
	case "decimal":
		t.Class = Decimal
	case "char", "varchar", "tinytext", "text", "mediumtext", "longtext":
		t.Class, t.Padded = Text, t.Base == "char"
	case "binary", "varbinary", "tinyblob", "blob", "mediumblob", "longblob":
		t.Class, t.Padded = Bytes, t.Base == "binary"
	case "enum", "set":
		t.Class, t.Length = map[string]Class{"enum": Enum, "set": Set}[t.Base], 0
		for _, match := range mysqlLabel.FindAllStringSubmatch(t.Declared, -1) {
			t.Labels = append(t.Labels, unescape.Replace(match[1]))
		}
	case "datetime":
		t.Class, t.Scale, t.Length = LocalTime, t.Length, 0
	case "timestamp":
		t.Class, t.Scale, t.Length = Instant, t.Length, 0
	case "date":
		t.Class = Date
	case "json":
		t.Class = JSON
	case "uuid":
		t.Class = UUID
	}
	t.MaxBytes = map[string]int{"tinytext": 255, "tinyblob": 255, "text": 65535, "blob": 65535}[t.Base]
	// Every other collation ignores at least the spaces at the end.
	t.Inexact = t.Collation != "" && !strings.HasSuffix(t.Collation, "0900_bin") && !strings.HasSuffix(t.Collation, "nopad_bin")
}

func (t *Type) readPostgreSQL(labels string, hasNumbers bool) {
	if json.Unmarshal([]byte(labels), &t.Labels) == nil {
		t.Class, t.Length = Enum, 0
		return
	}
	switch t.Base {
	case "boolean":
		t.Class = Bool
	case "smallint", "integer", "bigint":
		t.integer(map[string]int{"smallint": 16, "integer": 32, "bigint": 64}[t.Base], false)
	case "real", "double precision":
		t.Class, t.Single = Float, t.Base == "real"
	case "numeric":
		t.Class = Decimal
	case "text", "character varying", "character", "bpchar", "citext":
		t.Class, t.Padded, t.Inexact = Text, t.Base == "character" || t.Base == "bpchar", t.Base == "citext"
	case "bytea":
		t.Class = Bytes
	case "timestamp with time zone", "timestamp without time zone":
		if t.Class, t.Scale, t.Length = Instant, t.Length, 0; strings.Contains(t.Base, "without") {
			t.Class = LocalTime
		}
		if !hasNumbers {
			t.Scale = microseconds
		}
	case "date":
		t.Class = Date
	case "uuid":
		t.Class = UUID
	case "json", "jsonb":
		t.Class = JSON
	}
}

func (t *Type) readSpanner() {
	t.Class = map[string]Class{
		"bool": Bool, "int64": Int, "float64": Float, "float32": Float, "numeric": Decimal, "string": Text,
		"bytes": Bytes, "timestamp": Instant, "date": Date, "json": JSON,
	}[t.Base]
	t.Single = t.Base == "float32"
}

// readSQLite goes by what people mean by a name. SQLite itself enforces none of it.
func (t *Type) readSQLite() {
	switch {
	case t.mentions("bool"):
		t.Class = Bool
	case t.mentions("datetime", "timestamp"):
		t.Class = LocalTime
	case t.Base == "date":
		t.Class = Date
	case t.mentions("json"):
		t.Class = JSON
	case t.mentions("decimal", "numeric", "money"):
		t.Class = Decimal
	case t.mentions("blob"):
		t.Class = Bytes
	case t.Affinity() == Other || t.Affinity() == Decimal:
		t.Class = Untyped
	default:
		t.Class = t.Affinity()
	}
}

// Affinity returns what SQLite turns a value into, if it can: Int, Float, Text, Decimal
// for either kind of number, or Other if it leaves values alone.
func (t *Type) Affinity() Class {
	switch {
	case t.mentions("int"):
		return Int
	case t.mentions("char", "clob", "text"):
		return Text
	case t.mentions("blob"), t.Base == "", t.Base == "any":
		return Other
	case t.mentions("real", "floa", "doub"): //nolint:misspell // SQLite looks for these letters.
		return Float
	}
	return Decimal
}

func (t *Type) mentions(words ...string) bool {
	return slices.ContainsFunc(words, func(word string) bool { return strings.Contains(t.Base, word) })
}

// Package kinds is the one table of value kinds. Code that treats kinds differently
// reads a field of the kind's row, or switches over its [Form].
package kinds

import (
	"math"
	"slices"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store/value"
)

// Form is how a value is held, and so how it travels to an engine and into a cursor.
// Many kinds share Text. Each other form has one kind, whose accessor has its name.
type Form uint8

// The forms.
const (
	None Form = iota // of an invalid value, and of a number that is no kind
	Null
	Bool
	Int
	Float
	Time
	Bytes
	Text // in one spelling, which every engine takes and gives back
)

// Kind is what the runtime, the engines, the generator and the suite all know of one.
type Kind struct {
	Kind value.Kind
	Name string // in db/schema.json
	Form Form

	Zero        value.Value // of the Go type
	ZeroIsBlank bool        // Zero is no key
	FreeText    bool        // a message quotes it

	// A value takes at most Width bytes of a row or an index, and UnitWidth more for each
	// unit of its column's size. Only a kind with a UnitWidth has a size.
	Width, UnitWidth int

	Number *Number // nil if nothing can be added to it

	MySQL, PostgreSQL, Spanner, SQLite SQL

	Go                 Go
	SQLRow, SpannerRow RowModel

	parse func(text string) value.Value // if value.Parse does not read what a person writes
}

// SQL is how one backend spells a kind.
type SQL struct {
	Type    string // of a column; the long form, if the kind has a size
	Sized   string // the format of the type that has a size, if there is one
	Literal string // what comes before a quoted literal
	Select  string // the template of a {column} in a select list, if it needs one

	List string // on MySQL the type of a JSON list's elements, and on PostgreSQL the cast of an array
	OID  uint32 // on PostgreSQL, the type that an array's elements are sent as
}

// The MySQL list types that depend on the values.
const (
	ListOfText   = "VARCHAR"    // as long as the longest, or else hashed
	ListOfHashes = "BINARY(64)" // SHA-256, in hex
)

// Go is how generated code spells a kind.
type Go struct {
	Constant, Constructor string // in package value
	Accessor              string // the method of a Value that reads it back

	Parameter string // the constructor's type, unless it is generic and so takes a named type as it is
	Import    string // the package of the accessor's type, if it has one
	Null      string // the X of the null.X that holds that type, if it is not a basic one
	Field     string // the type in package store that offers the operators
}

// RowModel is how a row model holds a kind. The formats take an expression.
type RowModel struct {
	Plain, Optional string // Go types
	Member          string // of Optional; empty if nil is its NULL
	Encode, Decode  string // from Plain to a Value, and back
}

// byNumber spares the paths that every value takes a map lookup and a bounds check.
var byNumber = func() (rows [math.MaxUint8 + 1]*Kind) {
	unknown := &Kind{Kind: value.KindInvalid}
	for i := range rows {
		rows[i] = unknown
	}
	for kind, row := range table() {
		row.Kind = kind
		rows[kind] = row
	}
	return rows
}()

// Of returns the kind's row, which must not be changed. A number that is no kind has the form None.
func Of(kind value.Kind) *Kind { return byNumber[kind] }

// All returns the kinds that a column can have, in the order of their numbers.
func All() (all []*Kind) {
	for _, k := range byNumber {
		if k.Storable() {
			all = append(all, k)
		}
	}
	return all
}

// Names returns the names of [All].
func Names() (names []string) {
	for _, k := range All() {
		names = append(names, k.Name)
	}
	return names
}

// Named returns the kind that has the name, if one does.
func Named(name string) (value.Kind, bool) {
	if i := slices.Index(Names(), name); i >= 0 {
		return All()[i].Kind, true
	}
	return value.KindNull, false
}

// Storable reports whether a column can have the kind.
func (k *Kind) Storable() bool { return k.Form != None && k.Form != Null }

// Sized reports whether a column of the kind can have a size.
func (k *Kind) Sized() bool { return k.UnitWidth > 0 }

// On returns the kind's spelling on a backend, which is empty if that has no SQL.
func (k *Kind) On(backend string) SQL {
	switch backend {
	case backends.MySQL:
		return k.MySQL
	case backends.PostgreSQL:
		return k.PostgreSQL
	case backends.Spanner:
		return k.Spanner
	case backends.SQLite:
		return k.SQLite
	}
	return SQL{}
}

package oracle

import (
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// Relation leads from a row to those of Table whose columns To equal its columns From.
type Relation struct {
	Name     string
	Position int // among the relations that can be loaded
	Table    *driver.Table
	From, To []int

	// Through, if set, is a link table whose columns From refer to the row, and To to the related one.
	Through *Relation

	// Each narrows an owned slice to the one child that a row of a Select stands for.
	Each bool
}

// Func is how a term gets its value.
type Func uint8

// Each row has a value for those before Rows. The others are measures, of a group.
const (
	Field Func = iota
	Via        // its argument, of the one related row
	Count      // of the related rows
	Fold
	Hour
	Day
	Month
	Year
	Times

	Rows
	Sum // not of floats, nor is Avg, since their last bits depend on the engine
	Avg
	Min
	Max
	CountDistinct
)

// Term is a column, or a function of other terms.
type Term struct {
	Func     Func
	Table    *driver.Table // of a Field
	Column   int
	Relation *Relation
	Args     []Term
}

// Describe returns the column of a Field.
func (t Term) Describe() *driver.Column { return &t.Table.Columns[t.Column] }

// IsMeasure reports whether the term sums up a group.
func (t Term) IsMeasure() bool { return t.Func >= Rows }

// Kind returns the kind of the term's values.
func (t Term) Kind() value.Kind {
	switch t.Func { //nolint:exhaustive // The others have the kind of their argument.
	case Field:
		return t.Describe().Kind
	case Count, Rows, CountDistinct:
		return value.KindInt
	case Avg:
		return value.KindDecimal
	}
	return t.Args[0].Kind()
}

// Op is the name of the method that makes a condition.
type Op string

// The operators.
const (
	All Op = "" // the zero Spec
	And Op = "And"
	Or  Op = "Or"
	Not Op = "Not"
	Has Op = "Has"

	Eq        Op = "Eq"
	Ne        Op = "Ne"
	Lt        Op = "Lt"
	Le        Op = "Le"
	Gt        Op = "Gt"
	Ge        Op = "Ge"
	IsNull    Op = "IsNull"
	IsNotNull Op = "IsNotNull"

	// These apply only to a Field.
	In            Op = "In"
	NotIn         Op = "NotIn"
	HasPrefix     Op = "HasPrefix"
	HasSuffix     Op = "HasSuffix"
	Contains      Op = "Contains"
	EqFold        Op = "EqFold"
	HasPrefixFold Op = "HasPrefixFold"
	HasSuffixFold Op = "HasSuffixFold"
	ContainsFold  Op = "ContainsFold"
)

// Cond is a spec.
type Cond struct {
	Op       Op
	Term     Term
	Values   []value.Value
	Other    *Term // the Field that a Field is compared with, in place of a value
	Relation *Relation
	Parts    []Cond
}

// Order is one term of an order.
type Order struct {
	Term Term
	Desc bool
}

// Filter is a field of a query struct, which is not set if its value is NULL.
type Filter struct {
	Column int
	Value  value.Value
}

// Query is a Get or a List query.
type Query struct {
	Filters []Filter
	Where   Cond
	OrderBy []Order
	With    []Load
	Preload []*Relation // all that the entity has, if the option is set

	Limit, Offset, Page *uint64

	OrFail, IncludeDeleted, ForUpdate, SkipLocked bool
}

// Load is an entry of With.
type Load struct {
	Relation *Relation
	Query    Query
}

// Selection is a Select query.
type Selection struct {
	From          *Relation
	Terms         []Term
	Where, Having Cond
	OrderBy       []Order
	Limit, Offset uint64

	Distinct, IncludeDeleted bool
}

// Assignment is a Set, or with a NULL a SetNull, unless it says otherwise.
type Assignment struct {
	Column int
	Value  value.Value
	Add    bool
	From   *int // the column of a SetField
}

// Conflict is what an Upsert does with a row that has a model's values in the columns On.
type Conflict struct {
	On              []int
	Update          []int
	Replace, Ignore bool
}

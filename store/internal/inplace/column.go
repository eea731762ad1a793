package inplace

import (
	"time"

	"github.com/isostore/isostore/internal/schema/live"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// Stored is the template of a column as it is.
const Stored = "{column}"

// Column says how a real column stands in for a field's. Its templates are SQL, in which
// {column} is the real column, {value} a value of the field's kind, and {key} the row's key.
type Column struct {
	*live.Column

	// Value is the column as isostore would have made it. No index serves it, unless it is Stored.
	Value string
	// Select, if set, goes around the Value in a select list.
	Select string
	// Order, if set, compares and sorts as the Value does, and an index may serve it.
	Order string

	// Equal is set if the column equals the Operand of each value that it holds, though
	// perhaps of others too. That test uses its index, and the Value then decides.
	Equal   bool
	Operand string // if set, the template of a value that is compared with the column or the Order
	// Around, if set, serves for want of Equal: the column holds v as something between
	// the two, which rise with v.
	Around func(v value.Value) (low, high value.Value)
	// Stray, if set, is the test for what Equal and Around overlook.
	Stray string

	Encode func(value.Value) value.Value // if set, gives what is sent to be written
	Write  string                        // if set, the template of a value that is written

	field  *driver.Column
	checks []check
	// reshapes is set if the column would change some values, and not refuse them.
	reshapes bool
	step     time.Duration // between two times that it holds
}

// check says how the column would change a value, or nothing if it would not. That
// completes a sentence about the column, and does not quote the value.
type check func(value.Value) string

func newColumn(column *live.Column, field *driver.Column) *Column {
	return &Column{Column: column, field: field, Value: Stored, Order: Stored, Equal: true, step: time.Microsecond}
}

// Exact reports whether the column's own equality is the contract's.
func (c *Column) Exact() bool { return c.Order == Stored || c.Equal && !c.Inexact && c.Stray == "" }

// Holds reports whether the column would give the value back as it is.
func (c *Column) Holds(v value.Value) bool { return c.refusal(v) == "" }

func (c *Column) refusal(v value.Value) string {
	switch {
	case v.Kind() == c.field.Kind:
		for _, check := range c.checks {
			if reason := check(v); reason != "" {
				return reason
			}
		}
	case !v.Present() && !c.Nullable:
		return "cannot be NULL: set the field"
	}
	return ""
}

// readAs gives the column a Value that neither sorts nor equals as the column does.
func (c *Column) readAs(template string) { c.Value, c.Order, c.Equal = template, "", false }

// convert has every value go through a template on its way to the column.
func (c *Column) convert(template string) { c.Operand, c.Write = template, template }

// require adds a check of what the server would not always refuse by itself.
func (c *Column) require(holds func(value.Value) bool, otherwise string) {
	c.reshapes = true
	c.checks = append(c.checks, func(v value.Value) string {
		if holds(v) {
			return ""
		}
		return otherwise
	})
}

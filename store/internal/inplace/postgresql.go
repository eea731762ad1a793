package inplace

import (
	"github.com/isostore/isostore/internal/schema/live"
	"github.com/isostore/isostore/store/value"
)

const postgresText = `({column}::text COLLATE "C")`

// onPostgreSQL casts parameters, which would otherwise take the type of the column beside them.
func (c *Column) onPostgreSQL(zone *zone) {
	c.limit(zone)
	switch kind := c.field.Kind; {
	case c.Class == live.Int && kind == value.KindBool:
		c.readAs("({column} <> 0)")
		c.Around, c.Stray, c.Write = c.aroundBool, "{column} < 0", "{value}::boolean::int"
	case c.Class == live.Int && c.Base != "bigint":
		c.Operand = "{value}::bigint"
	case kind == value.KindFloat && c.Class == live.Decimal:
		c.readAs("{column}::float8")
	case c.Single:
		c.Value, c.Operand = "{column}::float8", "{value}::float8"
	case kind == value.KindTime && c.Class != live.Instant:
		c.postgresTime(zone)
	case c.Class == live.JSON:
		c.readAs(postgresText)
		c.Write = "{value}::text::" + c.Base
	case c.Class == live.Enum:
		c.Value, c.Order, c.Equal = postgresText, "", !c.Domain // A domain over an enum has no operators.
		c.convert("{value}::text::" + c.Declared)
	case c.Class == live.UUID && kind == value.KindString:
		c.Value, c.Order = postgresText, ""
		c.convert("{value}::text::uuid")
	case c.Class == live.Text && c.Padded:
		c.Value, c.Order = postgresText, ""
		c.convert("{value}::text::bpchar")
	case c.Class == live.Text && c.Base == "citext":
		c.Value, c.Order = postgresText, ""
		c.convert("{value}::text::" + c.Declared)
	case c.Class == live.Text && c.Collation != "C":
		c.Value, c.Order = postgresText, ""
	}
}

func (c *Column) postgresTime(zone *zone) {
	if zone == nil && c.Class == live.LocalTime {
		return // The session is in UTC.
	}
	at := " AT TIME ZONE '" + zone.String() + "')"
	c.readAs("({column}::timestamp" + at)
	c.Write, c.Around = "({value}::timestamptz"+at, func(v value.Value) (low, high value.Value) { return v, v }
	if zone != nil {
		c.Around = zone.around
	}
}

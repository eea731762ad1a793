package inplace

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"time"

	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/internal/schema/live"
	"github.com/isostore/isostore/store/value"
)

// A column of SQLite's holds values of any type. These tests pick out some by the
// index, in which numbers come before texts.
const (
	anyNumber = "{column} < ''"
	anyText   = "{column} >= ''"
)

// onSQLite reads a column through [ReadFunction]. One that has an index is read strictly
// where it can be, so that the index's order holds for all that is read.
func (c *Column) onSQLite(table string, indexed bool, zone *zone) {
	affinity := c.Affinity()
	numeric := affinity != live.Text && affinity != live.Other
	read := func(how string) string { return readCall(how, table, c.Name) }
	unless := func(types, how string) string {
		return "iif(typeof({column}) IN (" + types + ", 'null'), {column}, " + read(how) + ")"
	}
	same := func(v value.Value) (low, high value.Value) { return v, v }
	switch kind := c.field.Kind; kind { //nolint:exhaustive // No column has the others.
	case value.KindInt, value.KindFloat:
		c.Value = unless(map[bool]string{true: "'integer'", false: "'real'"}[kind == value.KindInt], kinds.Of(kind).Name)
		switch {
		case affinity == live.Other:
			c.Order, c.Around, c.Stray = "", same, anyText
		case affinity == live.Text:
			c.Order, c.Equal = "", false
			c.Encode = func(v value.Value) value.Value { return value.String(kinds.Format(v)) }
		case affinity == live.Float && kind == value.KindInt:
			c.require(func(v value.Value) bool { return max(v.Int(), -v.Int()) <= 1<<53 }, "would round the value to a float: declare the column INTEGER")
		}
	case value.KindBool:
		if c.readAs(read("bool")); affinity != live.Text {
			c.Around, c.Stray = same, anyText
		}
	case value.KindDecimal:
		c.sqliteDecimal(table, numeric)
	case value.KindTime:
		c.sqliteTime(table, zone)
	case value.KindDate:
		c.readAs(read("date"))
		c.Stray, c.Around = anyNumber, func(v value.Value) (low, high value.Value) { return value.String(v.Text()), afterDay(v.Text()) }
	case value.KindBytes:
		if indexed {
			c.Value = unless("'blob'", strictly+"bytes")
		} else {
			c.readAs("CAST({column} AS BLOB)")
		}
	case value.KindUUID:
		if c.readAs(read("uuid")); indexed {
			c.Value, c.Order, c.Equal, c.Inexact = read(strictly+"uuid"), "({column} COLLATE BINARY)", true, true
		}
	case value.KindString, value.KindJSON:
		if c.readAs("(" + unless("'text'", "string") + " COLLATE BINARY)"); indexed {
			c.Value, c.Equal, c.Inexact = "("+unless("'text'", strictly+"string")+" COLLATE BINARY)", true, true
		}
		switch {
		case numeric:
			c.require(survivesAsNumber, "would turn the value into a number: declare the column TEXT")
		case affinity == live.Other:
			c.Stray = anyNumber
		case indexed:
			c.Order = "({column} COLLATE BINARY)"
		}
	}
}

// readCall returns the template of a call of [ReadFunction]. The names go in hex, as they may hold any character.
func readCall(how, table, column string) string {
	return fmt.Sprintf("%s('%s', {column}, x'%x', x'%x', {key})", ReadFunction, how, table, column)
}

var looksLikeNumber = regexp.MustCompile(`^\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*$`)

func survivesAsNumber(v value.Value) bool {
	n, err := strconv.ParseInt(v.Text(), 10, 64)
	return err == nil && strconv.FormatInt(n, 10) == v.Text() || !looksLikeNumber.MatchString(v.Text())
}

func (c *Column) sqliteDecimal(table string, numeric bool) {
	c.readAs("(" + readCall("decimal", table, c.Name) + " COLLATE decimal)")
	if !numeric {
		return
	}
	c.require(fitsFloat, "keeps numbers as floats, and would round the value: use at most 15 digits, or declare the column TEXT")
	c.reshapes = false // The function that writes also checks a sum, and a copy.
	c.Write = fmt.Sprintf("%s({value}, x'%x', x'%x')", FloatFunction, table, c.Name)
	c.Stray, c.Around = anyText, func(v value.Value) (low, high value.Value) {
		f := v.Decimal().InexactFloat64()
		return value.Float(f - math.Abs(f)*1e-14), value.Float(f + math.Abs(f)*1e-14)
	}
}

// sqliteTime writes seconds since 1970 to a column of integers, and to any other the text that CURRENT_TIMESTAMP gives.
func (c *Column) sqliteTime(table string, zone *zone) {
	if c.Affinity() == live.Int {
		c.readAs(readCall(strictly+"time", table, c.Name))
		c.holdEvery(time.Second)
		c.require(func(v value.Value) bool { return max(v.Time().Unix(), -v.Time().Unix()) < leastMilliseconds },
			"holds seconds since 1970, and this many would pass for milliseconds: use a time before the year 5138")
		c.Encode = func(v value.Value) value.Value { return value.Int(v.Time().Unix()) }
		c.Stray, c.Around = anyText, func(v value.Value) (low, high value.Value) { return c.Encode(v), c.Encode(v) }
		return
	}
	layout := "2006-01-02 15:04:05.999999"
	if c.readAs(readCall("time", table, c.Name)); c.Class == live.Date {
		layout = time.DateOnly
		c.limitTime(zone)
	} else {
		c.limitToZone(zone)
	}
	c.Encode = func(v value.Value) value.Value { return value.String(zone.wall(v).Time().Format(layout)) }
	// Every spelling starts with the date, in a zone that is less than a day away.
	c.Stray, c.Around = anyNumber, func(v value.Value) (low, high value.Value) {
		const seconds = int64(day / time.Second)
		return value.String(shift(v, -seconds).Time().Format(time.DateOnly)), afterDay(shift(v, seconds).Time().Format(time.DateOnly))
	}
}

// afterDay returns a text that follows every spelling of a time on the date.
func afterDay(date string) value.Value { return value.String(date + "~") }

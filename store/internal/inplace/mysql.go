package inplace

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
	"unicode"

	"golang.org/x/text/encoding/charmap"

	"github.com/isostore/isostore/internal/schema/live"
	"github.com/isostore/isostore/store/value"
)

// MySQLByteCollation orders by bytes and does not pad. Each server skips the other's comment.
const MySQLByteCollation = " /*!80017 COLLATE utf8mb4_0900_bin */ /*M! COLLATE utf8mb4_nopad_bin */"

const mysqlText = "(CONVERT({column} USING utf8mb4)" + MySQLByteCollation + ")"

func (c *Column) onMySQL(zone *zone) {
	c.limit(zone)
	switch kind := c.field.Kind; {
	case kind == value.KindBool:
		c.readAs("({column} <> 0)")
		c.Around, c.Stray = c.aroundBool, "{column} < 0"
	case c.Base == "year": // It takes 24 for 2024, in a comparison too.
		c.require(func(v value.Value) bool { return v.Int() == 0 || v.Int() > 1900 }, "holds only 0 and the years from 1901: use one of those")
		c.Value, c.Order, c.Operand = "CAST({column} AS SIGNED)", "", "{value}"
	case c.Base == "bit":
		c.Value, c.Order = "CAST({column} AS SIGNED)", ""
	case kind == value.KindFloat && (c.Single || c.Class == live.Decimal):
		c.Value = "({column} + 0e0)"
	case kind == value.KindTime, kind == value.KindDate:
		c.mysqlTime(zone)
	case c.Class == live.JSON:
		c.readAs(mysqlText)
	case c.Class == live.UUID: // MariaDB's sorts its parts in another order.
		c.Value, c.Order = mysqlText, ""
	case c.Collation != "":
		c.mysqlText()
	}
}

func (c *Column) aroundBool(v value.Value) (low, high value.Value) {
	return value.Int(v.Int()), value.Int(v.Int() * c.Max)
}

func (c *Column) mysqlText() {
	if c.Class == live.Text && !c.Inexact {
		return
	}
	charset, _, _ := strings.Cut(c.Collation, "_")
	c.Value, c.Order, c.Operand = mysqlText, "", "(CONVERT({value} USING "+charset+") COLLATE "+c.Collation+")"
	if c.field.Kind == value.KindUUID {
		c.Value = "LOWER(" + mysqlText + ")"
	}
	if c.Class == live.Enum { // A server that was not strict has stored this for what the type does not list.
		listed := c.checks[0]
		c.checks[0] = func(v value.Value) string {
			if v.Text() == "" {
				return ""
			}
			return listed(v)
		}
	}
	if has := repertoireOf(charset); has != nil {
		c.require(func(v value.Value) bool { return !strings.ContainsFunc(v.Text(), func(r rune) bool { return !has(r) }) },
			"has the character set "+charset+", which lacks a character of the value: convert the column to utf8mb4")
	}
}

// repertoireOf knows the usual character sets. For the others, the server's refusal has to do.
func repertoireOf(charset string) func(rune) bool {
	switch charset {
	case "utf8", "utf8mb3", "ucs2":
		return func(r rune) bool { return r <= 0xFFFF }
	case "ascii":
		return func(r rune) bool { return r <= unicode.MaxASCII }
	case "latin1":
		return func(r rune) bool {
			_, ok := charmap.Windows1252.EncodeRune(r)
			return ok || slices.Contains([]rune{0x81, 0x8D, 0x8F, 0x90, 0x9D}, r)
		}
	}
	return nil
}

func (c *Column) mysqlTime(zone *zone) {
	c.Select = "CAST({column} AS CHAR)" // The driver would take 0000-00-00 for the year 1.
	if c.field.Kind == value.KindDate {
		return
	}
	if c.Class == live.Date {
		c.Value = "CAST({column} AS DATETIME(6))"
	}
	if c.Class == live.Instant {
		c.require(func(v value.Value) bool { return v.Time().Unix() > 0 && v.Time().Unix() <= math.MaxInt32 },
			"holds only the times from 1970 to January 2038: make the column a DATETIME")
	}
	switch {
	case zone == nil:
	case c.Class == live.Instant: // The session has the zone's present offset, for the sake of triggers and defaults.
		c.Value = "CONVERT_TZ({column}, @@session.time_zone, '+00:00')"
		c.convert("CONVERT_TZ({value}, '+00:00', @@session.time_zone)")
	default:
		c.readAs("(" + c.Value + " - INTERVAL " + zone.mysqlOffset() + " SECOND)")
		c.Around, c.Encode = zone.around, zone.wall
	}
}

// mysqlOffset returns the template of the offset that a time of the clocks has. CONVERT_TZ needs
// tables that few servers have loaded, and leaves a time before 1970 as it is.
func (z *zone) mysqlOffset() string {
	if len(z.changes) == 0 {
		return fmt.Sprint(z.offsets[0])
	}
	sinceYearZero := 366*int64(day/time.Second) - time.Time{}.Unix() // as TO_SECONDS counts
	var starts, offsets strings.Builder
	for i := range z.changes {
		fmt.Fprintf(&starts, ",%d", z.wallOfChange(i)+sinceYearZero)
		fmt.Fprintf(&offsets, ",%d", z.offsets[i+1])
	}
	return fmt.Sprintf("CAST(ELT(1 + INTERVAL(TO_SECONDS({column})%s),%d%s) AS SIGNED)", &starts, z.offsets[0], &offsets)
}

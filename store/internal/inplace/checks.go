package inplace

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/isostore/isostore/internal/schema/live"
	"github.com/isostore/isostore/store/value"
)

// floatDigits is how many digits of a decimal survive in a float.
const floatDigits = 15

// limit adds the checks that follow from a type, on the engines that enforce types.
func (c *Column) limit(zone *zone) {
	switch c.Class {
	case live.Int, live.Bool:
		if c.Min != math.MinInt64 || c.Max != math.MaxInt64 {
			c.require(func(v value.Value) bool { return c.Min <= v.Int() && v.Int() <= c.Max },
				fmt.Sprintf("holds only %d to %d: use a value in that range, or widen the column", c.Min, c.Max))
			c.reshapes = false
		}
	case live.Float, live.Decimal:
		c.limitDigits()
	case live.Text, live.Bytes:
		c.limitLength()
	case live.Enum:
		c.require(func(v value.Value) bool { return slices.Contains(c.Labels, v.Text()) }, "does not list the value: use one of its labels, or add this one")
	case live.Set:
		c.require(c.isSet, "holds only its own labels, each once and in its own order: spell the value so")
	case live.Instant, live.LocalTime, live.Date:
		c.limitTime(zone)
	case live.UUID:
		c.require(func(v value.Value) bool { return value.Parse(value.KindUUID, v.Text()).Text() == v.Text() },
			"would respell the value: give a UUID in lower case, with hyphens")
	case live.JSON, live.Untyped, live.Other:
	}
}

func (c *Column) limitDigits() {
	if c.Single {
		c.require(func(v value.Value) bool { return float64(float32(v.Float())) == v.Float() }, "would round the value to 32 bits: make the field a float32")
	}
	if c.Class == live.Decimal && c.field.Kind == value.KindFloat {
		c.require(fitsFloat, "would round the value: make the field a decimal.Decimal")
	}
	if c.Scale == live.NoScale {
		return
	}
	c.require(func(v value.Value) bool {
		whole, fraction := digitsOf(v)
		if c.Scale < 0 {
			return fraction == "" && (whole == "" || strings.HasSuffix(whole, strings.Repeat("0", -c.Scale)))
		}
		return len(fraction) <= c.Scale
	}, fmt.Sprintf("would round the value: round it to %d places first, or widen the column", c.Scale))
	c.require(func(v value.Value) bool {
		whole, _ := digitsOf(v)
		return len(whole) <= max(c.Length-c.Scale, 0)
	}, fmt.Sprintf("holds only %d digits before the point: use a smaller value, or widen the column", c.Length-c.Scale))
}

// digitsOf returns those of a decimal or a float, without the zeros at either end.
func digitsOf(v value.Value) (whole, fraction string) {
	text := v.Text()
	if v.Kind() == value.KindFloat {
		text = strconv.FormatFloat(v.Float(), 'f', -1, 64)
	}
	whole, fraction, _ = strings.Cut(strings.TrimLeft(text, "-0"), ".")
	return whole, fraction
}

func fitsFloat(v value.Value) bool {
	whole, fraction := digitsOf(v)
	return len(strings.TrimLeft(whole+fraction, "0")) <= floatDigits
}

// limitLength also stops a value that is too long only by spaces, which servers cut in silence.
func (c *Column) limitLength() {
	length, unit := func(v value.Value) int { return utf8.RuneCountInString(v.Text()) }, "characters"
	if c.Class == live.Bytes {
		length, unit = func(v value.Value) int { return len(v.Text()) }, "bytes"
	}
	const tooLong = "holds only %d %s: use a shorter value, or widen the column"
	if c.Length > 0 {
		c.require(func(v value.Value) bool { return length(v) <= c.Length }, fmt.Sprintf(tooLong, c.Length, unit))
	}
	if c.MaxBytes > 0 {
		c.require(func(v value.Value) bool {
			return len(v.Text()) <= c.MaxBytes || strings.HasPrefix(c.Collation, "latin") && length(v) <= c.MaxBytes
		}, fmt.Sprintf(tooLong, c.MaxBytes, "bytes"))
	}
	switch {
	case c.Padded && c.Class == live.Bytes:
		c.require(func(v value.Value) bool { return length(v) == c.Length }, fmt.Sprintf("would pad the value: give it %d bytes", c.Length))
	case c.Padded:
		c.require(func(v value.Value) bool { return !strings.HasSuffix(v.Text(), " ") }, "would drop the spaces that end the value: trim them first")
	}
}

func (c *Column) isSet(v value.Value) bool {
	rest := c.Labels
	for label := range strings.SplitSeq(v.Text(), ",") {
		i := slices.Index(rest, label)
		if i < 0 {
			return v.Text() == ""
		}
		rest = rest[i+1:]
	}
	return true
}

func (c *Column) limitTime(zone *zone) {
	if c.field.Kind != value.KindTime {
		return
	}
	if c.Class == live.Date {
		c.require(func(v value.Value) bool { return zone.wall(v).Int()%day.Microseconds() == 0 },
			"holds only days, and the value is not midnight in "+zone.String()+": make the field a civil.Date")
	} else if c.Scale >= 0 && c.Scale < 6 {
		c.holdEvery(time.Second / time.Duration(math.Pow10(c.Scale)))
	}
	if c.Class != live.Instant {
		c.limitToZone(zone)
	}
}

func (c *Column) holdEvery(step time.Duration) {
	c.step = step
	c.require(func(v value.Value) bool { return v.Int()%step.Microseconds() == 0 },
		fmt.Sprintf("would round the value: truncate it to %v first, or give the column more digits", step))
}

func (c *Column) limitToZone(zone *zone) {
	if zone != nil {
		c.require(func(v value.Value) bool { return zone.instant(zone.wall(v)) == v },
			"has no zone, and the clocks of "+zone.String()+" show this time twice, so it would be read back as the later: give the column a zone")
	}
}

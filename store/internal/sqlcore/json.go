package sqlcore

import (
	"encoding/hex"
	"strconv"

	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store/internal/render"
	"github.com/isostore/isostore/store/value"
)

// JSONArray returns n values as one parameter, for engines that have no arrays.
// Integers and bools are numbers, and bytes are in hex.
func JSONArray(n int, at func(int) value.Value, timeLayout string) string {
	array := []byte{'['}
	for i := range n {
		if i > 0 {
			array = append(array, ',')
		}
		array = appendJSON(array, at(i), timeLayout)
	}
	return string(append(array, ']'))
}

// JSONObjects returns rows as an array of objects, whose members are named by
// [render.ListColumn]. It leaves NULLs out, as older servers misread a JSON null.
func JSONObjects(rows []value.Row, timeLayout string) string {
	members := make([]string, len(rows[0]))
	for i := range members {
		members[i] = `"` + render.ListColumn(i) + `":`
	}
	array := []byte{'['}
	for i, row := range rows {
		if i > 0 {
			array = append(array, ',')
		}
		separator := byte('{') // The first value is a key's, which is never NULL.
		for j, v := range row {
			if v.Present() {
				array, separator = appendJSON(append(append(array, separator), members[j]...), v, timeLayout), ','
			}
		}
		array = append(array, '}')
	}
	return string(append(array, ']'))
}

func appendJSON(array []byte, v value.Value, timeLayout string) []byte {
	switch kinds.Of(v.Kind()).Form {
	case kinds.Bool, kinds.Int:
		return strconv.AppendInt(array, v.Int(), 10)
	case kinds.Float:
		return appendJSONString(array, kinds.Format(v))
	case kinds.Time:
		return appendJSONString(array, v.Time().Format(timeLayout))
	case kinds.Bytes:
		return appendJSONString(array, hex.EncodeToString(v.Bytes()))
	case kinds.Text:
		return appendJSONString(array, v.Text())
	case kinds.Null, kinds.None: // The renderer refuses the second.
	}
	return append(array, "null"...)
}

// JSONLength returns how many bytes a string adds to a [JSONArray].
func JSONLength(text string) int {
	length := len(`"",`) + len(text)
	for i := range len(text) {
		if needsEscape(text[i]) {
			length += len(`u0000`)
		}
	}
	return length
}

func appendJSONString(array []byte, text string) []byte {
	const digits = "0123456789abcdef"
	array = append(array, '"')
	for i := range len(text) {
		if c := text[i]; needsEscape(c) {
			array = append(array, '\\', 'u', '0', '0', digits[c>>4], digits[c&0xf])
		} else {
			array = append(array, c)
		}
	}
	return append(array, '"')
}

func needsEscape(c byte) bool { return c < ' ' || c == '"' || c == '\\' }

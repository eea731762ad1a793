package sqlcore

import (
	"strconv"

	"github.com/isostore/isostore/store/value"
)

// JSONArray returns a list as one parameter, for engines that have no arrays.
// Integers and bools are numbers; spell gives the text of any other value.
func JSONArray(values []value.Value, spell func(value.Value) string) string {
	array := []byte{'['}
	for i, v := range values {
		if i > 0 {
			array = append(array, ',')
		}
		if v.Kind() == value.KindInt || v.Kind() == value.KindBool {
			array = strconv.AppendInt(array, v.Int(), 10)
		} else {
			array = appendJSONString(array, spell(v))
		}
	}
	return string(append(array, ']'))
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

package sqlcore

import (
	"encoding/hex"
	"strconv"

	"github.com/isostore/isostore/internal/schema/kinds"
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
		switch v := at(i); kinds.Of(v.Kind()).Form {
		case kinds.Bool, kinds.Int:
			array = strconv.AppendInt(array, v.Int(), 10)
		case kinds.Float:
			array = appendJSONString(array, kinds.Format(v))
		case kinds.Time:
			array = appendJSONString(array, v.Time().Format(timeLayout))
		case kinds.Bytes:
			array = appendJSONString(array, hex.EncodeToString(v.Bytes()))
		case kinds.Text:
			array = appendJSONString(array, v.Text())
		case kinds.Null, kinds.None: // The renderer refuses the second.
			array = append(array, "null"...)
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

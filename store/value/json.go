package value

import (
	"encoding/json"
	"fmt"
	"strings"
)

// JSON returns v, encoded by encoding/json, as a value.
func JSON[T any](v T) Value {
	text, err := marshal(&v)
	if err != nil {
		return Invalid("cannot be encoded as JSON")
	}
	// encoding/json swaps malformed UTF-8 for this escape without a word. Where it
	// was written on purpose, in a nested RawMessage, it survives a round trip.
	if strings.Contains(text, `\ufffd`) {
		var back T
		if json.Unmarshal([]byte(text), &back) == nil {
			if again, _ := marshal(&back); strings.Count(again, `\ufffd`) < strings.Count(text, `\ufffd`) {
				return Invalid("is not valid UTF-8")
			}
		}
	}
	return checkedText(KindJSON, text)
}

func marshal[T any](v *T) (string, error) {
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(v)
	return strings.TrimSuffix(text.String(), "\n"), err
}

// RawJSON returns JSON text as a value, byte for byte. A nil slice is NULL.
// [Value.Bytes] reads it back.
func RawJSON[T ~[]byte](text T) Value {
	if text == nil {
		return Value{}
	}
	if !json.Valid(text) {
		return Invalid("is not valid JSON")
	}
	return checkedText(KindJSON, string(text))
}

// FromJSON decodes a value made by [JSON]. NULL gives the zero T.
func FromJSON[T any](v Value) (decoded T, err error) {
	if !v.Present() {
		return decoded, nil
	}
	if err := json.Unmarshal([]byte(v.text), &decoded); err != nil {
		return decoded, fmt.Errorf("decode stored JSON: %w", err)
	}
	return decoded, nil
}

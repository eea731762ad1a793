package value

import (
	"encoding/json"
	"fmt"
	"reflect"
	"strings"
)

// JSON returns v, encoded by encoding/json, as a value. It is invalid if [FromJSON]
// would refuse it, or would round one of its numbers.
func JSON[T any](v T) Value {
	text, err := marshal(&v)
	if err != nil {
		return Invalid("cannot be encoded as JSON")
	}
	if traitsOf[T]().unsure || strings.Contains(text, replacement) {
		if reason := whyNotReadBack[T](text); reason != "" {
			return Invalid(reason)
		}
	}
	return checkedText(KindJSON, text)
}

// StrictJSON is [JSON], and also invalid if an interface in v holds what JSON has no
// type for, such as a struct or a time, since that would be read back as something else.
func StrictJSON[T any](v T) Value {
	encoded := JSON(v)
	if encoded.kind == KindJSON { // So v has no cycle.
		eachAny(reflect.ValueOf(&v), false, func(held reflect.Value) {
			if !isPlainJSON(held) {
				encoded = Invalid("has an interface whose value would be read back as another type; keep it to nil, booleans, numbers, strings, and lists and string-keyed maps of these")
			}
		})
	}
	return encoded
}

// encoding/json swaps malformed UTF-8 for this escape without a word. Where it
// was written on purpose, in a nested RawMessage, it survives a round trip.
const replacement = `\ufffd`

func whyNotReadBack[T any](text string) string {
	back, err := FromJSON[T](Value{kind: KindJSON, text: text})
	if err != nil {
		return "could not be read back from its JSON: look for an interface field, or an UnmarshalJSON or UnmarshalText that is missing or refuses it"
	}
	long := mayHaveLongNumber(text)
	if !long && !strings.Contains(text, replacement) {
		return ""
	}
	switch again, _ := marshal(&back); {
	case strings.Count(again, replacement) < strings.Count(text, replacement):
		return "is not valid UTF-8"
	case long && again != text && roundsNumber(text, again):
		return "has a number that its type's UnmarshalJSON would round; store it as a string"
	}
	return ""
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

// FromJSON decodes a value made by [JSON]. NULL gives the zero T. A number in an
// interface is a float64, or a [json.Number] if a float64 would round it.
func FromJSON[T any](v Value) (decoded T, err error) {
	switch {
	case !v.Present():
	case traitsOf[T]().holdsAny && mayHaveLongNumber(v.text):
		err = decodeKeepingDigits(v.text, &decoded)
	default:
		err = json.Unmarshal([]byte(v.text), &decoded)
	}
	if err != nil {
		return decoded, fmt.Errorf("decode stored JSON: %w", err)
	}
	return decoded, nil
}

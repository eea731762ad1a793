package value

import (
	"encoding/json"
	"math"
	"reflect"
	"strconv"
	"strings"
)

const (
	exactDigits = 15 // a float64 keeps any number of so many digits
	floatDigits = 17 // and is itself spelled with no more than so many
)

// mayHaveLongNumber is a quick test for a number that a float64 would round.
func mayHaveLongNumber(text string) bool {
	run := 0
	for i := range len(text) {
		switch c := text[i]; {
		case '0' <= c && c <= '9':
			if run++; run > exactDigits {
				return true
			}
		case c != '.':
			run = 0
		}
	}
	return false
}

// asFloat returns the nearest float64, and whether that stands for the number with no loss.
func asFloat(number json.Number) (float64, bool) {
	f, err := number.Float64()
	if err != nil {
		return f, false
	}
	digits := significant(string(number))
	if math.Abs(f) < 1<<53 {
		// Other programs write 0.1 as 0.10000000000000001.
		return f, len(digits) <= floatDigits
	}
	// An integer must be the float's own value, and also what the encoder will write for it.
	exact := strings.ContainsAny(string(number), ".eE") || strconv.FormatFloat(f, 'f', 0, 64) == string(number)
	return f, exact && digits == significant(strconv.FormatFloat(f, 'e', -1, 64))
}

func significant(number string) string {
	mantissa, _, _ := strings.Cut(strings.ToLower(number), "e")
	return strings.Trim(strings.Replace(mantissa, ".", "", 1), "-0")
}

// decodeKeepingDigits is json.Unmarshal, but gives an interface a json.Number where a float64 would round.
func decodeKeepingDigits(text string, into any) error {
	if !json.Valid([]byte(text)) {
		return json.Unmarshal([]byte(text), into) // A decoder would overlook what follows the first value.
	}
	if err := numberDecoder(text).Decode(into); err != nil {
		return err
	}
	eachAny(reflect.ValueOf(into), true, func(v reflect.Value) { v.Set(reflect.ValueOf(withFloats(v.Interface()))) })
	return nil
}

func numberDecoder(text string) *json.Decoder {
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.UseNumber()
	return decoder
}

func withFloats(decoded any) any {
	switch decoded := decoded.(type) {
	case json.Number:
		if f, ok := asFloat(decoded); ok {
			return f
		}
	case []any:
		for i, element := range decoded {
			decoded[i] = withFloats(element)
		}
	case map[string]any:
		for key, element := range decoded {
			decoded[key] = withFloats(element)
		}
	}
	return decoded
}

// roundsNumber reports whether a long number of one document is only its nearest float in the other.
// A type's own UnmarshalJSON does that if it decodes into an interface.
func roundsNumber(before, after string) bool {
	kept := longNumbers(after)
	for number := range longNumbers(before) {
		f, exact := asFloat(number)
		if rounded, err := json.Marshal(f); err == nil && !exact && !kept[number] && strings.Contains(after, string(rounded)) {
			return true
		}
	}
	return false
}

func longNumbers(text string) map[json.Number]bool {
	found, decoder := map[json.Number]bool{}, numberDecoder(text)
	for token, err := decoder.Token(); err == nil; token, err = decoder.Token() {
		if number, ok := token.(json.Number); ok && len(number) > exactDigits {
			found[number] = true
		}
	}
	return found
}

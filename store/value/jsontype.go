package value

import (
	"encoding"
	"encoding/json"
	"reflect"
	"sync"
	"time"
)

// jsonTraits says what a type's documents need beyond encoding/json. Most types need nothing.
type jsonTraits struct {
	unsure   bool // only decoding a document shows that it can be decoded
	holdsAny bool
}

// knownTraits is a cache by type, as encoding/json has one.
var knownTraits sync.Map

func traitsOf[T any]() jsonTraits {
	t := reflect.TypeFor[T]()
	cached, _ := knownTraits.Load(t)
	traits, ok := cached.(jsonTraits)
	if !ok {
		traits = findTraits(t)
		knownTraits.Store(t, traits)
	}
	return traits
}

func findTraits(root reflect.Type) (traits jsonTraits) {
	open := map[reflect.Type]bool{} // false once the type is done
	var visit func(t reflect.Type)
	visit = func(t reflect.Type) {
		if within, seen := open[t]; seen || t == reflect.TypeFor[time.Time]() {
			// A type that contains itself can nest deeper than the decoder goes.
			traits.unsure = traits.unsure || within
			return
		}
		open[t] = true
		defer func() { open[t] = false }()
		traits.unsure = traits.unsure || encodesItself(t) || decodesItself(t)
		switch t.Kind() { //nolint:exhaustive // The others have no parts.
		case reflect.Interface:
			traits.unsure, traits.holdsAny = true, true
		case reflect.Map:
			visit(t.Key())
			visit(t.Elem())
		case reflect.Pointer, reflect.Slice, reflect.Array:
			visit(t.Elem())
		case reflect.Struct:
			for field := range t.Fields() {
				// The decoder cannot allocate an embedded pointer to a private struct.
				traits.unsure = traits.unsure || field.Anonymous && field.Type.Kind() == reflect.Pointer
				if inDocument(field) {
					visit(field.Type)
				}
			}
		}
	}
	visit(root)
	return traits
}

func inDocument(field reflect.StructField) bool {
	return (field.IsExported() || field.Anonymous) && field.Tag.Get("json") != "-"
}

func encodesItself(t reflect.Type) bool {
	return implements[json.Marshaler](t) || implements[encoding.TextMarshaler](t)
}

func decodesItself(t reflect.Type) bool {
	return implements[json.Unmarshaler](t) || implements[encoding.TextUnmarshaler](t)
}

func implements[I any](t reflect.Type) bool {
	return reflect.PointerTo(t).Implements(reflect.TypeFor[I]())
}

// eachAny calls visit with each interface value that encoding/json reaches in v, but for those inside
// another. To change them, it puts each value of a map back, so v must be no one else's.
func eachAny(v reflect.Value, change bool, visit func(reflect.Value)) {
	if decodesItself(v.Type()) {
		return
	}
	switch v.Kind() { //nolint:exhaustive // The others have no parts.
	case reflect.Interface:
		if v.CanSet() && !v.IsNil() {
			visit(v)
		}
	case reflect.Pointer:
		if !v.IsNil() {
			eachAny(v.Elem(), change, visit)
		}
	case reflect.Slice, reflect.Array:
		for i := range v.Len() {
			eachAny(v.Index(i), change, visit)
		}
	case reflect.Struct:
		for field, member := range v.Fields() {
			if inDocument(field) && (field.IsExported() || reflect.Indirect(member).Kind() == reflect.Struct) {
				eachAny(member, change, visit)
			}
		}
	case reflect.Map:
		settable := reflect.New(v.Type().Elem()).Elem()
		for key, element := range v.Seq2() {
			settable.Set(element)
			if eachAny(settable, change, visit); change {
				v.SetMapIndex(key, settable)
			}
		}
	}
}

// isPlainJSON reports whether v is made of what JSON itself has: null, booleans, numbers,
// strings, lists and maps. Anything else is read back from an interface as something it was not.
func isPlainJSON(v reflect.Value) bool {
	switch {
	case !v.IsValid(), v.Type() == reflect.TypeFor[json.RawMessage]():
		return true
	case encodesItself(v.Type()):
		return false
	}
	switch v.Kind() { //nolint:exhaustive // The others are scalars, or were refused by the encoder.
	case reflect.Struct:
		return false
	case reflect.Interface, reflect.Pointer:
		return isPlainJSON(v.Elem())
	case reflect.Map, reflect.Slice, reflect.Array:
		if v.Kind() == reflect.Map && v.Type().Key().Kind() != reflect.String || v.Kind() == reflect.Slice && v.Type().Elem().Kind() == reflect.Uint8 {
			return false // The keys would come back as strings, and the bytes as base64.
		}
		for _, element := range v.Seq2() {
			if !isPlainJSON(element) {
				return false
			}
		}
	}
	return true
}

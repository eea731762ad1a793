package entities

import (
	"reflect"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/internal/dynamic"
	"github.com/isostore/isostore/store/value"
)

// maxDepth ends a type that contains itself.
const maxDepth = 6

// madeUp returns the stored form of a model whose exported fields are made from the
// number and the text. It is nil if the model's own methods panic at that.
func madeUp[M, K any](mapping *store.Mapping[M, K], n int64, text string) *dynamic.Aggregate {
	var ignored error
	defer value.RecoverError(&ignored)
	m := new(M)
	makeUp(reflect.ValueOf(m).Elem(), n, text, maxDepth)
	return dynamic.FromRecord(mapping.Table, mapping.Encode(m))
}

func makeUp(v reflect.Value, n int64, text string, depth int) {
	if depth--; depth < 0 {
		return
	}
	switch v.Kind() { //nolint:exhaustive // The others stay zero.
	case reflect.Bool:
		v.SetBool(n%2 == 1)
	case reflect.String:
		v.SetString(text)
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		makeUp(v.Elem(), n, text, depth)
	case reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
		makeUp(v.Index(0), n, text, depth)
	case reflect.Array:
		for _, element := range v.Seq2() {
			makeUp(element, n, text, depth)
		}
	case reflect.Struct:
		for field, member := range v.Fields() {
			if field.Name != "ReadonlyReference" && (field.IsExported() || field.Anonymous && member.Kind() == reflect.Struct) {
				makeUp(member, n, text, depth)
			}
		}
	default:
		if number := reflect.ValueOf(n); v.CanInt() || v.CanUint() || v.CanFloat() {
			v.Set(number.Convert(v.Type()))
		}
	}
}

package entity

import (
	"cmp"
	"encoding/json"
	"go/types"
	"reflect"
)

// decodesInto reports whether JSON text has the shape of t. A type that decodes itself takes any.
func decodesInto(t types.Type, text []byte) bool {
	return json.Unmarshal(text, reflect.New(shapeOf(t, maxShapeDepth)).Interface()) == nil
}

// shapeOf returns a type that encoding/json fills as it does t, down to a depth.
func shapeOf(t types.Type, depth int) reflect.Type {
	anything := reflect.TypeFor[json.RawMessage]()
	if depth--; depth < 0 || method(t, "UnmarshalJSON") != nil || method(t, "UnmarshalText") != nil {
		return anything
	}
	switch t := t.Underlying().(type) {
	case *types.Basic:
		return cmp.Or(basicShapes[t.Kind()], anything)
	case *types.Map:
		return reflect.MapOf(reflect.TypeFor[string](), shapeOf(t.Elem(), depth))
	case *types.Pointer:
		return shapeOf(t.Elem(), depth)
	case interface{ Elem() types.Type }:
		return reflect.SliceOf(shapeOf(t.Elem(), depth))
	case *types.Struct:
		var fields []reflect.StructField
		for i := range t.NumFields() {
			if field := t.Field(i); field.Exported() && !field.Embedded() {
				fields = append(fields, reflect.StructField{Name: field.Name(), Type: shapeOf(field.Type(), depth), Tag: reflect.StructTag(t.Tag(i))})
			}
		}
		return reflect.StructOf(fields)
	}
	return anything
}

// maxShapeDepth ends a type that contains itself.
const maxShapeDepth = 4

var basicShapes = map[types.BasicKind]reflect.Type{
	types.Bool: reflect.TypeFor[bool](), types.String: reflect.TypeFor[string](),
	types.Float32: reflect.TypeFor[float32](), types.Float64: reflect.TypeFor[float64](),
	types.Int: reflect.TypeFor[int](), types.Int8: reflect.TypeFor[int8](), types.Int16: reflect.TypeFor[int16](),
	types.Int32: reflect.TypeFor[int32](), types.Int64: reflect.TypeFor[int64](),
	types.Uint: reflect.TypeFor[uint](), types.Uint8: reflect.TypeFor[uint8](), types.Uint16: reflect.TypeFor[uint16](),
	types.Uint32: reflect.TypeFor[uint32](), types.Uint64: reflect.TypeFor[uint64](),
}

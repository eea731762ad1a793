package entity

import (
	"go/types"
	"math"
	"slices"

	"github.com/isostore/isostore/store/value"
)

// Type is how a field's Go type holds a value.
type Type struct {
	// Plain is the type without what makes it optional.
	Plain types.Type

	// Optional says what does, and Declared is the type with it.
	Optional Optional
	Declared types.Type
	Member   string // of a NullStruct: the field that holds the value

	// Convert says that Plain is not the type that a value.Value gives, but
	// converts to and from it.
	Convert bool

	RawJSON   bool // JSON text, kept byte for byte
	Validated bool // Plain has a Valid method

	// StrictJSON refuses a write in which an `any` holds what JSON would not give back.
	StrictJSON bool
}

// Optional is a way to make a field optional.
type Optional uint8

// The ways.
const (
	Required     Optional = iota
	NilSlice              // a plain byte slice, whose nil is NULL
	Pointer               // *T
	NullStruct            // null.String and its kin
	NullableType          // nullable.Type[T]
)

const (
	decimalPath = "github.com/shopspring/decimal"
	uuidPath    = "github.com/google/uuid"
)

// nullPackages declare structs of a value and a Valid flag.
var nullPackages = []string{
	"github.com/volatiletech/null/v8", "github.com/aarondl/null/v8", "database/sql", decimalPath, uuidPath,
}

// unwrap takes off what makes the type optional.
func (l *loader) unwrap(declared types.Type) Type {
	t := Type{Plain: declared, Declared: declared}
	switch outer := types.Unalias(declared).(type) {
	case *types.Pointer:
		t.Plain, t.Optional = outer.Elem(), Pointer
	case *types.Named:
		members, ok := outer.Underlying().(*types.Struct)
		if is(outer, l.config.Nullable, "Type") && outer.TypeArgs().Len() == 1 {
			t.Plain, t.Optional = outer.TypeArgs().At(0), NullableType
		} else if ok && members.NumFields() == 2 && members.Field(1).Name() == "Valid" && slices.Contains(nullPackages, outer.Obj().Pkg().Path()) {
			t.Plain, t.Optional, t.Member = members.Field(0).Type(), NullStruct, members.Field(0).Name()
		}
	}
	t.Plain = types.Unalias(t.Plain)
	t.RawJSON = is(t.Plain, "encoding/json", "RawMessage") || t.Member == "JSON"
	t.Validated = hasValid(t.Plain)
	return t
}

// scalarKind returns the kind of column that holds t, or KindNull if none does, and
// whether a value.Value gives t with no conversion.
func scalarKind(t types.Type) (kind value.Kind, exact bool) {
	_, named := t.(*types.Named)
	switch underlying := t.Underlying().(type) {
	case *types.Basic:
		if _, ok := integerRanges[underlying.Kind()]; ok {
			return value.KindInt, !named && underlying.Kind() == types.Int64
		}
		return basicKinds[underlying.Kind()], !named
	case *types.Slice:
		if types.Identical(underlying.Elem(), types.Typ[types.Byte]) {
			return value.KindBytes, !named
		}
	case *types.Array:
		if named && underlying.Len() == 16 && types.Identical(underlying.Elem(), types.Typ[types.Byte]) {
			return value.KindUUID, is(t, uuidPath, "UUID")
		}
	case *types.Struct:
		// A type defined from one of these keeps only the private fields to know it by.
		switch {
		case startsWith(underlying, "time", "wall"):
			return value.KindTime, is(t, "time", "Time")
		case startsWith(underlying, decimalPath, "value"):
			return value.KindDecimal, is(t, decimalPath, "Decimal")
		}
	}
	return value.KindNull, false
}

var basicKinds = map[types.BasicKind]value.Kind{
	types.Bool: value.KindBool, types.String: value.KindString, types.Float64: value.KindFloat,
}

var integerRanges = map[types.BasicKind][2]int64{
	types.Int: {}, types.Int64: {},
	types.Int8: {math.MinInt8, math.MaxInt8}, types.Int16: {math.MinInt16, math.MaxInt16}, types.Int32: {math.MinInt32, math.MaxInt32},
	types.Uint8: {0, math.MaxUint8}, types.Uint16: {0, math.MaxUint16}, types.Uint32: {0, math.MaxUint32},
}

// whyUnsupported gives the reason and the remedy for a type that no column holds.
func whyUnsupported(t Type) string {
	switch underlying := t.Plain.Underlying().(type) {
	case *types.Basic:
		switch {
		case underlying.Info()&types.IsUnsigned != 0:
			return "does not fit the signed 64 bits that every engine has; use int64 or uint32"
		case underlying.Kind() == types.Float32:
			return "is not stored alike by every engine; use float64"
		}
	case *types.Struct:
		return "is an optional value object, whose absence no column would record; make its fields optional instead, or tag it `json`"
	case *types.Slice:
		return "has no column type; tag it `json`, or `owned` if it is a slice of structs"
	}
	if !fitsJSON(t.Plain) {
		return "cannot be stored; tag it `-`"
	}
	return "has no column type; tag it `json`, or `-` to leave it out"
}

func is(t types.Type, path, name string) bool {
	named, ok := t.(*types.Named)
	return ok && named.Obj().Name() == name && named.Obj().Pkg() != nil && named.Obj().Pkg().Path() == path
}

func startsWith(s *types.Struct, path, field string) bool {
	return s.NumFields() > 0 && s.Field(0).Name() == field && s.Field(0).Pkg().Path() == path
}

// method returns the signature of an exported method of t or *t, or nil.
func method(t types.Type, name string) *types.Signature {
	object, _, _ := types.LookupFieldOrMethod(t, true, nil, name)
	if function, ok := object.(*types.Func); ok {
		return function.Signature()
	}
	return nil
}

func hasValid(t types.Type) bool {
	valid := method(t, "Valid")
	return valid != nil && valid.Params().Len() == 0 && valid.Results().Len() == 1 &&
		types.Identical(valid.Results().At(0).Type(), types.Typ[types.Bool])
}

// spelled reports whether every type in the spelling of t passes the test.
func spelled(t types.Type, test func(types.Type) bool) bool {
	var parts []types.Type
	switch t := t.(type) {
	case *types.Alias:
		parts = slices.Collect(t.TypeArgs().Types())
	case *types.Named:
		parts = slices.Collect(t.TypeArgs().Types())
	case *types.Map:
		parts = []types.Type{t.Key(), t.Elem()}
	case interface{ Elem() types.Type }:
		parts = []types.Type{t.Elem()}
	case *types.Struct:
		for field := range t.Fields() {
			parts = append(parts, field.Type())
		}
	}
	return test(t) && !slices.ContainsFunc(parts, func(part types.Type) bool { return !spelled(part, test) })
}

func compiles(t types.Type) bool {
	return spelled(t, func(part types.Type) bool { return part.Underlying() != types.Typ[types.Invalid] })
}

// exported reports whether another package can spell t.
func exported(t types.Type) bool {
	return spelled(t, func(part types.Type) bool {
		switch part := part.(type) {
		case interface{ Obj() *types.TypeName }:
			return part.Obj().Exported() || part.Obj().Pkg() == nil
		case *types.Struct:
			return !slices.ContainsFunc(slices.Collect(part.Fields()), func(field *types.Var) bool { return !field.Exported() })
		}
		return true
	})
}

// fitsJSON rules out the types that encoding/json refuses, or writes as {} whatever they hold.
func fitsJSON(t types.Type) bool {
	return spelled(t, func(part types.Type) bool {
		if !types.IsInterface(part) && (method(part, "MarshalJSON") != nil || method(part, "MarshalText") != nil) {
			return true
		}
		switch underlying := part.Underlying().(type) {
		case *types.Chan, *types.Signature:
			return false
		case *types.Interface:
			return underlying.Empty()
		case *types.Basic:
			return underlying.Info()&types.IsComplex == 0
		case *types.Struct:
			return underlying.NumFields() == 0 || slices.ContainsFunc(slices.Collect(underlying.Fields()),
				func(field *types.Var) bool { return field.Exported() || field.Embedded() })
		}
		return true
	})
}

// describe spells a type as the model's own files do.
func (l *loader) describe(t types.Type) string {
	return types.TypeString(t, func(pkg *types.Package) string {
		if pkg == l.pkg {
			return ""
		}
		return pkg.Name()
	})
}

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

	// Through selects Declared from a field that only wraps it: ".NullString".
	Through string

	Kind       value.Kind // of the one column that holds it, or KindNull
	Conversion *Conversion

	// Convert says that Plain is not the type that a value.Value gives, but
	// converts to and from it.
	Convert bool

	RawJSON   bool // JSON text, kept byte for byte
	Validated bool // Plain has a Valid method

	// StrictJSON refuses a write in which an `any` holds what JSON would not give back.
	StrictJSON bool

	options tag // of the field inside a type that holds one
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
	NilValue              // a type whose conversion gives NULL
)

const (
	decimalPath = "github.com/shopspring/decimal"
	uuidPath    = "github.com/google/uuid"
	civilPath   = "cloud.google.com/go/civil"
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
		members := structOf(outer)
		if is(outer, l.config.Nullable, "Type") && outer.TypeArgs().Len() == 1 {
			t.Plain, t.Optional = outer.TypeArgs().At(0), NullableType
		} else if isNullStruct(outer.Underlying()) && slices.Contains(nullPackages, outer.Obj().Pkg().Path()) {
			t.Plain, t.Optional, t.Member = members.Field(0).Type(), NullStruct, members.Field(0).Name()
		}
	}
	t.Plain = types.Unalias(t.Plain)
	t.RawJSON = is(t.Plain, "encoding/json", "RawMessage") || t.Member == "JSON"
	t.Validated = hasValid(t.Plain)
	return t
}

// isNullStruct reports whether t has the fields of a sql.NullString or of one of its kin.
func isNullStruct(t types.Type) bool {
	members, ok := t.(*types.Struct)
	return ok && members.NumFields() == 2 && members.Field(1).Name() == "Valid" && slices.Contains(nullPackages, members.Field(1).Pkg().Path())
}

// isKnown reports whether t has a kind of its own, which serves better than its methods would.
func isKnown(t types.Type) bool {
	return is(t, "time", "Time") || is(t, decimalPath, "Decimal") || is(t, uuidPath, "UUID") || is(t, civilPath, "Date") ||
		is(t, "github.com/gofrs/uuid", "UUID") || is(t, "github.com/gofrs/uuid/v5", "UUID")
}

// columnKind is [scalarKind] with the types that came after version 1.
func columnKind(t types.Type) (kind value.Kind, exact bool) {
	switch members := structOf(t); {
	case Unsigned64(t):
		return value.KindInt, false
	case members != nil && members.NumFields() == 3 && startsWith(members, civilPath, "Year"):
		return value.KindDate, false
	}
	return scalarKind(t)
}

// Unsigned64 reports whether t is an integer with values that no engine holds.
func Unsigned64(t types.Type) bool {
	basic, ok := t.Underlying().(*types.Basic)
	return ok && (basic.Kind() == types.Uint || basic.Kind() == types.Uint64)
}

// bounds returns the Min and Max of the type's column.
func (t *Type) bounds() (least, most int64) {
	inner := t.innermost()
	basic, ok := inner.Plain.Underlying().(*types.Basic)
	switch {
	case !ok || inner.Kind != value.KindInt || inner.Conversion != nil:
		return 0, 0
	case Unsigned64(basic):
		return 0, math.MaxInt64
	}
	return integerRanges[basic.Kind()][0], integerRanges[basic.Kind()][1]
}

// scalarKind returns the kind of column that holds t in version 1, or KindNull if none
// does, and whether a value.Value gives t with no conversion.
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
func (l *loader) whyUnsupported(t Type, at place) string {
	slice, isSlice := t.Plain.Underlying().(*types.Slice)
	ownable := isSlice && t.Optional == Required && !at.owned() && at.object == nil && structOf(withoutPointer(slice.Elem())) != nil &&
		!l.foreign(withoutPointer(slice.Elem()))
	switch {
	case ownable && l.entityOf(withoutPointer(slice.Elem())) != nil:
		return "holds other entities; give those a `ref=" + at.entity.Name + "`, and preload them through " + referencesField
	case ownable && l.storableAsJSON(t.Plain):
		return "has no column type; tag it `owned` for a table of its own, or `json`"
	case ownable:
		return "has no column type; tag it `owned` for a table of its own"
	case l.storableAsJSON(t.Plain):
		return "has no column type; tag it `json`, or `-` to leave it out"
	}
	return "cannot be stored; use a type of your own that has Value and Scan, or tag it `-`"
}

// storableAsJSON reports whether `json` is a remedy for a field of the type.
func (l *loader) storableAsJSON(t types.Type) bool {
	w := &jsonWalk{loader: l, seen: map[string]bool{}}
	w.value(t, jsonPlace{addressable: true})
	return fitsJSON(t) && len(w.faults) == 0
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

// hasOwnValid is hasValid, but for a method that is promoted through a pointer, which may be nil.
func hasOwnValid(t types.Type) bool {
	_, _, indirect := types.LookupFieldOrMethod(t, true, nil, "Valid")
	return hasValid(t) && !indirect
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

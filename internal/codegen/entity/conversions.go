package entity

import (
	"fmt"
	"go/types"
	"slices"
	"strings"

	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store/value"
)

// Conversion is the way between a type and one column, where Go's own conversion is not enough.
type Conversion struct {
	Via     Via
	Nilable bool // some value of the type is stored as NULL

	// Under ViaPart the type holds one value of the type Part, which Getter selects. It is
	// made by Constructor or, if that is nil, by setting the same selector.
	Part        *Type
	Getter      string // ".Value()", ".NullString", or nothing for a type defined from Part's
	Constructor *Constructor

	Name string // of its pair of functions in generated code, which the view chooses

	fault string // why it cannot be used, and the remedy
}

// Via is a kind of conversion.
type Via uint8

// The kinds.
const (
	ViaValuer Via = iota // Value and Scan
	ViaText              // MarshalText and UnmarshalText
	ViaPart
	ViaArray
	ViaFloat32
)

// request is what a field asks of its type.
type request struct {
	options   tag
	plain     bool // the type's own conversion is left out
	key       bool
	oneColumn bool // it cannot be a value object
	enclosing []types.Type
}

// innermost returns the type at the end of a chain of parts.
func (t *Type) innermost() *Type {
	for t.Conversion != nil && t.Conversion.Via == ViaPart {
		t = t.Conversion.Part
	}
	return t
}

// partOptions returns the tags of the fields inside a type that holds one value.
func (t *Type) partOptions() tag {
	if t.Conversion != nil && t.Conversion.Via == ViaPart {
		return t.Conversion.Part.partOptions().under(t.options)
	}
	return t.options
}

// ByMethod reports whether the column holds what Value or MarshalText gives, so that
// nothing is known of how the stored value relates to the field's.
func (t *Type) ByMethod() bool {
	c := t.innermost().Conversion
	return c != nil && (c.Via == ViaValuer || c.Via == ViaText)
}

// storedForm names the conversion as db/schema.json records it.
func (t *Type) storedForm() string {
	if c := t.innermost().Conversion; c != nil {
		switch c.Via {
		case ViaValuer:
			return ddl.ByValue
		case ViaText:
			return ddl.ByMarshalText
		case ViaArray:
			return fmt.Sprintf("[%d]byte", t.arrayLength())
		case ViaFloat32:
			return "float32"
		case ViaPart:
		}
	}
	return ""
}

// arrayLength returns the N of a column that holds an [N]byte, or else zero.
func (t *Type) arrayLength() int {
	if inner := t.innermost(); inner.Conversion != nil && inner.Conversion.Via == ViaArray {
		return byteArrayLength(inner.Plain)
	}
	return 0
}

func byteArrayLength(t types.Type) int {
	if array, ok := t.Underlying().(*types.Array); ok && types.Identical(array.Elem(), types.Typ[types.Byte]) {
		return int(array.Len())
	}
	return 0
}

// resolve works out how one column holds a type. The Kind is KindNull if none does.
func (l *loader) resolve(declared types.Type, r request) Type {
	t := l.unwrap(declared)
	kind, exact := columnKind(t.Plain)
	switch {
	case t.RawJSON || r.options.has("json"):
		if t.Optional == Required && t.RawJSON {
			t.Optional = NilSlice
		}
		t.Kind, t.Convert = value.KindJSON, !exact
		return t
	case r.plain && l.version1Stores(t, r):
		kind, exact = scalarKind(t.Plain)
	default:
		t.Conversion = l.conversionOf(t, r)
	}
	c := t.Conversion
	if c == nil {
		if t.Optional == Required && kind == value.KindBytes {
			t.Optional = NilSlice
		}
		t.Kind, t.Convert = kind, !exact
		return t
	}
	t.Kind = l.convertedKind(t, r)
	if c.Nilable && t.Optional == Required {
		// A struct that only wraps an optional value takes its place, so that specs are given the value.
		if c.Via == ViaPart && c.Constructor == nil && c.Part.Optional != NilValue && !r.key && !t.Validated {
			part := *c.Part
			part.Through = c.Getter + part.Through
			return part
		}
		t.Optional = NilValue
	}
	return t
}

// conversionOf returns the conversion that the type needs or brings, or nil.
func (l *loader) conversionOf(t Type, r request) *Conversion {
	if isKnown(t.Plain) || slices.ContainsFunc(r.enclosing, func(outer types.Type) bool { return types.Identical(outer, t.Plain) }) {
		return nil
	}
	r.enclosing = append(slices.Clip(r.enclosing), t.Plain)
	own := l.ownConversion(t.Plain, r)
	kind, _ := columnKind(t.Plain)
	members := structOf(t.Plain)
	switch {
	case own != nil:
		return own
	case kind != value.KindNull:
		return nil
	case byteArrayLength(t.Plain) > 0:
		return &Conversion{Via: ViaArray}
	case types.Identical(t.Plain.Underlying(), types.Typ[types.Float32]):
		return &Conversion{Via: ViaFloat32}
	case members == nil || l.entityOf(t.Plain) != nil:
		return nil
	}
	if constructor, _ := l.constructorOf(t.Plain); constructor != nil && constructor.Parts.NumFields() == 1 {
		c := l.partConversion(constructor.Parts, constructor.Getters[0], r)
		if c != nil {
			c.Constructor = constructor
		}
		return c
	}
	if r.oneColumn && members.NumFields() == 1 && members.Field(0).Exported() {
		return l.partConversion(members, "."+members.Field(0).Name(), r)
	}
	return nil
}

// ownConversion returns the conversion that the type's methods, or its definition, give it.
func (l *loader) ownConversion(t types.Type, r request) *Conversion {
	if _, named := t.(*types.Named); !named || types.IsInterface(t) {
		return nil
	}
	byMethods := func(via Via, encode, decode origin) *Conversion {
		if members := structOf(t); encode == promoted && decode == promoted && members.Field(0).Exported() {
			return l.partConversion(members, "."+members.Field(0).Name(), r)
		}
		return &Conversion{Via: via}
	}
	valuer, scanner := originOf(t, "Value", "() (database/sql/driver.Value, error)"), originOf(t, "Scan", "(any) (error)")
	marshaler, unmarshaler := originOf(t, "MarshalText", "() ([]byte, error)"), originOf(t, "UnmarshalText", "([]byte) (error)")
	switch {
	case !r.plain && valuer != missing && scanner != missing:
		return byMethods(ViaValuer, valuer, scanner)
	case !r.plain && valuer != missing:
		return &Conversion{Via: ViaValuer, fault: "has a Value method, but no Scan to read it back; add `Scan(any) error`, or tag the field `plain` to leave Value out"}
	case isNullStruct(t.Underlying()):
		members := structOf(t)
		part := l.resolve(members.Field(0).Type(), request{plain: r.plain, oneColumn: true, enclosing: r.enclosing})
		if part.Kind == value.KindNull || part.Optional != Required && part.Optional != NilSlice {
			return nil
		}
		part.Declared, part.Optional, part.Member = t, NullStruct, members.Field(0).Name()
		return &Conversion{Via: ViaPart, Part: &part, Nilable: true}
	case !r.plain && marshaler != missing && unmarshaler != missing:
		return byMethods(ViaText, marshaler, unmarshaler)
	}
	return nil
}

// partConversion returns the conversion of a type that holds only the one field of
// members, or nil if no one column holds that. The field's tag counts as the outer one's.
func (l *loader) partConversion(members *types.Struct, getter string, r request) *Conversion {
	options, faults := parseTag(members.Tag(0))
	if len(faults) > 0 || options.has("-", "json", "owned") {
		return nil
	}
	r.plain = r.plain || options.has("plain")
	r.options = options.under(r.options)
	part := l.resolve(members.Field(0).Type(), r)
	if part.Kind == value.KindNull || part.Kind == value.KindJSON {
		return nil
	}
	part.options = part.options.under(options)
	return &Conversion{Via: ViaPart, Part: &part, Getter: getter, Nilable: part.Optional != Required}
}

// convertedKind returns the kind of the column of a type that has a conversion.
func (l *loader) convertedKind(t Type, r request) value.Kind {
	c := t.Conversion
	kind := value.KindString
	switch c.Via {
	case ViaPart:
		return c.Part.Kind
	case ViaArray:
		return value.KindBytes
	case ViaFloat32:
		return value.KindFloat
	case ViaValuer:
		results := l.resultsOfValue(t.Plain)
		if c.Nilable = results.null; len(results.kinds) == 1 {
			kind = results.kinds[0]
		} else if !r.options.has("as") && c.fault == "" {
			c.fault = "has a Value method whose source does not tell one type of result; name it with as=KIND, one of " + strings.Join(kindsOf(c.Via), ", ")
		}
	case ViaText:
	}
	if name, declared := r.options["as"]; declared {
		if !slices.Contains(kindsOf(c.Via), name) {
			c.fault = fmt.Sprintf("cannot be stored as=%s; name one of %s", name, strings.Join(kindsOf(c.Via), ", "))
			return kind
		}
		kind, _ = kinds.Named(name)
	}
	return kind
}

// kindsOf returns the names that as= takes for a conversion.
func kindsOf(via Via) (names []string) {
	for _, k := range kinds.All() {
		if k.Kind != value.KindJSON && (via == ViaValuer || k.Form == kinds.Text || k.Form == kinds.Bytes) {
			names = append(names, k.Name)
		}
	}
	return names
}

// origin is where a type has a method from.
type origin uint8

const (
	missing origin = iota
	declared
	promoted // from the struct's only field
)

// originOf finds a method by its name and signature. One that is promoted from one of
// several fields counts as missing, since it would lose the others.
func originOf(t types.Type, name, signature string) origin {
	object, path, _ := types.LookupFieldOrMethod(t, true, nil, name)
	function, ok := object.(*types.Func)
	if !ok || spellTuple(function.Signature().Params())+" "+spellTuple(function.Signature().Results()) != signature {
		return missing
	}
	for range path[1:] {
		members := structOf(withoutPointer(t))
		if members == nil || members.NumFields() > 1 {
			return missing
		}
		t = members.Field(0).Type()
	}
	if len(path) > 1 {
		return promoted
	}
	return declared
}

func spellTuple(tuple *types.Tuple) string {
	var names []string
	for v := range tuple.Variables() {
		names = append(names, types.Unalias(v.Type()).String())
	}
	return strings.NewReplacer("interface{}", "any", "uint8", "byte").Replace("(" + strings.Join(names, ", ") + ")")
}

func withoutPointer(t types.Type) types.Type {
	if pointer, ok := types.Unalias(t).(*types.Pointer); ok {
		return types.Unalias(pointer.Elem())
	}
	return types.Unalias(t)
}

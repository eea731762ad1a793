package codegen

import (
	"fmt"
	"go/constant"
	"go/types"
	"regexp"
	"slices"
	"strings"
	"text/template"

	"github.com/isostore/isostore/internal/codegen/entity"
	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store/value"
)

var inModel = regexp.MustCompile(`\bmodel\.`)

// expressions writes the Go expressions that move a field to and from a value.Value.
type expressions struct {
	*imports

	version1 bool
}

func (x expressions) functions() template.FuncMap {
	return template.FuncMap{
		"spell":        x.spell,
		"spellInModel": func(t types.Type) string { return inModel.ReplaceAllString(x.spell(t), "") },
		"kind":         func(kind value.Kind) string { return "value." + kinds.Of(kind).Go.Constant },
		"encode":       x.encode,
		"encodePlain":  x.encodePlain,
		"encoder":      x.encoder,
		"decode": func(fields []*entity.Field, owner, fail string) string {
			return x.decodeFields(fields, nil, owner, fail)
		},
		"decoder":       x.decoder,
		"validator":     x.validator,
		"queryType":     x.queryType,
		"queryValue":    x.queryValue,
		"specKind":      x.specKind,
		"constants":     constants,
		"rowType":       rowType,
		"fromRow":       fromRow,
		"toRow":         toRow,
		"rowValues":     rowValues,
		"keyParameters": keyParameters,
		"keyValues":     keyValues,
		"errorNames":    func() []string { return errorNames },
		"join":          strings.Join,

		"specConstructor":   x.specConstructor,
		"conversionEncoder": x.conversionEncoder,
		"conversionDecoder": x.conversionDecoder,
		"reread":            reread,
		"writeObjects":      x.writeObjects,
		"objectEncoder":     x.objectEncoder,
		"objectDecoder":     x.objectDecoder,
		"objectValidator":   x.objectValidator,
	}
}

func constructor(f *entity.Field) string {
	switch {
	case f.Type.Conversion != nil:
		return "valueOf" + f.Type.Conversion.Name
	case f.Type.RawJSON:
		return "value.RawJSON"
	case f.Type.StrictJSON:
		return "value.StrictJSON"
	case f.Type.Optional == entity.NilSlice:
		return "value.NilableBytes"
	case f.Kind == value.KindInt && entity.Unsigned64(f.Type.Plain):
		return "value.Uint"
	default:
		return "value." + kinds.Of(f.Kind).Go.Constructor
	}
}

// conversion names the type that the field's must become for its constructor, if any.
func conversion(f *entity.Field) string {
	if !f.Type.Convert {
		return ""
	}
	return kinds.Of(f.Kind).Go.Parameter
}

// encodePlain returns the Value of an expression of the field's plain type.
func (expressions) encodePlain(f *entity.Field, plain string) string {
	if to := conversion(f); to != "" {
		plain = to + "(" + plain + ")"
	}
	if nullIsNoValue(f) {
		return "value.NotNull(" + constructor(f) + "(" + plain + "))"
	}
	return constructor(f) + "(" + plain + ")"
}

// nullIsNoValue reports whether the field's conversion may give a NULL that the field cannot take.
func nullIsNoValue(f *entity.Field) bool {
	return f.Type.Conversion != nil && f.Type.Conversion.Nilable && f.Type.Optional != entity.NilValue
}

// encoder returns a function from the field's plain type to a Value.
func (x expressions) encoder(f *entity.Field) string {
	switch {
	case conversion(f) != "" || nullIsNoValue(f):
		return fmt.Sprintf("func(x %s) value.Value { return %s }", x.spell(f.Type.Plain), x.encodePlain(f, "x"))
	case kinds.Of(f.Kind).Go.Parameter != "" || f.Type.Conversion != nil:
		return constructor(f)
	default:
		return constructor(f) + "[" + x.spell(f.Type.Plain) + "]"
	}
}

// encode returns the field's element in a row of the struct owner. That of a whole value object is set later.
func (x expressions) encode(f *entity.Field, owner string) string {
	if f.Object != nil {
		return "{}"
	}
	return x.encodeIn(f, owner)
}

// encodeIn returns the Value of the field of the struct owner, which is its whole value object if it has one.
func (x expressions) encodeIn(f *entity.Field, owner string) string {
	return checked(x.encodeAt(f, selector(owner, f.Object, f.Path)), f.Guards, owner, f.Object)
}

// encodeAt returns the Value of an expression of the field's declared type.
func (x expressions) encodeAt(f *entity.Field, field string) string {
	if f.Type.Conversion != nil && f.Type.Optional == entity.Required && (f.Auto || f.Serial || f.Version || f.Created || f.Updated) {
		return fmt.Sprintf("value.UnlessZero(%s, %s, %s)", field, constructor(f), zero(f.Kind))
	}
	return x.encodeOptional(f, f.Type.Optional, f.Type.Member, field+f.Type.Through)
}

// zero spells the zero Value of a kind that the store fills in.
func zero(kind value.Kind) string {
	switch k := kinds.Of(kind); kind { //nolint:exhaustive // The others are text.
	case value.KindInt:
		return "value.Int(0)"
	case value.KindTime:
		return "value.Time(time.Time{})"
	default:
		return fmt.Sprintf("value.Parse(value.%s, %q)", k.Go.Constant, k.Zero.Text())
	}
}

func (x expressions) encodeOptional(f *entity.Field, how entity.Optional, member, field string) string {
	present, plain := field+".Valid", field+"."+member
	switch how {
	case entity.Required, entity.NilSlice, entity.NilValue:
		return x.encodePlain(f, field)
	case entity.Pointer:
		present, plain = field+" != nil", "value.Deref("+field+")"
	case entity.NullableType:
		plain = field + ".Value()"
	}
	if f.Type.Conversion != nil {
		return fmt.Sprintf("value.IfPresent(%s, %s, %s)", present, plain, constructor(f))
	}
	return fmt.Sprintf("value.Optional(%s, %s)", present, x.encodePlain(f, plain))
}

func encodedAsJSON(f *entity.Field) bool { return f.Kind == value.KindJSON && !f.Type.RawJSON }

func (x expressions) decodePlain(f *entity.Field, v string) string {
	plain := v + "." + kinds.Of(f.Kind).Go.Accessor + "()"
	if f.Type.Convert {
		return x.spell(f.Type.Plain) + "(" + plain + ")"
	}
	return plain
}

// fallibleDecoder names the function from a Value to the field's plain type, if reading it can fail.
func (x expressions) fallibleDecoder(f *entity.Field) string {
	switch {
	case f.Type.Conversion != nil:
		return "valueTo" + f.Type.Conversion.Name
	case encodedAsJSON(f):
		return "value.FromJSON[" + x.spell(f.Type.Plain) + "]"
	}
	return ""
}

// decoder returns a function from a Value to the field's plain type.
func (x expressions) decoder(f *entity.Field) string {
	if decoder := x.fallibleDecoder(f); decoder != "" {
		return decoder
	}
	return fmt.Sprintf("func(v value.Value) (%s, error) { return %s, nil }", x.spell(f.Type.Plain), x.decodePlain(f, "v"))
}

// decodeAt returns the statements that set an expression of the field's declared type from
// the Value v. fail is the format of the statement that returns an error.
func (x expressions) decodeAt(f *entity.Field, field, v, fail string) string {
	var prelude string
	decoded := x.decodePlain(f, v)
	if decoder := x.fallibleDecoder(f); decoder != "" {
		call, err := decoder+"("+v+")", "err"
		if f.Type.Conversion != nil && f.Field != "" {
			err = fmt.Sprintf("store.Unreadable(%q, err)", f.Field)
		}
		if nullIsNoValue(f) && f.Type.Optional != entity.Required {
			call = fmt.Sprintf("value.UnlessNull(%s, %s)", v, decoder)
		}
		decoded = "decoded" + f.Field
		prelude = orFail(decoded, call, fail, err)
	}
	switch f.Type.Optional {
	case entity.Pointer:
		decoded = fmt.Sprintf("value.Ptr(%s, %s.Present())", decoded, v)
	case entity.NullableType:
		decoded = fmt.Sprintf("nullable.TypeFromPtr(value.Ptr(%s, %s.Present()))", decoded, v)
	case entity.NullStruct:
		decoded = fmt.Sprintf("%s{%s: %s, Valid: %s.Present()}", x.spell(types.Unalias(f.Type.Declared)), f.Type.Member, decoded, v)
	}
	return prelude + field + f.Type.Through + " = " + decoded
}

// validator returns the function for the column's Valid. It goes through a
// variable, since the method may have a pointer receiver.
func (x expressions) validator(f *entity.Field) string {
	if decoder := x.fallibleDecoder(f); decoder != "" {
		return fmt.Sprintf("func(v value.Value) bool { x, err := %s(v); return err == nil && x.Valid() }", decoder)
	}
	return fmt.Sprintf("func(v value.Value) bool { x := %s; return x.Valid() }", x.decodePlain(f, "v"))
}

// nullName returns the X of the null.X for the field's plain type, or "" if there is none.
func nullName(f *entity.Field) string {
	if basic, ok := f.Type.Plain.(*types.Basic); ok {
		name := types.Typ[basic.Kind()].Name() // uint8, not byte
		return strings.ToUpper(name[:1]) + name[1:]
	}
	if f.Type.Convert || f.Type.Conversion != nil {
		return ""
	}
	return kinds.Of(f.Kind).Go.Null
}

func (x expressions) queryType(f *entity.Field) string {
	if name := nullName(f); name != "" {
		return "null." + name
	}
	return "nullable.Type[" + x.spell(f.Type.Plain) + "]"
}

// queryValue returns the Value of a field of the query q, which is NULL if it is not set.
func (x expressions) queryValue(filter filterView) string {
	f := *filter.Field
	f.Type.Optional = entity.Required // A filter that is set is never dropped, even if it holds a nil slice.
	if name := nullName(&f); name != "" {
		return x.encodeOptional(&f, entity.NullStruct, name, "q."+filter.Member)
	}
	return x.encodeOptional(&f, entity.NullableType, "", "q."+filter.Member)
}

// specKind names the type in package store that offers the field's operators.
func (x expressions) specKind(f *entity.Field) string {
	name := kinds.Of(f.Kind).Go.Field
	// A part of the stored text, or a sum of stored numbers, says nothing of a converted value.
	if c := f.Type.Conversion; f.Type.ByMethod() || c != nil && c.Via == entity.ViaPart && f.Kind != value.KindString {
		name = "Field"
	}
	if name == "NumberField" && !x.version1 { // A program of version 1 may spell the field's type.
		name = kinds.Of(f.Kind).Go.Constructor + "Field"
	}
	if f.Nullable {
		return "Optional" + name
	}
	return name
}

// specConstructor names the function in package store that makes the field, without its New.
func (x expressions) specConstructor(f *entity.Field) string {
	if f.Type.ByMethod() {
		return strings.TrimSuffix(x.specKind(f), "Field") + "ConvertedField"
	}
	return x.specKind(f)
}

// constants returns, as Values, the declared constants of the types that have a Valid method
// or a conversion. They are as declared, not converted.
func constants(project *projectView) []string {
	var values []string
	for _, e := range project.Entities {
		for _, t := range e.Tables() {
			for _, f := range t.Select(func(f *entity.Field) bool { return (f.Type.Validated || f.Type.ByMethod()) && f.Kind != value.KindJSON }) {
				values = append(values, constantsOf(f)...)
			}
		}
	}
	slices.Sort(values)
	return slices.Compact(values)
}

func constantsOf(f *entity.Field) []string {
	named, ok := f.Type.Plain.(*types.Named)
	if !ok {
		return nil
	}
	var values []string
	scope := named.Obj().Pkg().Scope()
	for _, name := range scope.Names() {
		if c, ok := scope.Lookup(name).(*types.Const); ok && types.Identical(c.Type(), named) {
			values = append(values, constantValue(c.Val())...)
		}
	}
	return values
}

// constantValue spells a constant as a Value, if one holds it.
func constantValue(c constant.Value) []string {
	switch c.Kind() {
	case constant.Bool:
		return []string{"value.Bool(" + c.ExactString() + ")"}
	case constant.String:
		return []string{"value.String(" + c.ExactString() + ")"}
	case constant.Int:
		if n, exact := constant.Int64Val(c); exact {
			return []string{fmt.Sprintf("value.Int(int64(%d))", n)}
		}
	case constant.Float:
		number, _ := constant.Float64Val(c)
		return []string{fmt.Sprintf("value.Float(float64(%v))", number)}
	case constant.Complex, constant.Unknown:
	}
	return nil
}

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
type expressions struct{ *imports }

func (x expressions) functions() template.FuncMap {
	return template.FuncMap{
		"spell":         x.spell,
		"spellInModel":  func(t types.Type) string { return inModel.ReplaceAllString(x.spell(t), "") },
		"kind":          func(kind value.Kind) string { return "value." + kinds.Of(kind).Go.Constant },
		"encode":        x.encode,
		"encodePlain":   x.encodePlain,
		"encoder":       x.encoder,
		"decode":        x.decode,
		"decoder":       x.decoder,
		"validator":     x.validator,
		"queryType":     x.queryType,
		"queryValue":    x.queryValue,
		"specKind":      specKind,
		"constants":     constants,
		"rowType":       rowType,
		"fromRow":       fromRow,
		"toRow":         toRow,
		"rowValues":     rowValues,
		"keyParameters": keyParameters,
		"keyValues":     keyValues,
		"errorNames":    func() []string { return errorNames },
		"join":          strings.Join,
	}
}

func constructor(f *entity.Field) string {
	switch {
	case f.Type.RawJSON:
		return "value.RawJSON"
	case f.Type.StrictJSON:
		return "value.StrictJSON"
	case f.Type.Optional == entity.NilSlice:
		return "value.NilableBytes"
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
	return constructor(f) + "(" + plain + ")"
}

// encoder returns a function from the field's plain type to a Value.
func (x expressions) encoder(f *entity.Field) string {
	switch {
	case conversion(f) != "":
		return fmt.Sprintf("func(x %s) value.Value { return %s }", x.spell(f.Type.Plain), x.encodePlain(f, "x"))
	case kinds.Of(f.Kind).Go.Parameter != "":
		return constructor(f)
	default:
		return constructor(f) + "[" + x.spell(f.Type.Plain) + "]"
	}
}

// encode returns the Value of the field of the struct owner.
func (x expressions) encode(f *entity.Field, owner string) string {
	encoded := x.encodeOptional(f, f.Type.Optional, f.Type.Member, owner+"."+f.Path)
	for _, guard := range f.Guards {
		encoded = fmt.Sprintf("value.Checked(%s.%s.Valid(), %s)", owner, guard, encoded)
	}
	return encoded
}

func (x expressions) encodeOptional(f *entity.Field, how entity.Optional, member, field string) string {
	present, plain := field+".Valid", field+"."+member
	switch how {
	case entity.Required, entity.NilSlice:
		return x.encodePlain(f, field)
	case entity.Pointer:
		present, plain = field+" != nil", "value.Deref("+field+")"
	case entity.NullableType:
		plain = field + ".Value()"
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

// decoder returns a function from a Value to the field's plain type.
func (x expressions) decoder(f *entity.Field) string {
	if encodedAsJSON(f) {
		return "value.FromJSON[" + x.spell(f.Type.Plain) + "]"
	}
	return fmt.Sprintf("func(v value.Value) (%s, error) { return %s, nil }", x.spell(f.Type.Plain), x.decodePlain(f, "v"))
}

// decode returns the statements that set the field of the struct owner from row.
func (x expressions) decode(f *entity.Field, owner string) string {
	var prelude string
	v := fmt.Sprintf("row[%d]", f.Position)
	decoded := x.decodePlain(f, v)
	if encodedAsJSON(f) {
		decoded = "decoded" + f.Field
		prelude = fmt.Sprintf("%s, err := value.FromJSON[%s](%s)\nif err != nil {\nreturn nil, err\n}\n", decoded, x.spell(f.Type.Plain), v)
	}
	switch f.Type.Optional {
	case entity.Pointer:
		decoded = fmt.Sprintf("value.Ptr(%s, %s.Present())", decoded, v)
	case entity.NullableType:
		decoded = fmt.Sprintf("nullable.TypeFromPtr(value.Ptr(%s, %s.Present()))", decoded, v)
	case entity.NullStruct:
		decoded = fmt.Sprintf("%s{%s: %s, Valid: %s.Present()}", x.spell(types.Unalias(f.Type.Declared)), f.Type.Member, decoded, v)
	}
	return prelude + owner + "." + f.Path + " = " + decoded
}

// validator returns the function for the column's Valid. It goes through a
// variable, since the method may have a pointer receiver.
func (x expressions) validator(f *entity.Field) string {
	if encodedAsJSON(f) {
		return fmt.Sprintf("func(v value.Value) bool { x, err := value.FromJSON[%s](v); return err == nil && x.Valid() }", x.spell(f.Type.Plain))
	}
	return fmt.Sprintf("func(v value.Value) bool { x := %s; return x.Valid() }", x.decodePlain(f, "v"))
}

// nullName returns the X of the null.X for the field's plain type, or "" if there is none.
func nullName(f *entity.Field) string {
	if basic, ok := f.Type.Plain.(*types.Basic); ok {
		name := types.Typ[basic.Kind()].Name() // uint8, not byte
		return strings.ToUpper(name[:1]) + name[1:]
	}
	if f.Type.Convert {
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
func specKind(f *entity.Field) string {
	name := kinds.Of(f.Kind).Go.Field
	if f.Nullable {
		return "Optional" + name
	}
	return name
}

// constants returns, as Values, the declared constants of the types that have a Valid method.
func constants(project *projectView) []string {
	var values []string
	for _, e := range project.Entities {
		for _, t := range e.Tables() {
			for _, f := range t.Select(func(f *entity.Field) bool { return f.Type.Validated && f.Kind != value.KindJSON }) {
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
		if c, ok := scope.Lookup(name).(*types.Const); ok && types.Identical(c.Type(), named) && c.Val().Kind() != constant.Unknown {
			literal := c.Val().ExactString()
			switch kinds.Of(f.Kind).Form {
			case kinds.Int:
				literal = "int64(" + literal + ")"
			case kinds.Float:
				number, _ := constant.Float64Val(c.Val())
				literal = fmt.Sprintf("float64(%v)", number)
			case kinds.Bool, kinds.Text, kinds.Time, kinds.Bytes, kinds.Null, kinds.None:
			}
			values = append(values, constructor(f)+"("+literal+")")
		}
	}
	return values
}

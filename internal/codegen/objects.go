package codegen

import (
	"fmt"
	"strings"

	"github.com/isostore/isostore/internal/codegen/entity"
)

// A value object that is optional or has a constructor is whole: generated code moves it
// through a store.ValueObject, inside whose functions selectors start from the object.

// selector returns the expression of a path, in the function of the whole object or of
// the table that has the variable owner.
func selector(owner string, within *entity.Object, path string) string {
	if within != nil {
		path = strings.TrimPrefix(path, within.Path+".")
	}
	return strings.TrimSuffix(owner+"."+path, ".")
}

// checked wraps a Value in the Valid methods of the value objects that begin with it.
func checked(encoded string, guards []string, owner string, within *entity.Object) string {
	for _, guard := range guards {
		encoded = fmt.Sprintf("value.Checked(%s.Valid(), %s)", selector(owner, within, guard), encoded)
	}
	return encoded
}

// wholeIn returns the outermost whole object around the field that lies inside within, or nil.
func wholeIn(within *entity.Object, f *entity.Field) (whole *entity.Object) {
	for o := f.Object; o != within; o = o.Parent {
		whole = o
	}
	return whole
}

// writeObjects returns the statements that complete a row with the table's whole objects.
func (x expressions) writeObjects(fields []*entity.Field, owner, row string) string {
	var statements []string
	for _, f := range fields {
		if o := wholeIn(nil, f); o != nil && o.Fields[0] == f {
			statements = append(statements, writeObject(o, owner, row))
		}
	}
	return strings.Join(statements, "\n")
}

func writeObject(o *entity.Object, owner, row string) string {
	field := selector(owner, o.Parent, o.Path)
	switch o.Type.Optional {
	case entity.NullableType:
		field += ".Ptr()"
	case entity.NullStruct:
		field = fmt.Sprintf("value.Ptr(%s.%s, %[1]s.Valid)", field, o.Type.Member)
	case entity.Required, entity.NilSlice, entity.NilValue:
		field = "&" + field
	case entity.Pointer:
	}
	statements := fmt.Sprintf("%s.Write(%s, %s)", o.Name, row, field)
	if first := fmt.Sprintf("%s[%d]", row, o.Fields[0].Position); len(o.Guards) > 0 {
		statements += "\n" + first + " = " + checked(first, o.Guards, owner, o.Parent)
	}
	return statements
}

// objectEncoder returns the statements of the function that writes x into row.
func (x expressions) objectEncoder(o *entity.Object) string {
	var statements []string
	owner := "x"
	if c := o.Constructor; c != nil {
		owner = "parts"
		statements = append(statements, fmt.Sprintf("parts := %s{x%s}", x.partsType(c), strings.Join(c.Getters, ", x")))
	}
	for _, f := range o.Fields {
		switch inner := wholeIn(o, f); {
		case f == o.Marker:
			statements = append(statements, fmt.Sprintf("row[%d] = value.Bool(true)", f.Position))
		case inner == nil:
			statements = append(statements, fmt.Sprintf("row[%d] = %s", f.Position, x.encodeIn(f, owner)))
		case inner.Fields[0] == f:
			statements = append(statements, writeObject(inner, owner, "row"))
		}
	}
	if o.Type.Validated {
		statements = append(statements, fmt.Sprintf("row[%d] = value.Checked(x.Valid(), row[%[1]d])", o.Fields[0].Position))
	}
	return strings.Join(statements, "\n")
}

// objectDecoder returns the statements of the function that reads x from row.
func (x expressions) objectDecoder(o *entity.Object) string {
	c := o.Constructor
	if c == nil {
		return x.decodeFields(o.Fields, o, "x", "return x, %s") + "\nreturn x, nil"
	}
	var arguments []string
	for part := range c.Parts.Fields() {
		arguments = append(arguments, "parts."+part.Name())
	}
	return "var parts " + x.partsType(c) + "\n" + x.decodeFields(o.Fields, o, "parts", "return x, %s") +
		"\nreturn " + x.construct(o.Type.Plain, c, arguments...)
}

func (x expressions) partsType(c *entity.Constructor) string {
	var fields strings.Builder
	for part := range c.Parts.Fields() {
		fields.WriteString(part.Name() + " " + x.spell(part.Type()) + "\n")
	}
	return "struct {\n" + fields.String() + "}"
}

// objectValidator returns the function that judges an object's columns in a row of its table.
func (x expressions) objectValidator(t *entity.Table, o *entity.Object) string {
	if o.Whole {
		return o.Name + ".Valid"
	}
	return fmt.Sprintf("func(row value.Row) bool {\nvar m %s\n%s\nreturn %s.Valid()\n}",
		x.spell(t.Struct), x.decodeFields(o.Fields, nil, "m", "return false"), selector("m", nil, o.Path))
}

// decodeFields returns the statements that set the fields of the struct owner from row.
// fail is the format of the statement that returns an error.
func (x expressions) decodeFields(fields []*entity.Field, within *entity.Object, owner, fail string) string {
	var statements []string
	for _, f := range fields {
		switch o := wholeIn(within, f); {
		case within != nil && f == within.Marker:
		case o == nil:
			statements = append(statements, x.decodeAt(f, selector(owner, within, f.Path), fmt.Sprintf("row[%d]", f.Position), fail))
		case o.Fields[0] == f:
			statements = append(statements, x.readObject(o, owner, fail))
		}
	}
	return strings.Join(statements, "\n")
}

func (x expressions) readObject(o *entity.Object, owner, fail string) string {
	variable := fmt.Sprint("object", o.Fields[0].Position)
	decoded := variable
	switch o.Type.Optional {
	case entity.NullableType:
		decoded = "nullable.TypeFromPtr(" + variable + ")"
	case entity.NullStruct:
		decoded = fmt.Sprintf("%s{%s: value.Deref(%s), Valid: %[3]s != nil}", x.spell(o.Type.Declared), o.Type.Member, variable)
	case entity.Required, entity.NilSlice, entity.NilValue:
		decoded = "*" + variable
	case entity.Pointer:
	}
	return orFail(variable, o.Name+".Read(row)", fail, "err") + selector(owner, o.Parent, o.Path) + " = " + decoded
}

// orFail returns the statements that declare a variable from a call that may fail.
func orFail(variable, call, fail, err string) string {
	return fmt.Sprintf("%s, err := %s\nif err != nil {\n%s\n}\n", variable, call, strings.Replace(fail, "%s", err, 1))
}

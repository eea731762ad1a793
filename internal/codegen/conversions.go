package codegen

import (
	"fmt"
	"go/types"
	"strings"

	"github.com/isostore/isostore/internal/codegen/entity"
	"github.com/isostore/isostore/internal/codegen/naming"
	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store/driver"
)

// nameConversions names the pair of functions of each conversion, which both package
// mapping and package repository declare, and the variable of each whole value object.
func (p *projectView) nameConversions(handWritten declarations) {
	names, shared := naming.NewScope(handWritten.names(repositoryDir)...), map[string]string{}
	var name func(t *entity.Type)
	name = func(t *entity.Type) {
		c := t.Conversion
		if c == nil {
			return
		}
		identity := fmt.Sprint(t.Plain, t.Kind, c.Via, c.Getter)
		if c.Part != nil {
			if name(c.Part); c.Part.Conversion != nil {
				identity += c.Part.Conversion.Name
			}
		}
		if shared[identity] == "" {
			shared[identity] = names.ClaimFamily(typeName(t.Plain), func(name string) []string { return []string{"valueOf" + name, "valueTo" + name} })
			p.Conversions = append(p.Conversions, t)
		}
		c.Name = shared[identity]
	}
	for _, e := range p.Entities {
		for _, t := range e.Tables() {
			for _, f := range t.Fields {
				name(&f.Type)
			}
			for _, o := range t.Objects {
				o.Name = names.Claim("objectOf" + strings.ReplaceAll(t.Def.Entity, ".", "") + o.Field)
			}
		}
	}
}

func typeName(t types.Type) string {
	switch t := t.(type) {
	case *types.Named:
		return t.Obj().Name()
	case *types.Array:
		return fmt.Sprint("Bytes", t.Len())
	}
	return "Float32"
}

// partOf returns the one part of a type as a field, for the expressions that take one.
func partOf(c *entity.Conversion) *entity.Field {
	return &entity.Field{Column: driver.Column{Kind: c.Part.Kind}, Type: *c.Part}
}

// conversionEncoder returns the statements of the function from x to its Value.
func (x expressions) conversionEncoder(t *entity.Type) string {
	c, kind := t.Conversion, "value."+kinds.Of(t.Kind).Go.Constant
	var prelude, encoded string
	switch c.Via {
	case entity.ViaArray:
		return "return value.Bytes(x[:])"
	case entity.ViaFloat32:
		return "return value.Float(float64(x))"
	case entity.ViaText:
		encoded = "value.MarshalText(" + kind + ", &x)"
	case entity.ViaValuer:
		if encoded = "value.Valuer(" + kind + ", &x)"; !c.Nilable {
			encoded = "value.NotNull(" + encoded + ")"
		}
	case entity.ViaPart:
		part := partOf(c)
		prelude, encoded = "part := x"+c.Getter+"\n", x.encodeAt(part, "part")
		if part.Type.Validated && part.Type.Optional == entity.Required {
			encoded = "value.Checked(part.Valid(), " + encoded + ")"
		}
	}
	return "defer value.Recover(&v)\n" + prelude + "return " + encoded
}

// conversionDecoder returns the statements of the function from v to x and err.
func (x expressions) conversionDecoder(t *entity.Type) string {
	c, prelude := t.Conversion, "if !v.Present() {\nreturn x, nil\n}\n"
	if c.Nilable {
		prelude = ""
	}
	const guard, done = "defer value.RecoverError(&err)\n", "\nreturn x, err"
	switch c.Via {
	case entity.ViaArray:
		return prelude + "err = v.CopyTo(x[:])" + done
	case entity.ViaFloat32:
		return "return value.Float32[" + x.spell(t.Plain) + "](v)"
	case entity.ViaText:
		return prelude + guard + "err = x.UnmarshalText(v.Bytes())" + done
	case entity.ViaValuer:
		return prelude + "return value.Scan[" + x.spell(t.Plain) + "](v)"
	case entity.ViaPart:
	}
	if c.Constructor == nil {
		return prelude + x.decodeAt(partOf(c), "x"+c.Getter, "v", "return x, %s") + done
	}
	return prelude + guard + "var part " + x.spell(c.Constructor.Parts.Field(0).Type()) + "\n" +
		x.decodeAt(partOf(c), "part", "v", "return x, %s") + "\nreturn " + x.construct(t.Plain, c.Constructor, "part")
}

// construct returns the call of a constructor, as a value and an error.
func (x expressions) construct(t types.Type, c *entity.Constructor, arguments ...string) string {
	pkg, _, _ := strings.Cut(x.spell(t), ".")
	call := pkg + "." + c.Func.Name() + "(" + strings.Join(arguments, ", ") + ")"
	if !c.Fallible {
		call += ", nil"
	}
	if c.Pointer {
		call = "value.Made(" + call + ")"
	}
	return call
}

// reread returns the function for the column's Reread.
func reread(f *entity.Field) string {
	name := f.Type.Conversion.Name
	return fmt.Sprintf("value.Reread(valueTo%s, valueOf%[1]s, %t)", name, f.Type.Optional == entity.NilValue && f.Object == nil)
}

package entity

import (
	"errors"
	"fmt"
	"go/constant"
	"go/types"
	"slices"

	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/internal/schema/schemafile"
	"github.com/isostore/isostore/store/value"
)

// maxFillBytes keeps a default well inside what every engine's catalogue holds.
const maxFillBytes = 1000

// readFill checks the field's fill, once its size is known, and judges its zero value.
func (l *loader) readFill(f *Field) {
	text, filled := f.tag["fill"]
	if n := f.Type.arrayLength(); n > 0 && !filled && !f.Nullable && !f.Key {
		f.fill = value.Bytes(make([]byte, n)) // The kind's own zero is too short.
	}
	if !filled {
		if verdict := l.judge(f.Type, ddl.Zero(&f.Column)); verdict != Accepted {
			f.zeroValid = verdict
		}
		return
	}
	f.zeroValid = Accepted // If that is the fill, it is judged here.
	fill, err := schemafile.ParseValue(&f.Column, text)
	if f.Conversion == "float32" && err == nil {
		if fill = value.Float(float64(float32(fill.Float()))); fill.Kind() == value.KindInvalid {
			err = errors.New("is too large for a float32")
		}
	}
	if n := f.Type.arrayLength(); n > 0 && err == nil && len(fill.Text()) != n {
		err = fmt.Errorf("has not the %d bytes of the array", n)
	}
	switch {
	case f.Object.optional():
		l.refusef(f.pos, "%s: `fill` would also set it where the value object is absent; remove it, and set the others in a hand-written migration", f.label)
	case f.Nullable && f.Type.Optional != NilSlice && f.Type.Optional != NilValue:
		l.refusef(f.pos, "%s: `fill` is for a required field, and rows in place get NULL in this one; remove it", f.label)
	case f.Key || f.Version:
		l.refusef(f.pos, "%s: `fill` does not apply to a key or a version; remove it", f.label)
	case len(text) > maxFillBytes:
		l.refusef(f.pos, "%s: the fill is longer than %d bytes; set such values in a hand-written migration", f.label, maxFillBytes)
	case err != nil:
		l.refusef(f.pos, "%s: fill=%s %v; write a value that the field can hold", f.label, text, err)
	case f.Kind == value.KindJSON && !f.Type.RawJSON && !decodesInto(f.Type.Plain, fill.Bytes()):
		l.refusef(f.pos, "%s: fill=%s does not decode into %s, so no row in place could be read; write JSON of that shape", f.label, text, l.describe(f.Type.Plain))
	default:
		f.fill = fill
		switch constants := constantsOf(f.Type.Plain); l.judge(f.Type, fill) {
		case Refused:
			l.refusef(f.pos, "%s: fill=%s is refused by the Valid method of %s; write a value that it accepts", f.label, text, l.describe(f.Type.Plain))
		case Unknown:
			if len(constants) > 0 && f.Type.Conversion == nil && !slices.ContainsFunc(constants, func(c constant.Value) bool { return c.ExactString() == constantOf(fill).ExactString() }) {
				l.warnf(f.pos, "%s: fill=%s is none of the constants of %s; check that its Valid method accepts it", f.label, text, l.describe(f.Type.Plain))
			}
		case Accepted:
		}
	}
}

// constantsOf returns the values of the constants of t that its package declares.
func constantsOf(t types.Type) []constant.Value {
	named, ok := t.(*types.Named)
	if !ok || named.Obj().Pkg() == nil {
		return nil
	}
	var values []constant.Value
	scope := named.Obj().Pkg().Scope()
	for _, name := range scope.Names() {
		if c, ok := scope.Lookup(name).(*types.Const); ok && types.Identical(c.Type(), t) {
			values = append(values, c.Val())
		}
	}
	return values
}

// Fills returns the values that the model declares with fill=.
func (m *Model) Fills() ddl.Fills {
	fills := ddl.Fills{}
	for _, e := range m.Entities {
		for _, t := range e.Tables() {
			for _, f := range t.Select(func(f *Field) bool { return f.fill.Present() }) {
				fills[ddl.ColumnRef{Table: t.Def.Name, Column: f.Name}] = f.fill
			}
		}
	}
	return fills
}

// ZeroValid says what the model's Valid methods make of the zero value in a column.
func (m *Model) ZeroValid(ref ddl.ColumnRef) Verdict {
	if _, f := m.find(ref); f != nil {
		return f.zeroValid
	}
	return Accepted
}

// MayRefuseZero reports whether a column is read through the user's own code, which may refuse its zero value.
func (m *Model) MayRefuseZero(ref ddl.ColumnRef) bool {
	_, f := m.find(ref)
	if f == nil {
		return false
	}
	for t := &f.Type; t != nil && t.Conversion != nil; t = t.Conversion.Part {
		if c := t.Conversion.Constructor; c != nil && c.Fallible {
			return true
		}
	}
	for o := f.Object; o != nil; o = o.Parent {
		if o.Constructor != nil && o.Constructor.Fallible {
			return true
		}
	}
	return f.Type.ByMethod()
}

// At puts the file and line of a column before the text, or else those of its table,
// if the model has either.
func (m *Model) At(ref ddl.ColumnRef, text string) string {
	t, f := m.find(ref)
	if t == nil {
		return text
	}
	pos := t.pos
	if f != nil {
		pos = f.pos
	}
	return m.source.locate(m.source.files.Position(pos), text).String()
}

func (m *Model) find(ref ddl.ColumnRef) (*Table, *Field) {
	for _, e := range m.Entities {
		for _, t := range e.Tables() {
			if t.Def.Name != ref.Table {
				continue
			}
			if i := slices.IndexFunc(t.Fields, func(f *Field) bool { return f.Name == ref.Column }); i >= 0 {
				return t, t.Fields[i]
			}
			return t, nil
		}
	}
	return nil, nil
}

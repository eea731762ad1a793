package entity

import (
	"fmt"
	"go/types"
	"slices"

	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

const convertingRows = `"Changing a stored form" in the manual's page on types`

// typeOf resolves a field's type. In a version 1 project, one that version 1 stores keeps that form.
func (l *loader) typeOf(field *types.Var, label string, r request, at place) (_ Type, reformed bool) {
	t := l.resolve(field.Type(), r)
	held := l.unwrap(field.Type())
	if r.plain || t.Kind == value.KindJSON || at.object != nil || !l.version1Stores(held, r) {
		return t, false
	}
	r.plain = true
	old := l.resolve(field.Type(), r)
	switch {
	case t.Conversion == nil && t.Kind == old.Kind:
		return t, false
	case !l.config.Version1 || r.options.has("as"):
		return t, true
	}
	l.warnf(field.Pos(), "%s keeps the stored form of version 1, and under `version: 2` %s; tag it `plain` to keep this form for good, or see %s",
		label, l.describeForm(t), convertingRows)
	return old, false
}

// version1Stores reports whether version 1 accepts a field of the type.
func (l *loader) version1Stores(t Type, r request) bool {
	if kind, _ := scalarKind(t.Plain); kind != value.KindNull {
		return true
	}
	members := structOf(t.Plain)
	if members == nil || t.Optional != Required || r.oneColumn {
		return false
	}
	fields, tags := storedFields(members)
	for i, field := range fields {
		options, _ := parseTag(tags[i])
		if hasPrivateState(field) || !options.has("json", "owned") && !l.version1Stores(l.unwrap(field.Type()), request{}) {
			return false
		}
	}
	return true
}

func (l *loader) describeForm(t Type) string {
	switch form := t.storedForm(); {
	case t.ByMethod():
		return fmt.Sprintf("is stored as the %s method of %s gives it", form, l.describe(t.innermost().Plain))
	case t.Kind == value.KindDate:
		return "is stored in one date column"
	}
	return "is stored in one column, as the value that it wraps"
}

// Reformed has a sentence for each field whose rows in the old tables may be in the form of
// version 1, which it no longer reads.
func (m *Model) Reformed(old []*driver.Table) (notes []string) {
	for _, e := range m.Entities {
		for _, t := range e.Tables() {
			tables := driver.Flatten(old)
			i := slices.IndexFunc(tables, func(before *driver.Table) bool { return before.Name == t.Def.Name })
			for _, f := range t.Select(func(f *Field) bool { return f.reformed != "" && i >= 0 }) {
				if !slices.ContainsFunc(tables[i].Columns, func(c driver.Column) bool {
					return c.Name == f.Name && c.Kind == f.Kind && c.Conversion == f.Conversion
				}) {
					notes = append(notes, m.At(ddl.ColumnRef{Table: t.Def.Name, Column: f.Name}, fmt.Sprintf(
						"%s %s; if rows hold it in another form, tag it `plain` to keep that, or convert them: see %s", f.label, f.reformed, convertingRows)))
				}
			}
		}
	}
	return notes
}

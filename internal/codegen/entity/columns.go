package entity

import (
	"cmp"
	"go/token"
	"go/types"
	"math"

	"github.com/isostore/isostore/internal/codegen/naming"
	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/internal/schema/schemafile"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// Sizes in characters, or in bytes for a byte slice.
const (
	DefaultSize = 255
	KeySize     = 64
	uuidSize    = 36
)

func (l *loader) readColumn(field *types.Var, label string, t Type, options tag, at place) *Field {
	allowed := []string{"as", "plain", "ref", "unique", "index", "live", "fold", "size", "text", "json", "column", "was", "fill"}
	if at.owned() {
		l.allowOnly(field.Pos(), label, options, "an owned child, which is saved and ordered with its root", allowed...)
	} else {
		l.allowOnly(field.Pos(), label, options, "a column", append(allowed, "key", "auto", "serial", "created", "updated", "cascade", "sort", "version", "deleted")...)
	}

	f := &Field{
		Position: len(at.table.Fields), Path: at.path + field.Name(), Type: t, Object: at.object,
		pos: field.Pos(), label: label, tag: options,
	}
	kind, inner := t.Kind, t.innermost()
	switch {
	case kind == value.KindNull:
		l.dropf(at.entity, f.pos, "%s: %s %s", label, l.describe(field.Type()), l.whyUnsupported(t, at))
		return nil
	case inner.Conversion != nil && inner.Conversion.fault != "":
		l.dropf(at.entity, f.pos, "%s: %s %s", label, l.describe(inner.Plain), inner.Conversion.fault)
		return nil
	case kind == value.KindJSON && !fitsJSON(f.Type.Plain):
		l.dropf(at.entity, f.pos, "%s: encoding/json cannot hold %s; give it MarshalJSON and UnmarshalJSON, or tag it `-`", label, l.describe(f.Type.Plain))
		return nil
	case !exported(t.Plain) || !exported(inner.Plain):
		l.dropf(at.entity, f.pos, "%s has the private type %s, which generated code cannot name; export it", label, l.describe(f.Type.Plain))
		return nil
	}

	own := cmp.Or(options["column"], naming.Snake(field.Name()))
	f.Column = driver.Column{Name: naming.Column(at.column + own), Field: at.name + field.Name(), Kind: kind, Conversion: t.storedForm()}
	if options.has("column") && (!schemafile.ValidName(own) || at.column == "" && naming.SystemColumn(own)) || !schemafile.ValidName(f.Name) {
		l.refuseName(f.pos, label, at.column+own, naming.MaxName)
	}
	if was := at.formerName(own, options); was != "" && naming.Column(was) != f.Name {
		f.was = naming.Column(was)
	}
	f.Min, f.Max = t.bounds()
	at.table.Fields = append(at.table.Fields, f)
	l.readIndexTags(at.table, f.pos, label, options, f)
	return f
}

func (l *loader) refuseName(pos token.Pos, label, name string, limit int) {
	l.refusef(pos, "%s: some engine refuses or reserves the name %q; choose another, of a letter and then up to %d ASCII letters, digits or underscores",
		label, name, limit-1)
}

func (l *loader) chooseKey(e *Entity) {
	key := e.Select(func(f *Field) bool { return f.tag.has("key") })
	if len(key) == 0 {
		key = e.Select(func(f *Field) bool { return f.Field == "ID" })
	}
	if len(key) == 0 && !l.incomplete[e] {
		l.refusef(e.pos, "%s has no key; add a field ID, or tag one or more fields `key`", e.Name)
	}
	for _, f := range key {
		f.Key, f.Lookup, f.Filter = true, true, len(key) > 1
		if f.Type.Optional == NilSlice || f.Type.Optional == NilValue {
			f.Type.Optional = Required
		}
	}
}

// applyTag completes the column, and refuses options that do not suit it.
func (l *loader) applyTag(f *Field) {
	f.Nullable = f.Type.Optional != Required || f.Object.optional()
	f.Auto, f.Version, f.Deleted, f.Sort = f.tag.has("auto"), f.tag.has("version"), f.tag.has("deleted"), f.tag.has("sort")
	sized := kinds.Of(f.Kind).Sized()
	switch {
	case f.Type.arrayLength() > 0:
		f.Size = f.Type.arrayLength()
	case !sized || f.tag.has("text"):
	case f.tag.has("size"):
		f.Size = f.tag.size()
	case f.Key || f.tag.has("ref"):
		f.Size = KeySize
	case f.Kind == value.KindString:
		f.Size = DefaultSize
	}

	for _, rule := range []struct {
		broken bool
		text   string
	}{
		{!sized && f.tag.has("size", "text"), "`size` and `text` apply to strings and byte slices that are not JSON; remove it"},
		{f.Type.arrayLength() > 0 && f.tag.has("size", "text"), "an array has the size of its type; remove `size` or `text`"},
		{f.tag.has("as") && !f.Type.ByMethod(), "`as` applies to a type that is stored through Value or MarshalText; remove it"},
		{
			f.Object != nil && f.tag.has("auto", "serial", "version", "deleted", "created", "updated"),
			"the store cannot set a part of a value object that is optional or has a constructor; hold that by value with exported fields, or move the field to the entity",
		},
		{
			f.Type.ByMethod() && (f.Version || f.Deleted && f.Kind != value.KindTime),
			"the store works on the stored form of this field, which a conversion would hide; tag it `plain`, or use a plain type",
		},
		{f.tag.has("size") && f.tag.has("text"), "`text` has no size; keep one of the two"},
		{f.tag.has("cascade") && !f.tag.has("ref"), "`cascade` needs a reference; write ref=Entity,cascade"},
		{f.Key && f.Nullable, "a key cannot be optional; use the plain type"},
		{f.Key && f.Kind == value.KindFloat && f.Conversion == "", "a float cannot be a key, since it is rarely exact; use an integer or a decimal"},
		{f.Key && (f.Version || f.Deleted), "a key never changes, so it cannot be `version` or `deleted`; use another field"},
		{f.Auto && !f.Key, "`auto` fills keys only; add `key`, or set the field yourself"},
		{f.Auto && f.tag.has("ref"), "an `auto` key would refer to nothing; remove `auto`"},
		{
			f.Auto && f.Kind != value.KindUUID && (f.Kind != value.KindString || f.Size < uuidSize) && (f.Kind != value.KindInt || f.Max != 0 && f.Max != math.MaxInt64),
			"`auto` makes a UUID or a 53-bit integer; use a string of size 36 or more, a uuid.UUID or an int64",
		},
		{
			f.Version && (f.Kind != value.KindInt || f.Nullable || f.Max != 0 && f.Max < math.MaxInt32 || f.tag.has("ref")),
			"a version is a required integer of 32 bits or more, and no reference; use int64",
		},
		{
			f.Deleted && (f.Kind != value.KindTime || !f.Nullable) && (f.Kind != value.KindBool || f.Nullable),
			"`deleted` needs an optional time or a plain bool; use null.Time",
		},
	} {
		if rule.broken {
			l.refusef(f.pos, "%s: %s", f.label, rule.text)
		}
	}
}

func (l *loader) refuseRepeatedRoles(e *Entity) {
	for _, option := range []string{"version", "deleted", "created", "updated"} {
		if fields := e.Select(func(f *Field) bool { return f.tag.has(option) }); len(fields) > 1 {
			l.refusef(fields[1].pos, "%s: %s is already the `%s` field; keep one", fields[1].label, fields[0].Path, option)
		}
	}
}

package adopt

import (
	"cmp"
	"maps"
	"slices"

	model "github.com/isostore/isostore/internal/codegen/entity"
	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/internal/schema/live"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// index is one that the model declares.
type index struct {
	fields     []*field
	descending []bool
	unique     bool
}

// fit gives the fields sizes with which every engine can index them together. It reports
// false, and changes nothing, if their data is too long for that.
func fit(fields []*field) bool {
	sizes := map[*field]int{}
	for _, f := range fields {
		if f = f.root(); kinds.Of(f.kind).Sized() {
			sizes[f] = cmp.Or(f.size, max(model.DefaultSize, 2*f.least))
		}
	}
	for {
		columns := make([]driver.Column, len(fields))
		var longest *field
		for i, f := range fields {
			f = f.root()
			if columns[i] = (driver.Column{Kind: f.kind, Size: sizes[f]}); sizes[f] > f.least && sizes[f] > sizes[longest] {
				longest = f
			}
		}
		if model.FitsIndex(columns) {
			for f := range maps.Keys(sizes) {
				f.size = sizes[f]
			}
			return true
		}
		if longest == nil {
			return false
		}
		sizes[longest] = max(longest.least, (sizes[longest]-1)/10*10)
	}
}

// withKey returns the columns of an index that is not unique, which ends with the key.
func (e *entity) withKey(fields []*field) []*field {
	return slices.Concat(fields, slices.DeleteFunc(slices.Clone(e.keyFields()), func(f *field) bool { return slices.Contains(fields, f) }))
}

func (a *adoption) addIndexes(e *entity) {
	const stays = ". It stays here, and a new database will not have it"
	for _, source := range e.Indexes {
		ix := &index{unique: source.Unique}
		for _, term := range source.Terms {
			if f := e.field(term.Column); f != nil && f.kind != value.KindJSON && !slices.Contains(ix.fields, f) {
				ix.fields, ix.descending = append(ix.fields, f), append(ix.descending, term.Desc)
			}
		}
		leaveOut := func(reason, remedy string) {
			if source.Unique {
				reason += ", and is unique"
			}
			a.leaveOut(atIndex(e, source), reason+stays, remedy)
		}
		const byHand = "add it to the first migration of each backend that needs it"
		switch {
		case source == e.key:
		case source.Method != "":
			leaveOut("It is of the kind "+source.Method, byHand)
		case source.Where != "":
			leaveOut("It holds only some rows", "if those are the rows that are not deleted, see `deleted` and `live`; otherwise "+byHand)
		case slices.Contains(source.Columns(), nil):
			leaveOut("It is on an expression", "if that ignores case, see `fold`; otherwise "+byHand)
		case len(ix.fields) < len(source.Terms):
			leaveOut("It has a column that is left out, is JSON or comes twice", byHand)
		case e.has(ix):
			a.noteIndex(e, source)
		case len(e.indexes)+len(e.refs) >= model.MaxIndexes:
			leaveOut("MySQL allows a table no more indexes", "drop one that is not needed")
		case ix.unique && !fit(ix.fields), !ix.unique && !fit(e.withKey(ix.fields)):
			leaveOut("Its columns or their data are wider than some engine can index", "index a shorter column, or a hash of the value")
		default:
			e.indexes = append(e.indexes, ix)
			a.noteIndex(e, source)
		}
	}
}

// has reports whether the key, a reference or an earlier index gives the model this one.
func (e *entity) has(ix *index) bool {
	if slices.ContainsFunc(e.indexes, func(other *index) bool {
		return other.unique == ix.unique && slices.Equal(other.fields, ix.fields) && slices.Equal(other.descending, ix.descending)
	}) {
		return true
	}
	return !slices.Contains(ix.descending, true) && (slices.Equal(ix.fields, e.keyFields()) ||
		!ix.unique && slices.ContainsFunc(e.refs, func(r *reference) bool { return slices.Equal(r.fields, ix.fields) }))
}

// fitRow takes the limit off the longest texts that no index has, until a row suits MySQL.
func (a *adoption) fitRow(e *entity) {
	for {
		table := &driver.Table{}
		var longest *field
		for i, f := range e.fields {
			if table.Columns = append(table.Columns, driver.Column{Kind: f.kind, Size: f.root().size}); f.key {
				table.Key = append(table.Key, i)
			}
			indexed := f.key || f.refersTo != nil || slices.ContainsFunc(e.indexes, func(ix *index) bool { return slices.Contains(ix.fields, f) })
			if !indexed && f.size > 0 && (f.Class != live.Bytes || !f.Padded) && (longest == nil || f.size > longest.size) {
				longest = f
			}
		}
		if longest == nil || model.FitsRow(table) {
			return
		}
		longest.size = 0
	}
}

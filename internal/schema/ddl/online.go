package ddl

import (
	"fmt"
	"slices"
	"strings"

	"github.com/isostore/isostore/store/driver"
)

// Hazard is a change that the previous binary or the new one may not survive.
type Hazard struct {
	ColumnRef // in the new schema, as far as it has the table and the column
	Risk      Risk
	Problem   string
	Remedy    string // empty for one that waits
}

// Risk says what can be done about a [Hazard].
type Risk uint8

// The risks.
const (
	Unsafe  Risk = iota // no order of steps lets both binaries work
	Waits               // it is safe once the previous binary has gone
	Caution             // it is safe, unless the rows or the new binary make it otherwise
)

// Hazards names what a change does to the binaries that run while it is deployed.
func Hazards(before, after []*driver.Table, renames Renames) []Hazard {
	return newRollout(before, after, renames).hazards
}

// Interim returns the schema on which the binaries of both schemas work: after, with
// all that [Waits] as it was before. The change must have nothing [Unsafe].
func Interim(before, after []*driver.Table) []*driver.Table {
	return newRollout(before, after, Renames{}).interim
}

// rollout finds the hazards of a change. For each that waits it takes back that part
// of the change in interim, so that the two cannot disagree.
type rollout struct {
	keptTables []*keptTable // from before to interim
	interim    []*driver.Table
	hazards    []Hazard
	uncut      []*driver.Column // the old columns whose shortening waits
}

const (
	newField  = "add a new field, write both, copy the values in a hand-written migration, and drop the old field in a later deploy"
	newEntity = "add a new entity, write both, copy the rows, and drop the old entity in a later deploy"
	offline   = "make this one change without `online: true`"
)

func newRollout(before, after []*driver.Table, renames Renames) *rollout {
	r := &rollout{interim: clone(after)}
	r.keptTables = match(before, r.interim, renames)
	for _, s := range r.keptTables {
		r.checkTable(s)
		for i, source := range s.sources {
			if source != nil {
				r.checkColumn(s, source, &s.after.Columns[i])
			} else {
				r.checkNewColumn(s.after.Name, &s.after.Columns[i])
			}
		}
		r.checkObstacles(s)
		r.keepColumns(s)
		r.holdIndexes(s)
		r.holdForeignKeys(s)
	}
	for _, root := range before {
		if s := keptTableOf(r.keptTables, root.Name); s != nil {
			for _, owned := range root.Owned {
				r.keepTable(owned, &s.after.Owned)
			}
		} else {
			r.keepTable(root, &r.interim)
		}
	}
	return r
}

func (r *rollout) addf(risk Risk, table, column, remedy, format string, args ...any) {
	r.hazards = append(r.hazards, Hazard{ColumnRef{table, column}, risk, fmt.Sprintf(format, args...), remedy})
}

func (r *rollout) checkTable(s *keptTable) {
	name := s.after.Name
	if s.before.Name != name {
		r.addf(Unsafe, name, "", "keep the stored name with table="+s.before.Name,
			"renaming the table %s to %s breaks the running binary", s.before.Name, name)
	}
	if !s.carries(s.before.Key, s.after.Key) {
		r.addf(Unsafe, name, "", newEntity, "a new key for %s breaks the running binary", name)
	}
}

func (r *rollout) checkColumn(s *keptTable, before, after *driver.Column) {
	add := func(risk Risk, remedy, format string) {
		r.addf(risk, s.after.Name, after.Name, remedy, format, s.after.Name+"."+before.Name)
	}
	inKey := slices.ContainsFunc(s.after.Key, func(column int) bool { return &s.after.Columns[column] == after })
	if before.Name != after.Name {
		add(Unsafe, "keep the stored name with column="+before.Name, "renaming %s breaks the running binary")
	}
	switch {
	case before.Nullable && !after.Nullable:
		add(Unsafe, "deploy a binary that always sets it, fill the NULLs in a hand-written migration, and then "+offline,
			"making %s required breaks the running binary if that writes NULL, which the new one cannot read")
	case !before.Nullable && after.Nullable:
		add(Unsafe, offline+", and write no NULL until that binary has gone",
			"making %s optional breaks the running binary, which cannot read NULL")
	}
	switch {
	case !before.Serial && after.Serial:
		add(Unsafe, offline, "making %s serial lifts its foreign keys under the running binary, whose own keys may clash with the new ones")
	case before.Serial && !after.Serial:
		add(Unsafe, "deploy a binary that gives every key, and then "+offline, "removing `serial` from %s breaks the running binary if that gives no key")
	case !before.Created && after.Created, !before.Updated && after.Updated:
		r.checkNewColumn(s.after.Name, after)
	}
	switch {
	case inKey && before.Size != after.Size:
		add(Unsafe, newEntity, "resizing the key %s lifts its foreign keys under the running binary")
	case narrows(before, after):
		add(Unsafe, newField, "narrowing %s breaks the new binary, which cannot read the larger values of the running one")
	case shortens(before, after):
		add(Waits, "", "shortening %s breaks the running binary if that writes longer values")
		after.Size, after.Default = before.Size, before.Default
		r.uncut = append(r.uncut, before)
	case shortens(after, before), narrows(after, before):
		add(Caution, "write none until it has gone", "the running binary refuses the larger values that %s now takes")
	}
}

// checkNewColumn names the rules that the previous binary goes on without.
func (r *rollout) checkNewColumn(table string, column *driver.Column) {
	switch {
	case column.Version:
		r.addf(Caution, table, column.Name, "do not rely on it until that binary has gone",
			"the running binary does not raise %s.%s, so its updates can be overwritten", table, column.Name)
	case column.Created, column.Updated:
		r.addf(Caution, table, column.Name, "do not rely on it until that binary has gone, and give the rows in place a time",
			"the running binary does not set the time in %s.%s", table, column.Name)
	case column.Deleted:
		r.addf(Caution, table, column.Name, "do not rely on it until that binary has gone",
			"the running binary reads the rows that %s.%s marks, and its own deletes are for good", table, column.Name)
	}
}

func (r *rollout) checkObstacles(s *keptTable) {
	for _, o := range s.obstacles() {
		name, remedy := s.after.Columns[o.column].Name, "add it as optional, fill it in a hand-written migration, and then make it required"
		if !o.unique {
			remedy = "name a row that exists with fill=, or " + remedy
		}
		r.addf(Unsafe, s.after.Name, name, remedy,
			"the rows in place, and those of the running binary, all get the same %s.%s, which breaks %s", s.after.Name, name, o.name)
	}
}

// keepColumns leaves the dropped columns for the previous binary. The new one does
// not write them, and the previous one cannot read NULL in a required one.
func (r *rollout) keepColumns(s *keptTable) {
	for _, old := range s.dropped() {
		if slices.ContainsFunc(s.after.Columns, func(c driver.Column) bool { return strings.EqualFold(c.Name, old.Name) }) {
			r.addf(Unsafe, s.after.Name, old.Name, newField, "replacing the column %s.%s breaks the running binary", s.after.Name, old.Name)
			continue
		}
		r.addf(Waits, s.after.Name, old.Name, "", "dropping %s.%s breaks the running binary", s.after.Name, old.Name)
		kept := *old
		kept.Default = initial(old)
		s.after.Columns, s.sources = append(s.after.Columns, kept), append(s.sources, old)
	}
}

// holdIndexes lets no unique index be in force that one of the binaries could break.
func (r *rollout) holdIndexes(s *keptTable) {
	wanted := s.after.Indexes
	olds := r.withoutLostMark(s, s.carriedIndexes())
	s.after.Indexes = nil
	for _, index := range wanted {
		columns := index.Positions()
		if index.Unique && !impliedBy(olds, index) && !slices.ContainsFunc(columns, s.startsNull) {
			if slices.ContainsFunc(columns, func(column int) bool { return s.sources[column] != nil }) { // Else it is an obstacle.
				r.addf(Waits, s.after.Name, s.after.Columns[columns[0]].Name, "",
					"the unique index %s breaks the running binary if that writes duplicates", index.Name)
			}
			// The new binary's Get would scan the table meanwhile, so a plain index stands in.
			if slices.ContainsFunc(olds, func(old driver.Index) bool {
				return !old.Live && slices.Equal(old.Fold, index.Fold) && startsWith(old.Positions(), columns)
			}) {
				continue
			}
			index.Name, index.Unique, index.Live = "interim_"+Digest(index.Name), false, false
		}
		// A column that is yet to be cut may be too long for an index.
		if !slices.ContainsFunc(columns, func(column int) bool { return slices.Contains(r.uncut, s.sources[column]) }) {
			s.after.Indexes = append(s.after.Indexes, index)
		}
	}
	for _, old := range olds {
		replaced := slices.ContainsFunc(s.after.Indexes, func(index driver.Index) bool {
			return strings.EqualFold(index.Name, old.Name) || index.Unique == old.Unique && index.Live == old.Live &&
				slices.Equal(index.Fold, old.Fold) && slices.Equal(index.Columns, old.Columns)
		})
		// A column that grows may no longer fit the index.
		grows := slices.ContainsFunc(old.Columns, func(term driver.Order) bool {
			return shortens(&s.after.Columns[term.Column], s.sources[term.Column])
		})
		switch {
		case old.Unique && !impliedBy(wanted, old):
			r.loseUnique(s, old)
		case !replaced && !grows:
			s.after.Indexes = append(s.after.Indexes, old)
		}
	}
	r.holdFolding(s, wanted)
}

func (r *rollout) loseUnique(s *keptTable, old driver.Index) {
	r.addf(Caution, s.after.Name, s.after.Columns[old.Columns[0].Column].Name, "write none until it has gone",
		"the running binary expects no duplicates, which %s no longer refuses", old.Name)
}

// withoutLostMark leaves out the old live indexes if the mark changes, since none can outlast it.
func (r *rollout) withoutLostMark(s *keptTable, olds []driver.Index) []driver.Index {
	return slices.DeleteFunc(olds, func(old driver.Index) bool {
		switch {
		case !old.Live || s.keepsMark():
			return false
		case slices.ContainsFunc(s.after.Indexes, func(next driver.Index) bool { return next.Unique && slices.Equal(next.Columns, old.Columns) }):
			r.addf(Unsafe, s.after.Name, s.after.Columns[old.Columns[0].Column].Name, "take `live` off in one deploy, and change the mark in the next",
				"changing the `deleted` mark of %s lets in the duplicates that %s refuses", s.after.Name, old.Name)
		default:
			r.loseUnique(s, old)
		}
		return true
	})
}

func startsWith(columns, first []int) bool {
	return len(columns) >= len(first) && slices.Equal(columns[:len(first)], first)
}

// carriedIndexes returns the old indexes whose columns go on, with their new positions.
func (s *keptTable) carriedIndexes() []driver.Index {
	var carried []driver.Index
	for _, index := range s.before.Indexes {
		index.Columns, index.Fold = slices.Clone(index.Columns), slices.Clone(index.Fold)
		for i, column := range index.Fold {
			index.Fold[i] = s.successor(column)
		}
		for i := range index.Columns {
			index.Columns[i].Column = s.successor(index.Columns[i].Column)
		}
		if !slices.Contains(index.Positions(), -1) {
			carried = append(carried, index)
		}
	}
	return carried
}

// impliedBy reports whether rows that meet the indexes meet the unique one too.
func impliedBy(indexes []driver.Index, unique driver.Index) bool {
	return slices.ContainsFunc(indexes, func(index driver.Index) bool {
		return index.Unique && (unique.Live || !index.Live) && !slices.ContainsFunc(index.Positions(), func(column int) bool {
			return !slices.Contains(unique.Positions(), column) || unique.Folds(column) && !index.Folds(column)
		})
	})
}

// holdForeignKeys keeps back those that the previous binary could break. One that is
// dropped goes at once, since the new binary may break it.
func (r *rollout) holdForeignKeys(s *keptTable) {
	s.after.ForeignKeys = slices.DeleteFunc(s.after.ForeignKeys, func(key driver.ForeignKey) bool {
		i := s.deciding(key)
		column := &s.after.Columns[i]
		old := find(pointers(s.before.ForeignKeys), func(old *driver.ForeignKey) bool {
			target := keptTableOf(r.keptTables, old.Table)
			return target != nil && target.after.Name == key.Table && s.carries(old.Columns, key.Columns)
		})
		switch {
		case old != nil && old.Cascade != key.Cascade:
			r.addf(Unsafe, s.after.Name, column.Name, "remove the ref in one deploy, and put it back in the next",
				"changing `cascade` on %s.%s makes one binary delete rows that it means to keep", s.after.Name, column.Name)
		case old == nil && s.sources[i] != nil:
			r.addf(Waits, s.after.Name, column.Name, "",
				"the foreign key %s breaks the running binary if that writes references to no row", key.Name)
			return true
		case !s.startsFilled(i):
		case !slices.ContainsFunc(r.keptTables, func(target *keptTable) bool { return target.after.Name == key.Table }):
			r.addf(Unsafe, s.after.Name, column.Name, "add that entity first, insert the row in a hand-written migration, and then add the field",
				"the new table %s cannot have the row that %s.%s is filled with", key.Table, s.after.Name, column.Name)
		default:
			r.addf(Caution, s.after.Name, column.Name, "insert it first, and keep it until that binary has gone",
				"the migration stops, or the running binary cannot insert, unless %s has the row that %s.%s is filled with", key.Table, s.after.Name, column.Name)
		}
		return false
	})
}

// keepTable leaves a table that is dropped for the previous binary, without the
// foreign keys that would refuse the new binary's deletes.
func (r *rollout) keepTable(table *driver.Table, among *[]*driver.Table) {
	switch {
	case keptTableOf(r.keptTables, table.Name) != nil:
		return
	case slices.ContainsFunc(driver.Flatten(r.interim), func(t *driver.Table) bool { return strings.EqualFold(t.Name, table.Name) }):
		r.addf(Unsafe, table.Name, "", newEntity, "replacing the table %s breaks the running binary", table.Name)
		return
	}
	r.addf(Waits, table.Name, "", "", "dropping the table %s breaks the running binary", table.Name)
	kept := clone([]*driver.Table{table})
	for _, t := range driver.Flatten(kept) {
		t.ForeignKeys = slices.DeleteFunc(t.ForeignKeys, func(key driver.ForeignKey) bool { return !key.Cascade })
	}
	*among = append(*among, kept...)
}

// Unfilled returns the columns of after in which rows in place get Go's zero value.
func Unfilled(before, after []*driver.Table, renames Renames) []ColumnRef {
	var refs []ColumnRef
	for _, s := range match(before, after, renames) {
		for i, source := range s.sources {
			if column := &s.after.Columns[i]; (source == nil || source.Nullable) && initial(column) == Zero(column) {
				refs = append(refs, ColumnRef{s.after.Name, column.Name})
			}
		}
	}
	return refs
}

// Added returns the new columns of the tables that keep their rows.
func Added(before, after []*driver.Table, renames Renames) []ColumnRef {
	var refs []ColumnRef
	for _, s := range match(before, after, renames) {
		for i, source := range s.sources {
			if source == nil {
				refs = append(refs, ColumnRef{s.after.Name, s.after.Columns[i].Name})
			}
		}
	}
	return refs
}

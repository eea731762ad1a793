package schemafile

import (
	"bytes"
	"encoding/json"
	"reflect"
	"slices"

	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/store/driver"
)

// Change is the roots that differ between two schemas, as each has them. A migration
// records its own, so that it can be written anew on top of another.
type Change struct {
	tables storedChange
	text   string
}

type storedChange struct {
	From []storedTable `json:"from,omitempty"`
	To   []storedTable `json:"to,omitempty"`
}

// ChangeSince returns the change from the old schema to s.
func (s *Schema) ChangeSince(old *Schema) (*Change, error) {
	from, to := old.store(old.Tables), s.store(s.Tables)
	tables := storedChange{From: without(from, to), To: without(to, from)}
	text, err := json.Marshal(tables)
	return &Change{tables, string(text)}, err
}

func without[T any](items, others []T) []T {
	return slices.DeleteFunc(slices.Clone(items), func(item T) bool {
		return slices.ContainsFunc(others, func(other T) bool { return reflect.DeepEqual(item, other) })
	})
}

// ParseChange reads what [Change.String] wrote.
func ParseChange(text string) (*Change, error) {
	c := &Change{text: text}
	return c, json.Unmarshal([]byte(text), &c.tables)
}

// String returns the change as one line.
func (c *Change) String() string { return c.text }

// Reversed returns the change that undoes c, for [Schema.Apply].
func (c *Change) Reversed() *Change {
	return &Change{tables: storedChange{From: c.tables.To, To: c.tables.From}}
}

// Losses names the steps of the change that lose data.
func (c *Change) Losses() []string {
	from, fromErr := restore(c.tables.From)
	to, toErr := restore(c.tables.To)
	if fromErr != nil || toErr != nil {
		return nil
	}
	return ddl.Losses(from.Tables, to.Tables, to.RenamesSince(from))
}

// Apply returns s after some changes. Those to merge touch only the columns, indexes
// and foreign keys in which they differ. Those that follow replace whole tables.
func (s *Schema) Apply(merge, replace []*Change) (*Schema, error) {
	tables := s.store(s.Tables)
	for _, c := range merge {
		tables = mergeTables(tables, c.tables.From, c.tables.To)
	}
	for _, c := range replace {
		tables = append(slices.DeleteFunc(tables, func(t storedTable) bool {
			return slices.ContainsFunc(slices.Concat(c.tables.From, c.tables.To), func(other storedTable) bool { return other.Name == t.Name })
		}), c.tables.To...)
	}
	schema, err := restore(tables)
	if err != nil {
		return nil, err
	}
	return schema, checkReferences(driver.Flatten(schema.Tables))
}

func mergeTables(ours, from, to []storedTable) []storedTable {
	return mergeByName(ours, from, to, func(t storedTable) string { return t.Name }, func(ours, from, to storedTable) storedTable {
		return storedTable{
			Name: ours.Name, Was: newer(ours.Was, from.Was, to.Was), Entity: newer(ours.Entity, from.Entity, to.Entity),
			Key:         newer(ours.Key, from.Key, to.Key),
			Columns:     mergeByName(ours.Columns, from.Columns, to.Columns, func(c storedColumn) string { return c.Name }, newer),
			Indexes:     mergeByName(ours.Indexes, from.Indexes, to.Indexes, func(ix storedIndex) string { return ix.Name }, newer),
			ForeignKeys: mergeByName(ours.ForeignKeys, from.ForeignKeys, to.ForeignKeys, func(k storedForeignKey) string { return k.Name }, newer),
			Owned:       mergeTables(ours.Owned, from.Owned, to.Owned),
		}
	})
}

// mergeByName does to ours what turned one list into another.
func mergeByName[T any](ours, from, to []T, name func(T) string, merge func(ours, from, to T) T) []T {
	index := func(items []T, item T) int {
		return slices.IndexFunc(items, func(other T) bool { return name(other) == name(item) })
	}
	var merged []T
	for _, item := range ours {
		switch i, j := index(from, item), index(to, item); {
		case i < 0:
			merged = append(merged, item)
		case j >= 0:
			merged = append(merged, merge(item, from[i], to[j]))
		}
	}
	for _, item := range to {
		if index(from, item) < 0 && index(ours, item) < 0 {
			merged = append(merged, item)
		}
	}
	return merged
}

func newer[T any](ours, from, to T) T {
	if reflect.DeepEqual(from, to) {
		return ours
	}
	return to
}

// SameSchema reports whether a text of db/schema.json is the formatted one, but for
// white space and the order of keys.
func SameSchema(text, formatted []byte) bool {
	schema, err := ParseSchema(text)
	if err != nil {
		return false
	}
	text, err = schema.Format()
	return err == nil && bytes.Equal(text, formatted)
}

package storetest

import (
	"errors"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/memory"
	"github.com/isostore/isostore/store/storetest/internal/dynamic"
	"github.com/isostore/isostore/store/storetest/internal/harness"
	"github.com/isostore/isostore/store/value"
)

type record = dynamic.Aggregate

// mappingOf returns a mapping whose domain refuses the rows that accept does not.
func mappingOf(table *driver.Table, accept func(value.Row) bool) *store.Mapping[record, value.Row] {
	return &store.Mapping[record, value.Row]{
		Table:  table,
		Key:    slices.Clone[value.Row],
		Encode: (*record).Record,
		Decode: func(stored store.Record) (*record, error) {
			if accept != nil && !accept(stored.Row) {
				return nil, errors.New("refused")
			}
			return dynamic.FromRecord(table, stored), nil
		},
	}
}

func project(entities ...Entity) Suite[*store.DB] {
	s := Suite[*store.DB]{Entities: entities, Constants: []value.Value{value.String("left"), value.String("right")}}
	for _, e := range entities {
		if !slices.Contains(s.Schema.Tables, e.entity.Table) {
			s.Schema.Tables = append(s.Schema.Tables, e.entity.Table)
		}
	}
	return s
}

// runOnMemory runs the cases that are made from a project's schema.
func runOnMemory(t *testing.T, s Suite[*store.DB]) {
	t.Helper()
	cases, err := s.cases("")
	if err != nil {
		t.Fatal(err)
	}
	harness.Open(t, "memory:", memory.Engine{}, s.Schema).Run(t, cases)
}

func column(field string, kind value.Kind, size int) driver.Column {
	return driver.Column{Name: strings.ToLower(field), Field: field, Kind: kind, Size: size}
}

func oneOf(field string, texts ...string) driver.Column {
	c := column(field, value.KindString, 32)
	c.Valid = func(v value.Value) bool { return slices.Contains(texts, v.Text()) }
	return c
}

// table returns a table whose key is its first column. A field named for a table
// refers to it; a name may start with "Unique" or "Optional", to make the field so.
func table(name string, columns ...driver.Column) *driver.Table {
	t := &driver.Table{Name: name, Entity: name, Columns: columns, Key: []int{0}}
	for i, c := range columns {
		field, optional := strings.CutPrefix(c.Field, "Optional")
		field, unique := strings.CutPrefix(field, "Unique")
		target, refers := strings.CutSuffix(field, "Ref")
		t.Columns[i].Nullable = optional
		if unique || refers && i > 0 {
			t.Indexes = append(t.Indexes, driver.Index{Name: name + c.Name, Unique: unique, Columns: []driver.Order{{Column: i}}})
			if index := &t.Indexes[len(t.Indexes)-1]; !unique {
				index.Columns = append(index.Columns, driver.Order{Column: 0})
			}
		}
		if refers {
			t.ForeignKeys = append(t.ForeignKeys, driver.ForeignKey{Name: "fk" + name + c.Name, Columns: []int{i}, Table: target})
		}
	}
	return t
}

// The suite must not blame a backend for rows that it could not make up.
func TestAwkwardSchemasPass(t *testing.T) {
	number := func(field string) driver.Column { return column(field, value.KindInt, 0) }
	link := table("Link", number("TeamRef"), column("FlagRef", value.KindBool, 0))
	link.Key = []int{0, 1}
	var entities []Entity
	for _, table := range []*driver.Table{
		table("Flag", column("ID", value.KindBool, 0), column("UniqueOn", value.KindBool, 0)),
		table("Side", oneOf("ID", "left", "right"), column("UniqueLetter", value.KindString, 1)),
		table("Only", oneOf("ID", "left"), oneOf("OptionalUnknown", "never guessed")),
		table("Hand", number("ID"), oneOf("UniqueSideRef", "left", "right"), oneOf("OnlyRef", "left")),
		table("Team", number("ID"), number("OptionalUniqueMemberRef")),
		table("Member", number("ID"), number("TeamRef"), number("OptionalUniqueMemberRef")),
		table("Profile", number("MemberRef"), column("UniqueHash", value.KindBytes, 1)),
		table("Day", column("ID", value.KindTime, 0), column("UniqueRate", value.KindDecimal, 0)),
		link,
	} {
		entities = append(entities, EntityOf(mappingOf(table, nil)))
	}
	t.Setenv("ISOSTORE_TEST_PROGRAMS", "1")
	for seed := range entities {
		t.Setenv("ISOSTORE_TEST_SEED", strconv.Itoa(seed))
		runOnMemory(t, project(entities...))
	}
}

func TestSamplesSupplyWhatCannotBeMadeUp(t *testing.T) {
	useDefaults(t)
	sample := &record{Row: value.Row{value.Int(7), value.String("never guessed")}}

	picky := mappingOf(table("Picky", column("ID", value.KindInt, 0), oneOf("Code", "never guessed")), nil)
	if _, err := project(EntityOf(picky)).cases(""); err == nil || !strings.Contains(err.Error(), "Picky.Code") {
		t.Errorf("with no sample, got %v, want an error that names Picky.Code", err)
	}
	runOnMemory(t, project(EntityOf(picky), EntityOf(picky, sample)))

	var accepted int
	strict := mappingOf(table("Strict", column("ID", value.KindInt, 0), column("Code", value.KindString, 32)), func(row value.Row) bool {
		if slices.Equal(row, sample.Row) {
			accepted++
		}
		return slices.Equal(row, sample.Row)
	})
	runOnMemory(t, project(EntityOf(strict)))
	if runOnMemory(t, project(EntityOf(strict, sample))); accepted < 2 {
		t.Error("the sample was not written and read back")
	}
}

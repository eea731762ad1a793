// Package eager loads the relations of row models, for sqlboiler's and for Spanner's.
package eager

import (
	"fmt"
	"slices"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/rowmodel"
	"github.com/isostore/isostore/store/value"
)

// How many values one statement looks up. A list of single values is one parameter on
// Spanner, but tuples count against its limits on parameters and on operators.
const (
	maxListValues  = 5000
	maxTupleValues = 400
)

// Load sets the relation in each row. It calls fetch with a statement's worth of keys
// at a time, which are sorted, distinct and not NULL.
func Load[R, T any](r rowmodel.Relation[R, T], rows []*R, fetch func(keys []value.Row) ([]*T, error)) error {
	if slices.Contains(rows, nil) {
		return fmt.Errorf("isostore: Load: %w: a row is nil", store.ErrInvalid)
	}
	keys := make([]value.Row, len(rows))
	for i, row := range rows {
		keys[i] = r.Key(row)
	}
	chunks, err := chunk(keys)
	if err != nil {
		return err
	}
	found := map[string][]*T{}
	for _, keys := range chunks {
		targets, err := fetch(keys)
		if err != nil {
			return err
		}
		for _, target := range targets {
			id := identify(r.Target(target))
			found[id] = append(found[id], target)
		}
	}
	for i, row := range rows {
		r.Set(row, append([]*T{}, found[identify(keys[i])]...))
	}
	return nil
}

func chunk(keys []value.Row) ([][]value.Row, error) {
	keys = slices.DeleteFunc(slices.Clone(keys), func(key value.Row) bool { return slices.Contains(key, value.Value{}) })
	if len(keys) == 0 {
		return nil, nil
	}
	for _, key := range keys {
		if err := CheckKey(key); err != nil {
			return nil, err
		}
	}
	slices.SortFunc(keys, func(a, b value.Row) int { return slices.CompareFunc(a, b, value.Compare) })
	size := maxListValues
	if width := len(keys[0]); width > 1 {
		size = maxTupleValues / width
	}
	return slices.Collect(slices.Chunk(slices.CompactFunc(keys, slices.Equal), size)), nil
}

// CheckKey refuses a key that no row could have, such as a malformed UUID.
func CheckKey(key value.Row) error {
	for _, v := range key {
		if v.Kind() == value.KindInvalid {
			return fmt.Errorf("isostore: %w: it %s", store.ErrInvalidID, v.Text())
		}
	}
	return nil
}

// identify returns the same text for equal keys only.
func identify(key value.Row) string {
	var id []byte
	for _, v := range key {
		id = fmt.Appendf(id, "%d,%d,%q", v.Kind(), v.Int(), v.Text())
	}
	return string(id)
}

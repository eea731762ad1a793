package store

import (
	"context"
	"fmt"
	"slices"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// insertAll stores complete records.
func (c *call) insertAll(ctx context.Context, records []Record) error {
	plan, err := c.planInsert(records)
	if err != nil {
		return err
	}
	return c.run(ctx, plan.need, func(s session) error { return c.insert(ctx, s, &plan) })
}

// insertion is the statements that store some records.
type insertion struct {
	need    access
	keyed   []Record // these go first, so that no key that is assigned is one of theirs
	chunks  [][]value.Row
	links   []value.Row // the rows whose references can be set only once their targets are stored
	keyless []Record    // they wait for a serial key
}

func (c *call) planInsert(records []Record) (insertion, error) {
	t, plan := c.table, insertion{need: oneWrite, keyed: records}
	if t.serial != noColumn {
		plan.keyed = nil
		for _, record := range records {
			if err := t.checkGivenKey(record.Row); err != nil {
				return plan, err
			}
			if c.keyless != nil && t.awaitsKey(record.Row) {
				plan.keyless = append(plan.keyless, record)
			} else {
				plan.keyed = append(plan.keyed, record)
			}
		}
	}
	rows, links := t.referredFirst(rowsOf(plan.keyed))
	plan.chunks, plan.links = c.db.insertChunks(t.Table, rows), links
	statements := len(plan.chunks) + len(links) + len(c.db.insertChunks(t.Table, rowsOf(plan.keyless)))
	hasChildren := slices.ContainsFunc(records, func(record Record) bool { return countChildren(record) > 0 })
	if statements > 1 || hasChildren || len(plan.keyless) > 0 && c.mayRefuseKey() {
		plan.need = manyWrites
	}
	return plan, nil
}

func rowsOf(records []Record) []value.Row {
	rows := make([]value.Row, len(records))
	for i, record := range records {
		rows[i] = record.Row
	}
	return rows
}

// insert may be run again with the same plan.
func (c *call) insert(ctx context.Context, s session, plan *insertion) error {
	t, records := c.table, plan.keyed
	if err := s.insertChunks(ctx, t.Table, plan.chunks); err != nil {
		return err
	}
	if len(plan.links) > 0 {
		if err := c.updateRows(ctx, s, plan.links, t.selfReferences()); err != nil {
			return err
		}
	}
	if len(plan.keyless) > 0 {
		assigned, err := c.insertKeyless(ctx, s, plan.keyless)
		if err != nil {
			return err
		}
		records = append(assigned, records...)
	}
	return c.insertOwned(ctx, s, records)
}

// insertChunks splits rows into what one statement of this engine can take.
func (db *database) insertChunks(table *driver.Table, rows []value.Row) [][]value.Row {
	var chunks [][]value.Row
	for len(rows) > 0 {
		n := 1
		if len(rows) > 1 {
			n = fitting(rows, db.driver.BatchRows(table), maxInsertBytes, rowBytes)
		}
		chunks, rows = append(chunks, rows[:n]), rows[n:]
	}
	return chunks
}

func rowBytes(row value.Row) int {
	n := len(row) * valueOverhead
	for _, v := range row {
		n += len(v.Text())
	}
	return n
}

func (s session) insertChunks(ctx context.Context, table *driver.Table, chunks [][]value.Row) error {
	for _, chunk := range chunks {
		if err := s.Insert(ctx, table, chunk); err != nil {
			return err
		}
	}
	return nil
}

// selfReferences returns the columns, outside the key, by which the table refers to itself.
func (t *table) selfReferences() []int {
	return slices.DeleteFunc(slices.Clone(t.attributes), func(column int) bool {
		return !slices.ContainsFunc(t.ForeignKeys, func(key driver.ForeignKey) bool {
			return key.Table == t.Name && slices.Contains(key.Columns, column)
		})
	})
}

// referredFirst orders rows so that each follows those of them that it refers to,
// because MySQL checks row by row. It breaks a cycle with a NULL, and also returns the
// rows where it did, as they were given.
func (t *table) referredFirst(rows []value.Row) (_, links []value.Row) {
	var selfKeys []driver.ForeignKey
	for _, key := range t.ForeignKeys {
		if key.Table == t.Name {
			selfKeys = append(selfKeys, key)
		}
	}
	if len(selfKeys) == 0 || len(rows) < 2 {
		return rows, nil
	}
	byKey := make(map[tuple]int, len(rows))
	for i, row := range rows {
		byKey[tupleOf(row, t.Key)] = i
	}
	ordered := make([]value.Row, 0, len(rows))
	entered, placed := make([]bool, len(rows)), make([]bool, len(rows))
	var place func(i int)
	place = func(i int) {
		if entered[i] {
			return
		}
		entered[i] = true
		row := rows[i]
		for _, key := range selfKeys {
			target, inBatch := byKey[tupleOf(rows[i], key.Columns)]
			if !inBatch || target == i {
				continue
			}
			if place(target); !placed[target] {
				row = slices.Clone(row)
				for _, column := range t.OptionalPart(key) {
					row[column] = value.Value{}
				}
			}
		}
		if &row[0] != &rows[i][0] {
			links = append(links, rows[i])
		}
		ordered, placed[i] = append(ordered, row), true
	}
	for i := range rows {
		place(i)
	}
	return ordered, links
}

// inModel says which model of a batch was refused.
func inModel(i int, err error) error {
	if e := own(err); e != nil {
		e.detail = fmt.Sprintf("model %d: %s", i, e.detail)
	}
	return err
}

package store

import (
	"context"
	"errors"
	"slices"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// Upsert creates each model, unless a row has its values in the fields of [On]: that row
// is updated, replaced or left alone, whatever the model's version. It keeps its key, and
// the stored key and version are written back. All the models are stored, or none, in a
// few statements, and racing calls all succeed.
//
// Two models with the same key or unique value are [ErrInvalid]. A clash with a row on
// another unique index, or on the key, is [ErrDuplicateKey] and leaves that row alone.
func (r BaseRepository[M, K]) Upsert(ctx context.Context, models []*M, on OnConflict[M]) (err error) {
	ctx, c := r.db.start(ctx, r.table, "Upsert")
	defer c.finish(ctx, &err)
	u, err := newUpsert(&c, on.rule)
	if err != nil {
		return err
	}
	if u.target.name != driver.PrimaryKey {
		if r.mapping, err = r.mapping.stampingKeys(); err != nil {
			return err
		}
	}
	t, stamps := r.table, r.stamps(&c)
	var given []value.Row
	seen := map[*M]int{}
	u.records, err = r.encodeAll(models, func(m *M, record Record) error {
		if other, twice := seen[m]; twice {
			return invalidf("it is also model %d", other)
		}
		before := slices.Clone(record.Row)
		seen[m], given = len(given), append(given, before)
		u.keysGiven = u.keysGiven || !t.needsKey(before)
		t.stampRow(record.Row, true, stamps.now)
		if err := completeRecord(t.Table, record); err != nil || !t.awaitsKey(before) {
			return err
		}
		return stamps.wait(m, before, record.Row)
	})
	if err != nil {
		return err
	}
	u.writeBack = func(rows []value.Row) error {
		stamps.undo(false) // what an earlier attempt wrote
		stamps.models = stamps.models[:0]
		for i, row := range rows {
			if t.awaitsKey(row) {
				continue
			}
			if err := stamps.writeBack(models[i], given[i], Record{row, u.records[i].Owned}); err != nil {
				return inModel(i, err)
			}
		}
		return nil
	}
	return u.run(ctx)
}

// stampingKeys returns a mapping whose Stamp also copies the parts of the key that the user chooses.
func (mp *Mapping[M, K]) stampingKeys() (*Mapping[M, K], error) {
	if mp.SetKey == nil {
		if slices.ContainsFunc(mp.Table.Key, func(column int) bool { return !mp.Table.Columns[column].Auto && !mp.Table.Columns[column].Serial }) {
			return nil, invalidf("the mapping cannot write a stored key back: generate again")
		}
		return mp, nil
	}
	both := *mp
	both.Stamp = func(m *M, row value.Row) error {
		if err := mp.SetKey(m, row); err != nil || mp.Stamp == nil {
			return err
		}
		return mp.Stamp(m, row)
	}
	return &both, nil
}

// upsert finds the rows that exist, and then inserts and updates. A native upsert seldom serves:
// MySQL's overwrites whichever row it clashes with, and Spanner's knows only the key.
//
// Read committed is enough. The rows that were found are locked, and the unique index
// itself tells when another transaction has meanwhile created one that was not.
type upsert struct {
	*call

	target   uniqueKey
	action   conflictAction
	assigned []int

	records   []Record // as they would be created
	keysGiven bool     // some key is the user's, and so may be taken

	// writeBack gives the models the keys and versions of their rows. A private aggregate
	// may refuse them, so it comes before the first write.
	writeBack func([]value.Row) error

	// A duplicate from an insert is either a race or a true clash, and PostgreSQL cannot be
	// asked which once it has failed. A wary attempt rules out true clashes beforehand.
	wary bool
}

// errInsertClashed ends an attempt that was not wary.
var errInsertClashed = errors.New("an insert met a duplicate")

func newUpsert(c *call, rule conflictRule) (*upsert, error) {
	target, err := rule.targetIn(c.table)
	if err != nil {
		return nil, err
	}
	assigned, err := rule.assignedIn(c.table)
	// An open transaction does not survive a duplicate, so there the first attempt is the last.
	return &upsert{call: c, target: target, action: rule.action, assigned: assigned, wary: c.scope != nil}, err
}

func (u *upsert) run(ctx context.Context) error {
	rows := rowsOf(u.records)
	if err := u.table.checkDistinct(rows); err != nil {
		return err
	}
	if done, err := u.put(ctx); done || err != nil {
		return err
	}
	allNew, err := u.planInsert(u.records)
	if err != nil {
		return err
	}
	need := manyWrites
	if u.action == ignoreModel {
		need = allNew.need // A lone insert needs no transaction, nor does the query before it.
	}
	attempt := func(s session) error { return u.attempt(ctx, s, rows) }
	err = u.call.run(ctx, need, attempt)
	if errors.Is(err, errInsertClashed) {
		u.wary = true
		return u.call.run(ctx, need, attempt)
	}
	return err
}

// upsertPlan is what one attempt writes.
type upsertPlan struct {
	rowChanges

	outcome  []value.Row // for each model, as far as its row was read or will be written
	created  []Record
	replaced []Record
}

func (u *upsert) attempt(ctx context.Context, s session, rows []value.Row) error {
	plan, err := u.plan(ctx, s, rows)
	if err == nil && u.wary {
		err = u.checkOtherKeys(ctx, s, rowsOf(plan.created), rows)
	}
	if err != nil {
		return u.classify(ctx, err, false) // Nothing was written, and that is certain.
	}
	if err := u.writeBack(plan.outcome); err != nil {
		return err
	}
	if err := u.deleteOwned(ctx, s, plan.replaced); err != nil {
		return err
	}
	// The new rows go before the others, which may come to refer to them.
	if err := u.create(ctx, s, plan.created); err != nil {
		return err
	}
	if err := u.updateRows(ctx, s, plan.after, plan.assigned); err != nil {
		return err
	}
	return u.insertOwned(ctx, s, plan.replaced)
}

func (u *upsert) plan(ctx context.Context, s session, rows []value.Row) (*upsertPlan, error) {
	t, lock := u.table, driver.ForUpdate
	if u.action == ignoreModel {
		lock = driver.NoLock
	}
	plan := &upsertPlan{rowChanges: rowChanges{table: t, assigned: u.assigned}, outcome: slices.Clone(rows)}
	objects, parts := t.splitBy(u.assigned)
	read := plan.reads(slices.Concat([]int{t.created, t.updated}, u.target.dependsOn(), parts)...)
	stored, err := s.readColumns(ctx, t, u.target.clashing(rows), read, lock)
	if err != nil {
		return nil, err
	}
	kept := slices.DeleteFunc(read, func(column int) bool { return slices.Contains(u.assigned, column) })
	find := u.target.among(stored)
	for i, record := range u.records {
		at := find(record.Row)
		if at < 0 {
			plan.created = append(plan.created, record)
			continue
		}
		if plan.outcome[i], err = u.merge(record.Row, stored[at], kept); err != nil {
			return nil, inModel(i, err)
		}
		if err := checkObjects(objects, plan.outcome[i]); err != nil {
			return nil, inModel(i, err)
		}
		if u.action != ignoreModel {
			plan.add(stored[at], plan.outcome[i])
		}
		if u.action == replaceRow && len(t.owned) > 0 {
			plan.replaced = append(plan.replaced, Record{plan.outcome[i], withRoot(record.Owned, stored[at].Pick(t.Key)...)})
		}
	}
	return plan, plan.checkHandovers()
}

// merge returns a model's row with the columns that the stored one keeps, and with its next version.
func (u *upsert) merge(given, stored value.Row, kept []int) (value.Row, error) {
	t, row := u.table, slices.Clone(given)
	for _, column := range kept {
		row[column] = stored[column]
	}
	if t.version != noColumn && u.action != ignoreModel {
		row[t.version] = nextVersion(stored[t.version], false)
		if e := checkValue(&t.Columns[t.version], row[t.version]); e != nil {
			return nil, e
		}
	}
	return row, checkStored(t.Table, row)
}

// checkOtherKeys refuses a new row that clashes with a stored one on anything but the target.
func (u *upsert) checkOtherKeys(ctx context.Context, s session, created, all []value.Row) error {
	for _, key := range u.table.uniqueKeys() {
		if key.name == u.target.name || key.name == driver.PrimaryKey && !u.keysGiven {
			continue
		}
		read := columnSet(key.dependsOn(), u.target.dependsOn())
		holders, err := s.readColumns(ctx, u.table, key.clashing(created), read, driver.NoLock)
		if err != nil {
			return err
		}
		if len(holders) == 0 {
			continue
		}
		justCreated, model, first := u.target.among(created), key.among(all), len(all)
		for _, holder := range holders {
			if justCreated(holder) >= 0 {
				return errLostRace()
			}
			first = min(first, model(holder))
		}
		return inModel(first, key.refusal(ErrDuplicateKey, "another row has"))
	}
	return nil
}

func errLostRace() *Error {
	return &Error{kind: ErrAborted, detail: "another transaction created the row first", endsTx: true, retry: true}
}

// create goes in the order of the target, so that racing calls queue and do not deadlock.
func (u *upsert) create(ctx context.Context, s session, records []Record) error {
	u.target.sort(records)
	insertion, err := u.planInsert(records)
	if err == nil {
		err = u.insert(ctx, s, &insertion)
	}
	if err == nil || own(err) != nil {
		return err
	}
	fault := u.db.driver.Classify(err)
	switch named := func(key uniqueKey) bool { return key.name == fault.Constraint }; {
	case fault.Code != driver.Duplicate || !slices.ContainsFunc(u.table.uniqueKeys(), named):
		return err
	case u.wary:
		return errLostRace()
	}
	return &Error{kind: errInsertClashed}
}

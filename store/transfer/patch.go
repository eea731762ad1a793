package transfer

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/moving"
	"github.com/isostore/isostore/store/value"
)

// plan is the schema, as a move looks things up in it.
type plan struct {
	stages    []*stage
	byName    map[string]*stage
	referrers map[*stage][]reference
}

// reference is a foreign key of a stage's table.
type reference struct {
	*stage
	key *driver.ForeignKey
}

func newPlan(tables []*driver.Table) *plan {
	p := &plan{stages: stages(tables), byName: map[string]*stage{}, referrers: map[*stage][]reference{}}
	for _, s := range p.stages {
		p.byName[s.table.Name] = s
	}
	for _, s := range p.stages {
		for i, key := range s.table.ForeignKeys {
			parent := p.byName[key.Table]
			p.referrers[parent] = append(p.referrers[parent], reference{s, &s.table.ForeignKeys[i]})
		}
	}
	return p
}

// pair is one key's row in the source's snapshot and in the target. Either may be nil.
type pair struct {
	key, want, have value.Row

	kind moving.Kind
	torn bool // it is deleted, and inserted again if it is wanted
	seen effort
}

func (p *pair) doomed() bool  { return p.have != nil && (p.want == nil || p.torn) }
func (p *pair) differs() bool { return p.want != nil && (p.torn || !slices.Equal(p.want, p.have)) }

// effort is how much a patch takes in beside its own rows. The target's other rows are
// of earlier times, and may stand in the way. Each greater effort follows a refusal.
type effort uint8

const (
	direct     effort = iota + 1 // the rows that refer to one that goes
	thorough                     // also the parents, and the rows that hold a unique value
	rebuilding                   // and what gives up a unique value is deleted first, with all below it
)

// patch makes some rows of the target equal to those of a snapshot.
type patch struct {
	*flow

	pairs   map[*stage][]*pair
	known   map[*stage]map[string]*pair
	spilled map[reference]bool
}

func (f *flow) newPatch(spilled map[reference]bool) *patch {
	return &patch{flow: f, pairs: map[*stage][]*pair{}, known: map[*stage]map[string]*pair{}, spilled: spilled}
}

// apply gives the target the snapshot's rows for the changes, and stores next with them.
// To do so twice is harmless.
func (f *flow) apply(snapshot context.Context, changes []moving.Change, next moving.State) error {
	err := f.patchUp(snapshot, changes, next, map[reference]bool{})
	if _, named := errors.AsType[refusalError](err); named || len(changes) == 0 || !isAny(err, store.ErrForeignKey, store.ErrDuplicateKey, store.ErrInvalid, store.ErrLimit) {
		return err
	}
	// Smaller parts may fit the target's limits, and otherwise they show the row at fault.
	if half := len(changes) / 2; half > 0 {
		if err := f.apply(snapshot, changes[:half], f.state); err != nil {
			return err
		}
		return f.apply(snapshot, changes[half:], next)
	}
	table := f.plan.byName[changes[0].Table].table
	row := make(value.Row, len(table.Columns))
	for i, column := range table.Key {
		row[column] = changes[0].Key[i]
	}
	return refused(table, row, err)
}

// errSpilled asks for a patch to be read again, since the target has changed.
var errSpilled = errors.New("a part of the patch was written by itself")

func (f *flow) patchUp(snapshot context.Context, changes []moving.Change, next moving.State, spilled map[reference]bool) error {
	for e := direct; ; {
		p := f.newPatch(spilled)
		err := p.loadChanges(snapshot, changes)
		if err == nil {
			err = p.close(snapshot, e)
		}
		var steps []step
		if err == nil {
			steps, err = p.steps()
		}
		if err == nil {
			err = inTarget(f.write(snapshot, next, f.running(steps)))
		}
		_, named := errors.AsType[refusalError](err)
		switch {
		case errors.Is(err, errSpilled):
		case e < rebuilding && !named && isAny(err, store.ErrForeignKey, store.ErrDuplicateKey, store.ErrInvalid):
			e++
		default:
			return err
		}
	}
}

func (p *patch) loadChanges(ctx context.Context, changes []moving.Change) error {
	keys := map[*stage][]value.Row{}
	for _, change := range changes {
		switch s := p.plan.byName[change.Table]; {
		case slices.ContainsFunc(change.Key, func(v value.Value) bool { return !kinds.Of(v.Kind()).Storable() }):
			// No target can hold such a row, and if the source still does, the verification names it.
		case change.Kind == moving.Rounded:
			for _, side := range []*side{p.source, p.target} {
				if _, err := p.loadWhere(ctx, side, s, s.table, withinSecond(s.table, change.Key)); err != nil {
					return err
				}
			}
		default:
			keys[s] = append(keys[s], change.Key)
		}
	}
	rows, size := 0, 0
	for s := range keys {
		pairs, err := p.load(ctx, s, keys[s])
		if err != nil {
			return err
		}
		for _, pair := range pairs {
			rows, size = rows+1, size+sizeOf(pair.want)
		}
	}
	if rows > 0 {
		p.limit = nextLimit(p.limit, rows, size)
	}
	for _, change := range changes {
		if pair := p.known[p.plan.byName[change.Table]][identify(change.Key)]; pair != nil && change.Kind != moving.Rounded {
			pair.kind = max(pair.kind, change.Kind)
		}
	}
	return nil
}

func withinSecond(table *driver.Table, key value.Row) driver.Cond {
	where := equal(table.Key, key)
	for i, v := range key {
		if v.Kind() == value.KindTime {
			where.Conds[i].Op = driver.Ge
			where.Conds = append(where.Conds, driver.Cond{Op: driver.Le, Column: table.Key[i], Value: value.Time(v.Time().Add(time.Second - time.Microsecond))})
		}
	}
	return where
}

// identify makes a map's key of a tuple.
func identify(tuple value.Row) string {
	var id []byte
	for _, v := range tuple {
		text := kinds.Format(v)
		id = append(append(strconv.AppendInt(id, int64(len(text)), 10), ':'), text...)
	}
	return string(id)
}

// load reads the keys that the patch lacks from both sides, and returns the pairs of all.
func (p *patch) load(ctx context.Context, s *stage, keys []value.Row) (pairs []*pair, _ error) {
	if p.known[s] == nil {
		p.known[s] = map[string]*pair{}
	}
	known := p.known[s]
	var fresh []value.Row
	for _, key := range keys {
		id := identify(key)
		if known[id] == nil {
			known[id], fresh = &pair{key: key}, append(fresh, key)
			p.pairs[s] = append(p.pairs[s], known[id])
		}
		pairs = append(pairs, known[id])
	}
	for _, where := range among(s.table.Key, fresh) {
		wanted, err := p.source.find(ctx, driver.Query{Table: s.table, Where: where})
		if err != nil {
			return nil, inSource(err)
		}
		held, err := p.target.find(ctx, driver.Query{Table: s.table, Where: where})
		if err != nil {
			return nil, inTarget(err)
		}
		for i, row := range slices.Concat(wanted, held) {
			if pair := known[identify(row.Pick(s.table.Key))]; pair != nil && i < len(wanted) {
				pair.want = row
			} else if pair != nil {
				pair.have = row
			}
		}
	}
	return pairs, nil
}

// loadWhere loads the rows that meet the conditions on one side. The table may have computed columns.
func (p *patch) loadWhere(ctx context.Context, side *side, s *stage, table *driver.Table, conds ...driver.Cond) ([]*pair, error) {
	var keys []value.Row
	for _, where := range conds {
		found, err := side.find(ctx, driver.Query{Table: table, Where: where, Columns: table.Key})
		if err != nil {
			return nil, err
		}
		keys = append(keys, found...)
	}
	return p.load(ctx, s, keys)
}

// close takes in rows until none outside the patch can stand in its way.
func (p *patch) close(ctx context.Context, e effort) error {
	for again := true; again; {
		again = false
		for _, s := range p.plan.stages {
			var fresh []*pair
			for _, pair := range p.pairs[s] {
				if pair.seen != e {
					pair.seen, fresh = e, append(fresh, pair)
					pair.torn = pair.torn || e == rebuilding && pair.have != nil && releasesUnique(s.table, pair)
				}
			}
			if len(fresh) == 0 {
				continue
			}
			again = true
			err := p.loadReferrers(ctx, s, fresh)
			if err == nil && e >= thorough {
				err = p.loadObstacles(ctx, s, fresh)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// loadReferrers takes in the rows that refer to one that goes, so that no cascade of the
// target deletes a row unseen, and those that MySQL may have changed without a trigger.
func (p *patch) loadReferrers(ctx context.Context, s *stage, pairs []*pair) error {
	var gone, torn, rekeyed []value.Row
	for _, pair := range pairs {
		switch {
		case pair.torn:
			torn = append(torn, pair.key)
		case pair.have != nil && (pair.want == nil || pair.kind != moving.Written):
			gone = append(gone, pair.key)
		}
		if pair.kind == moving.Rekeyed {
			rekeyed = append(rekeyed, pair.key)
		}
	}
	for _, ref := range p.plan.referrers[s] {
		if err := p.loadOrSpill(ctx, ref, among(ref.key.Columns, gone)); err != nil {
			return err
		}
		below, err := p.loadWhere(ctx, p.target, ref.stage, ref.table, among(ref.key.Columns, torn)...)
		if err != nil {
			return inTarget(err)
		}
		for _, pair := range below {
			if !pair.torn {
				pair.torn, pair.seen = true, 0
			}
		}
		if below, err = p.loadWhere(ctx, p.source, ref.stage, ref.table, among(ref.key.Columns, rekeyed)...); err != nil {
			return inSource(err)
		}
		for _, pair := range below {
			if pair.have == nil && pair.kind != moving.Rekeyed {
				pair.kind, pair.seen = moving.Rekeyed, 0
			}
		}
	}
	return nil
}

// loadOrSpill loads a reference's rows. If they are many, as after a wide cascade, it
// writes them first, a batch at a time.
func (p *patch) loadOrSpill(ctx context.Context, ref reference, conds []driver.Cond) error {
	if p.spilled[ref] {
		_, err := p.loadWhere(ctx, p.target, ref.stage, ref.table, conds...)
		return inTarget(err)
	}
	for _, where := range conds {
		keys, err := p.target.find(ctx, driver.Query{Table: ref.table, Where: where, Columns: ref.table.Key, Limit: batchRows})
		if err != nil {
			return inTarget(err)
		}
		if len(keys) == batchRows {
			p.spilled[ref] = true
			return p.spill(ctx, ref, conds)
		}
		if _, err := p.load(ctx, ref.stage, keys); err != nil {
			return err
		}
	}
	return nil
}

func (p *patch) spill(ctx context.Context, ref reference, conds []driver.Cond) error {
	for _, where := range conds {
		query := driver.Query{Table: ref.table, Where: where, OrderBy: keyOrder(ref.table)}
		for {
			query.Limit = int64(p.limit)
			rows, err := p.target.find(ctx, query)
			if err != nil {
				return inTarget(err)
			}
			if len(rows) == 0 {
				break
			}
			if err := p.patchUp(ctx, changesOf(ref.table, rows), p.state, maps.Clone(p.spilled)); err != nil {
				return err
			}
			query.Where = driver.Cond{Conds: []driver.Cond{where, beyond(ref.table, rows[len(rows)-1], driver.Gt, driver.Gt)}}
		}
	}
	return errSpilled
}

func changesOf(table *driver.Table, rows []value.Row) []moving.Change {
	changes := make([]moving.Change, len(rows))
	for i, row := range rows {
		changes[i] = moving.Change{Table: table.Name, Key: row.Pick(table.Key)}
	}
	return changes
}

// loadObstacles takes in the parents of the rows to write, and the holders of their unique values.
func (p *patch) loadObstacles(ctx context.Context, s *stage, pairs []*pair) error {
	tuples := func(pick func(value.Row) value.Row) (all []value.Row) {
		for _, pair := range pairs {
			if !pair.differs() {
				continue
			}
			if tuple := pick(pair.want); complete(tuple) {
				all = append(all, tuple)
			}
		}
		return all
	}
	for _, key := range s.table.ForeignKeys {
		if _, err := p.load(ctx, p.plan.byName[key.Table], tuples(func(row value.Row) value.Row { return row.Pick(key.Columns) })); err != nil {
			return err
		}
	}
	for _, index := range uniqueIndexes(s.table) {
		table, columns := *s.table, index.Positions()
		for i, position := range columns {
			if folded := s.table.Columns[position]; index.Folds(position) {
				folded.Name, folded.Expr = "fold("+folded.Name+")", &driver.Expr{Func: driver.Fold, Args: []int{position}}
				columns[i], table.Columns = len(table.Columns), append(slices.Clip(table.Columns), folded)
			}
		}
		held := tuples(func(row value.Row) value.Row { return uniqueValue(s.table, index, row) })
		if _, err := p.loadWhere(ctx, p.target, s, &table, among(columns, held)...); err != nil {
			return inTarget(err)
		}
	}
	return nil
}

func complete(tuple value.Row) bool { return tuple != nil && !slices.Contains(tuple, value.Value{}) }

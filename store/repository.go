package store

import (
	"context"
	"iter"
	"slices"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// BaseRepository has the standard methods for the model M, whose key is K.
// Generated repositories embed it. Every method is atomic, and joins the
// transaction that its context carries.
type BaseRepository[M, K any] struct {
	db      *DB
	table   *table
	mapping *Mapping[M, K]
}

// NewBaseRepository returns the repository for a mapping of db's schema.
func NewBaseRepository[M, K any](db *DB, mapping *Mapping[M, K]) BaseRepository[M, K] {
	t := db.tables[mapping.Table.Name]
	if t == nil {
		t = newTable(mapping.Table)
	}
	return BaseRepository[M, K]{db, t, mapping}
}

// Get returns the row that matches every set field of the query, which must cover
// the key or a unique index. With no match it returns nil, or [ErrNotFound] with OrFail.
func (r BaseRepository[M, K]) Get(ctx context.Context, query GetQuery[M]) (_ *M, err error) {
	ctx, c := r.db.start(ctx, r.table, "Get")
	defer c.finish(ctx, &err)
	lookup := query.ToLookup()
	plan, err := c.planLookup(lookup.Options, lookup.Filters)
	if err != nil {
		return nil, err
	}
	if plan.with, err = planLoads(r.db.database, r.table, lookup.With, plan.includeDeleted); err != nil {
		return nil, err
	}
	c.advise(plan.Query, plan.with)
	found, err := r.fetch(ctx, &c, &plan)
	switch {
	case err != nil:
		return nil, err
	case len(found.models) > 0:
		return found.models[0], nil
	case lookup.Options.OrFail:
		return nil, r.table.errNotFound()
	}
	return nil, nil //nolint:nilnil // The contract of Get.
}

// Exists reports whether Get would find a row. It ignores OrFail, Preload and With.
func (r BaseRepository[M, K]) Exists(ctx context.Context, query GetQuery[M]) (found bool, err error) {
	ctx, c := r.db.start(ctx, r.table, "Exists")
	defer c.finish(ctx, &err)
	lookup := query.ToLookup()
	plan, err := c.planLookup(lookup.Options, lookup.Filters)
	if err != nil {
		return false, err
	}
	err = c.run(ctx, oneRead, func(s session) (err error) {
		found, err = s.exists(ctx, plan.Query)
		return err
	})
	return found && err == nil, err
}

// BatchGet returns the rows with the given keys, in the order asked and each once.
// It leaves out missing and soft-deleted rows.
func (r BaseRepository[M, K]) BatchGet(ctx context.Context, ids []K) (_ []*M, err error) {
	ctx, c := r.db.start(ctx, r.table, "BatchGet")
	defer c.finish(ctx, &err)
	if len(ids) > MaxRows {
		return nil, limitf("more than 100,000 keys")
	}
	keys := make([]value.Row, len(ids))
	for i, id := range ids {
		keys[i] = r.mapping.Key(id)
		if err := checkKey(r.table.Table, keys[i]); err != nil {
			return nil, err
		}
	}
	chunks := keyChunks(r.table.Key, keys)
	records, err := c.loadKeys(ctx, chunks)
	if err != nil {
		return nil, err
	}
	return decodeAll(r.table.Table, inOrderOf(keys, r.table, records), r.mapping.Decode)
}

// loadKeys returns the live aggregates that meet one of the chunks, in no order.
func (c *call) loadKeys(ctx context.Context, chunks []driver.Cond) (records []Record, _ error) {
	t, need := c.table, oneRead
	if len(chunks) > 1 || len(t.owned) > 0 {
		need = manyReads
	}
	if need == manyReads && len(chunks) == 1 {
		plan := readPlan{Query: driver.Query{Table: t.Table, Where: allOf(slices.Concat(chunks, t.live)...)}}
		if found, ok, err := c.gather(ctx, &plan, nil); ok || err != nil {
			return found.records, err
		}
	}
	err := c.run(ctx, need, func(s session) (err error) {
		records, err = s.loadChunks(ctx, t, chunks, t.live)
		return err
	})
	return records, err
}

func inOrderOf(keys []value.Row, t *table, records []Record) []Record {
	pending := make(map[tuple]Record, len(records))
	for _, record := range records {
		pending[tupleOf(record.Row, t.Key)] = record
	}
	parts := make([]int, len(t.Key))
	for i := range parts {
		parts[i] = i
	}
	ordered := records[:0]
	for _, key := range keys {
		id := tupleOf(key, parts)
		if record, ok := pending[id]; ok {
			ordered = append(ordered, record)
			delete(pending, id)
		}
	}
	return ordered
}

// List returns the matching rows, never nil. The key, ascending, breaks every tie
// and is the default order.
func (r BaseRepository[M, K]) List(ctx context.Context, query ListQuery[M]) (_ []*M, err error) {
	ctx, c := r.db.start(ctx, r.table, "List")
	defer c.finish(ctx, &err)
	plan, err := planListing(&c, query.ToListing())
	if err != nil {
		return nil, err
	}
	found, err := r.fetch(ctx, &c, &plan)
	return found.models, err
}

// ListPage is List with a cursor for the page that follows: pass next as After,
// with the same order. It is empty on the last page, and valid on every backend.
func (r BaseRepository[M, K]) ListPage(ctx context.Context, query ListQuery[M]) (items []*M, next string, err error) {
	ctx, c := r.db.start(ctx, r.table, "ListPage")
	defer c.finish(ctx, &err)
	plan, err := planListing(&c, query.ToListing())
	if err != nil {
		return nil, "", err
	}
	plan.peek = plan.Limit > 0
	found, err := r.fetch(ctx, &c, &plan)
	if found.next != nil {
		next = encodeCursor(plan.Table, plan.OrderBy, found.next)
	}
	return found.models, next, err
}

// Iterate yields what List would return, fetching it in batches by keyset. It
// holds no connection between batches, so the body of the loop may write. After
// an error it yields nothing more.
func (r BaseRepository[M, K]) Iterate(ctx context.Context, query ListQuery[M]) iter.Seq2[*M, error] {
	listing := query.ToListing()
	listing.OrderBy, listing.With = slices.Clone(listing.OrderBy), slices.Clone(listing.With)
	return func(yield func(*M, error) bool) {
		var position iteration
		for {
			models, err := r.nextBatch(ctx, listing, &position)
			if err != nil {
				yield(nil, err)
				return
			}
			for _, m := range models {
				if !yield(m, nil) {
					return
				}
			}
			if position.plan.after == nil {
				return
			}
		}
	}
}

// iteration is how far an Iterate has come.
type iteration struct {
	plan readPlan
	left int64 // rows still allowed by Limit
	size int64 // of the next batch
}

func (r BaseRepository[M, K]) nextBatch(ctx context.Context, listing Listing[M], at *iteration) (_ []*M, err error) {
	ctx, c := r.db.start(ctx, r.table, "Iterate")
	defer c.finish(ctx, &err)
	if at.plan.Table == nil {
		if at.plan, err = planListing(&c, listing); err != nil {
			return nil, err
		}
		if at.left = at.plan.Limit; at.left == 0 {
			at.left = unlimitedRows
		}
		at.size = firstBatchRows
	}
	at.plan.Limit = min(at.left, at.size)
	at.left -= at.plan.Limit
	at.plan.peek = at.left > 0
	found, err := r.fetch(ctx, &c, &at.plan)
	at.plan.after, at.plan.Offset = found.next, 0
	// Each batch sends the whole spec again, and may sort again, so fewer are better.
	at.size = max(min(at.size*maxBatchBytes/int64(found.bytes+1), 4*at.size, maxBatchRows), 1)
	return found.models, err
}

// Count returns how many rows match. It ignores paging, order and With, and locks nothing.
func (r BaseRepository[M, K]) Count(ctx context.Context, query ListQuery[M]) (_ uint64, err error) {
	ctx, c := r.db.start(ctx, r.table, "Count")
	defer c.finish(ctx, &err)
	listing := query.ToListing()
	v := r.db.view(r.table, listing.Options.IncludeDeleted)
	where, err := v.where(listing.Filters, listing.Where.node)
	if err != nil {
		return 0, err
	}
	if _, err := c.lock(listing.Options.ForUpdate, listing.Options.SkipLocked); err != nil {
		return 0, err
	}
	c.advise(driver.Query{Table: v.Table, Where: where}, nil)
	return c.count(ctx, oneRead, func(s session) (int64, error) { return s.Count(ctx, v.Table, where) })
}

// count is run for work that counts rows.
func (c *call) count(ctx context.Context, need access, do func(session) (int64, error)) (uint64, error) {
	var n int64
	err := c.run(ctx, need, func(s session) (err error) {
		n, err = do(s)
		return err
	})
	if err != nil || n < 0 {
		return 0, err
	}
	return uint64(n), nil
}

func (s session) exists(ctx context.Context, query driver.Query) (found bool, err error) {
	err = s.Select(ctx, query, func(value.Row) { found = true })
	return found, err
}

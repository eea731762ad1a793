package program

import (
	"context"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/dynamic"
	"github.com/isostore/isostore/store/storetest/internal/oracle"
	"github.com/isostore/isostore/store/value"
)

// database is what steps run on: the oracle, or a backend.
type database interface {
	Get(t *driver.Table, q oracle.Query) (*oracle.Record, error)
	Exists(t *driver.Table, q oracle.Query) (bool, error)
	BatchGet(t *driver.Table, keys []value.Row) ([]*oracle.Record, error)
	List(t *driver.Table, q oracle.Query) ([]*oracle.Record, error)
	ListPage(t *driver.Table, q oracle.Query, after oracle.Cursor) ([]*oracle.Record, oracle.Cursor, error)
	Iterate(t *driver.Table, q oracle.Query) ([]*oracle.Record, error)
	Count(t *driver.Table, q oracle.Query) (uint64, error)
	Select(t *driver.Table, q oracle.Selection) ([]value.Row, error)

	Create(t *driver.Table, r *oracle.Record) (*oracle.Record, error)
	Update(t *driver.Table, r *oracle.Record) (*oracle.Record, error)
	Save(t *driver.Table, r *oracle.Record) (*oracle.Record, error)
	BatchCreate(t *driver.Table, batch []*oracle.Record) ([]*oracle.Record, error)
	BatchUpdate(t *driver.Table, batch []*oracle.Record) ([]*oracle.Record, error)
	Upsert(t *driver.Table, batch []*oracle.Record, on oracle.Conflict) ([]*oracle.Record, error)
	Delete(t *driver.Table, key value.Row) error
	UpdateWhere(t *driver.Table, where oracle.Cond, batch uint64, set []oracle.Assignment) (uint64, error)
	DeleteWhere(t *driver.Table, where oracle.Cond, batch uint64) (uint64, error)

	Transact(readOnly bool, fn func() error) error
}

// backend is a store with the oracle's methods.
type backend struct {
	db     *store.DB
	schema *dynamic.Schema
	ctx    context.Context //nolint:containedctx // That of the innermost transaction: a program has one caller.
}

func (b *backend) on(t *driver.Table) dynamic.Repository { return b.schema.Entity(t.Name).On(b.db) }

func (b *backend) Get(t *driver.Table, q oracle.Query) (*oracle.Record, error) {
	a, err := b.on(t).Get(b.ctx, lookupOf(q))
	return recordOf(a), err
}

func (b *backend) Exists(t *driver.Table, q oracle.Query) (bool, error) {
	return b.on(t).Exists(b.ctx, lookupOf(q))
}

func (b *backend) BatchGet(t *driver.Table, keys []value.Row) ([]*oracle.Record, error) {
	found, err := b.on(t).BatchGet(b.ctx, keys)
	return recordsOf(found), err
}

func (b *backend) List(t *driver.Table, q oracle.Query) ([]*oracle.Record, error) {
	found, err := b.on(t).List(b.ctx, listingOf(q))
	return recordsOf(found), err
}

func (b *backend) ListPage(t *driver.Table, q oracle.Query, after oracle.Cursor) ([]*oracle.Record, oracle.Cursor, error) {
	listing := listingOf(q)
	listing.Options.After, _ = after.(string)
	found, next, err := b.on(t).ListPage(b.ctx, listing)
	if next == "" {
		return recordsOf(found), nil, err
	}
	return recordsOf(found), next, err
}

func (b *backend) Iterate(t *driver.Table, q oracle.Query) (found []*oracle.Record, _ error) {
	for a, err := range b.on(t).Iterate(b.ctx, listingOf(q)) {
		if err != nil {
			return found, err
		}
		found = append(found, recordOf(a))
	}
	return found, nil
}

func (b *backend) Count(t *driver.Table, q oracle.Query) (uint64, error) {
	return b.on(t).Count(b.ctx, listingOf(q))
}

func (b *backend) Select(t *driver.Table, q oracle.Selection) ([]value.Row, error) {
	rows, err := b.on(t).Select(b.ctx, selectionOf(q))
	terms := each(q.Terms, termOf)
	return each(rows, func(row store.Row[model]) value.Row {
		return each(terms, func(t term) value.Value { return t.of(row) })
	}), err
}

func (b *backend) writeOne(r *oracle.Record, write func(context.Context, *model) error) (*oracle.Record, error) {
	a := modelOf(r)
	err := write(b.ctx, a)
	return recordOf(a), err
}

func (b *backend) writeAll(batch []*oracle.Record, write func(context.Context, []*model) error) ([]*oracle.Record, error) {
	models := each(batch, modelOf)
	err := write(b.ctx, models)
	return recordsOf(models), err
}

func (b *backend) Create(t *driver.Table, r *oracle.Record) (*oracle.Record, error) {
	return b.writeOne(r, b.on(t).Create)
}

func (b *backend) Update(t *driver.Table, r *oracle.Record) (*oracle.Record, error) {
	return b.writeOne(r, b.on(t).Update)
}

func (b *backend) Save(t *driver.Table, r *oracle.Record) (*oracle.Record, error) {
	return b.writeOne(r, b.on(t).Save)
}

func (b *backend) BatchCreate(t *driver.Table, batch []*oracle.Record) ([]*oracle.Record, error) {
	return b.writeAll(batch, b.on(t).BatchCreate)
}

func (b *backend) BatchUpdate(t *driver.Table, batch []*oracle.Record) ([]*oracle.Record, error) {
	return b.writeAll(batch, b.on(t).BatchUpdate)
}

func (b *backend) Upsert(t *driver.Table, batch []*oracle.Record, on oracle.Conflict) ([]*oracle.Record, error) {
	return b.writeAll(batch, func(ctx context.Context, models []*model) error {
		return b.on(t).Upsert(ctx, models, conflictOf(t, on))
	})
}

func (b *backend) Delete(t *driver.Table, key value.Row) error { return b.on(t).Delete(b.ctx, key) }

func (b *backend) inBatches(size uint64) context.Context {
	if size == 0 {
		return b.ctx
	}
	return store.InBatches(b.ctx, int(size)) //nolint:gosec // It is small.
}

func (b *backend) UpdateWhere(t *driver.Table, where oracle.Cond, batch uint64, set []oracle.Assignment) (uint64, error) {
	return b.on(t).UpdateWhere(b.inBatches(batch), specOf(where), assignmentsOf(t, set)...)
}

func (b *backend) DeleteWhere(t *driver.Table, where oracle.Cond, batch uint64) (uint64, error) {
	return b.on(t).DeleteWhere(b.inBatches(batch), specOf(where))
}

func (b *backend) Transact(readOnly bool, fn func() error) error {
	begin, outer := b.db.RWTx, b.ctx
	if readOnly {
		begin = b.db.ROTx
	}
	defer func() { b.ctx = outer }()
	return begin(outer, func(ctx context.Context) error {
		b.ctx = ctx //nolint:fatcontext // The deferred function puts it back.
		return fn()
	})
}

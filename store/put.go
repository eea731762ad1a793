package store

import (
	"context"
	"errors"
	"slices"

	"github.com/isostore/isostore/store/internal/onetrip"
)

// blind reports whether the upsert needs to know nothing of the stored rows, and can clash only on their key.
func (u *upsert) blind() bool {
	t := u.table
	_, parts := t.splitBy(u.assigned)
	changes := rowChanges{table: t, assigned: u.assigned}
	needed := func(column int) bool { return !slices.Contains(t.Key, column) && !slices.Contains(u.assigned, column) }
	return len(t.lookups) == 1 && len(t.owned) == 0 && t.version == noColumn && t.serial == noColumn && len(t.selfReferences()) == 0 &&
		!slices.ContainsFunc(changes.reads(append(parts, t.created, t.updated)...), needed)
}

// put leaves a blind upsert to the engine's own. It reports false if that is not to be had.
func (u *upsert) put(ctx context.Context) (done bool, _ error) {
	if _, offered := u.engine.(onetrip.Putter); !offered || !u.blind() {
		return false, nil
	}
	rows, inOrder := rowsOf(u.records), slices.Clone(u.records)
	u.target.sort(inOrder) // Racing calls then queue, and do not deadlock.
	chunks, need := u.db.insertChunks(u.table.Table, rowsOf(inOrder)), oneWrite
	if len(chunks) > 1 {
		need = manyWrites
	}
	err := u.call.run(ctx, need, func(s session) (err error) {
		var engine onetrip.Putter
		if engine, done = s.Session.(onetrip.Putter); !done {
			return nil
		}
		err = u.writeBack(rows)
		for i := 0; i < len(chunks) && err == nil; i++ {
			err = engine.Put(ctx, u.table.Table, chunks[i], u.assigned)
		}
		if errors.Is(err, onetrip.ErrDeclined) {
			done, err = false, nil
		}
		return err
	})
	return done, err
}

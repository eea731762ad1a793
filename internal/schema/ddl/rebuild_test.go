package ddl_test

import (
	"math/rand/v2"
	"testing"
	"testing/fstest"

	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/store/storetest/testserver"
	"github.com/isostore/isostore/store/value"
)

// checkChange migrates each backend to the model that start makes, and then through
// the change that it returns.
func checkChange(t *testing.T, start func(*model) (change func())) {
	t.Helper()
	for _, backend := range storedBackends(t) {
		t.Run(backend, func(t *testing.T) {
			m, url, files := &model{random: rand.New(rand.NewPCG(1, 0))}, testserver.Use(t, backend).NewDatabase(t), fstest.MapFS{}
			change := start(m)
			m.settle()
			before, _ := m.tables()
			m.migrate(t, url, backend, files, ddl.Create(backend, before))
			change()
			renames := m.settle()
			after, _ := m.tables()
			m.migrate(t, url, backend, files, ddl.Diff(backend, before, after, renames))
		})
	}
}

// In the SELECT that copies the rows, Spanner takes a bare NULL for an integer.
func TestACopiedTableGainsAColumnOfEachKind(t *testing.T) {
	checkChange(t, func(m *model) func() {
		e := m.newEntity()
		id := e.fields[0]
		id.Kind, id.Size, m.entities = value.KindString, 20, []*entity{e}
		return func() {
			id.Size-- // Every backend copies the table for a shorter key.
			for kind := value.KindBool; kind <= value.KindJSON; kind++ {
				for _, nullable := range []bool{false, true} {
					f := m.newField(kind)
					f.Nullable = nullable
					e.add(m, f)
				}
			}
		}
	})
}

// SQLite's RENAME COLUMN also rewrites foreign keys that already have the new name.
func TestAReferenceFollowsAKeyThatSwapsItsName(t *testing.T) {
	checkChange(t, func(m *model) func() {
		referrer, target := m.newEntity(), m.newEntity()
		id, other := target.fields[0], target.fields[1]
		ref := m.newField(id.Kind)
		ref.Size, ref.Nullable, ref.target, ref.constrained = id.Size, true, target, true
		referrer.add(m, ref)
		m.entities = []*entity{referrer, target}
		return func() { id.Name, other.Name = other.Name, id.Name }
	})
}

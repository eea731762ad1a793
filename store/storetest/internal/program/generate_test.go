package program

import (
	"context"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/memory"
	"github.com/isostore/isostore/store/storetest/internal/contract"
	"github.com/isostore/isostore/store/storetest/internal/dynamic"
)

// trace generates the program for a seed, and runs it on memory.
func trace(t *testing.T, seed uint64) []observation {
	t.Helper()
	var entities []*dynamic.Entity
	for _, e := range contract.Entities() {
		entities = append(entities, e.Entity)
	}
	schema, err := dynamic.NewSchema(entities, contract.Constants())
	if err != nil {
		t.Fatal(err)
	}
	open := func(ctx context.Context) *store.DB {
		db, err := store.Open(ctx, "memory:", contract.Schema(), []driver.Engine{memory.Engine{}})
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = db.Close() })
		return db
	}
	program, err := generate(t.Context(), schema, seed, open(t.Context()))
	if err != nil {
		t.Fatal(err)
	}
	m := newMachine(open(t.Context()))
	for _, s := range program {
		_ = m.run(t.Context(), s)
	}
	return m.trace
}

// A printed seed is of no use unless it gives the same program again.
func TestASeedGivesOneProgram(t *testing.T) {
	same := func(a, b observation) bool { return a.step == b.step && a.result == b.result }
	for seed := range uint64(8) {
		if !slices.EqualFunc(trace(t, seed), trace(t, seed), same) {
			t.Errorf("seed %d gave two programs", seed)
		}
		if slices.EqualFunc(trace(t, seed), trace(t, seed+8), same) {
			t.Errorf("the seeds %d and %d gave one program", seed, seed+8)
		}
	}
}

// Programs whose steps were all refused, or found nothing, would agree on any backend.
func TestProgramsDoSomething(t *testing.T) {
	method := regexp.MustCompile(`^(?:\w+\.)?(\w+)`)
	calls, fruitful, kinds := map[string]int{}, map[string]int{}, map[string]int{}
	for seed := range uint64(32) {
		for _, o := range trace(t, seed) {
			name := method.FindStringSubmatch(o.step)[1]
			kind, result, _ := strings.Cut(o.result, "\n")
			empty := slices.Contains([]string{"", "0", "nil", "false", "\nnext \"\""}, result) && !strings.HasSuffix(name, "Tx") && name != "Delete"
			calls[name]++
			kinds[kind]++
			if o.err == nil && !empty {
				fruitful[name]++
			}
		}
	}
	for name := range strings.FieldsSeq("Get Exists BatchGet List ListPage Iterate Count Create BatchCreate Update Save Delete UpdateWhere DeleteWhere RWTx ROTx") {
		if fruitful[name]*6 <= calls[name] {
			t.Errorf("only %d of %d calls of %s found or changed something", fruitful[name], calls[name], name)
		}
	}
	for _, err := range []error{store.ErrNotFound, store.ErrDuplicateKey, store.ErrOptimisticLockConflict, store.ErrInvalid, store.ErrReadOnly, errGiveUp} {
		if kinds[kindOf(err)] == 0 {
			t.Errorf("no step gave %v", err)
		}
	}
}

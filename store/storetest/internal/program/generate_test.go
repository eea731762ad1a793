package program

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/isostore/isostore/store/storetest/internal/contract"
	"github.com/isostore/isostore/store/storetest/internal/dynamic"
	"github.com/isostore/isostore/store/storetest/internal/oracle"
)

func fixtures(t *testing.T) *dynamic.Schema {
	t.Helper()
	var entities []*dynamic.Entity
	for _, e := range contract.Entities() {
		entities = append(entities, e.Entity)
	}
	schema, err := dynamic.NewSchema(entities, contract.Constants())
	if err != nil {
		t.Fatal(err)
	}
	return schema
}

// trace generates the program for a seed, and runs it on the oracle.
func trace(schema *dynamic.Schema, seed uint64) []observation {
	m := newMachine(newOracle(schema, new(clock)))
	for _, s := range generate(schema, seed) {
		_ = m.run(s)
	}
	return m.trace
}

// A printed seed is of no use unless it gives the same program again.
func TestASeedGivesOneProgram(t *testing.T) {
	schema := fixtures(t)
	same := func(a, b observation) bool { return a.step == b.step && a.result == b.result }
	for seed := range uint64(8) {
		if !slices.EqualFunc(trace(schema, seed), trace(schema, seed), same) {
			t.Errorf("seed %d gave two programs", seed)
		}
		if slices.EqualFunc(trace(schema, seed), trace(schema, seed+8), same) {
			t.Errorf("the seeds %d and %d gave one program", seed, seed+8)
		}
	}
}

// Programs whose steps were all refused, or found nothing, would agree on any backend.
func TestProgramsDoSomething(t *testing.T) {
	schema := fixtures(t)
	method := regexp.MustCompile(`^(?:\w+\.)?(\w+)`)
	calls, fruitful, kinds := map[string]int{}, map[string]int{}, map[string]int{}
	var found strings.Builder
	for seed := range uint64(64) {
		for _, o := range trace(schema, seed) {
			name := method.FindStringSubmatch(o.step)[1]
			kind, result, _ := strings.Cut(o.result, "\n")
			empty := slices.Contains([]string{"", "0", "nil", "false"}, result) && !strings.HasSuffix(name, "Tx") && name != "Delete"
			calls[name]++
			kinds[kind]++
			if o.err == nil && !empty {
				fruitful[name]++
				found.WriteString(o.step)
			}
		}
	}
	for name := range strings.FieldsSeq("Get Exists BatchGet List ListPage Iterate Count Select Create BatchCreate Update BatchUpdate Save Upsert Delete UpdateWhere DeleteWhere RWTx ROTx") {
		if fruitful[name]*6 <= calls[name] {
			t.Errorf("only %d of %d calls of %s found or changed something", fruitful[name], calls[name], name)
		}
	}
	for part := range strings.FieldsSeq(".Has( Relation0. .Count() .Load( EqFold ContainsFold AscFold .Sum() .Avg() .CountDistinct() Having Distinct: .Each() Month( .Times SetField .Replace() .Ignore() then") {
		if !strings.Contains(found.String(), part) {
			t.Errorf("no step with %s found or changed something", part)
		}
	}
	for _, err := range []error{oracle.ErrNotFound, oracle.ErrConstraint, oracle.ErrStale, oracle.ErrInvalid, oracle.ErrReadOnly, oracle.ErrTxDone, errGiveUp} {
		if kinds[kindOf(err)] == 0 {
			t.Errorf("no step gave %v", err)
		}
	}
}

package driver_test

import (
	"fmt"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// A NULL fails every test but IsNull, so the store spells it out for a spec's Ne.
func ExampleCond_Match() {
	differs := driver.Cond{Op: driver.Ne, Column: 0, Value: value.Int(7)}
	differsOrNull := driver.Cond{Op: driver.Or, Conds: []driver.Cond{differs, {Op: driver.IsNull, Column: 0}}}

	null := value.Row{value.Value{}}
	fmt.Println(differs.Match(null), differsOrNull.Match(null))
	// Output: false true
}

package store_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/memory"
	"github.com/isostore/isostore/store/value"
)

func TestOpenRefusesAKindThatItCannotStore(t *testing.T) {
	for _, kind := range []value.Kind{value.KindNull, value.KindInvalid, 200} {
		table := &driver.Table{Name: "things", Key: []int{0}, Columns: []driver.Column{{Name: "id", Kind: kind}}}
		_, err := store.Open(t.Context(), "memory:", store.Schema{Tables: []*driver.Table{table}}, []driver.Engine{memory.Engine{}})
		if !errors.Is(err, store.ErrInvalid) || !strings.Contains(err.Error(), "things.id") {
			t.Errorf("with the kind %d: got %v, want ErrInvalid that names the column", kind, err)
		}
	}
}

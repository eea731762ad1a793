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

func TestWithNotFoundIsCheckedAtOpen(t *testing.T) {
	words := &driver.Table{Name: "words", Entity: "Word", Key: []int{0}, Columns: []driver.Column{{Name: "id", Field: "ID", Kind: value.KindInt}}}
	own := errors.New("no such word")
	for _, c := range []struct {
		option store.Option
		want   string
	}{
		{store.WithNotFound[word, int](nil, own), "no entity of this store"},
		{store.WithNotFound(&store.Mapping[word, int]{Table: &driver.Table{Name: "others"}}, own), "no entity of this store"},
		{store.WithNotFound(&store.Mapping[word, int]{Table: words}, nil), "a nil error for Word"},
	} {
		_, err := store.Open(t.Context(), "memory:", store.Schema{Tables: []*driver.Table{words}}, []driver.Engine{memory.Engine{}}, c.option)
		if !errors.Is(err, store.ErrInvalid) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %s", err, c.want)
		}
	}
}

package transfer_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/testserver"
	"github.com/isostore/isostore/store/transfer"
	"github.com/isostore/isostore/store/value"
)

func tickets() []*driver.Table {
	return []*driver.Table{{
		Name: "tickets", Entity: "Ticket", Key: []int{0},
		Columns: []driver.Column{
			{Name: "id", Field: "ID", Kind: value.KindInt, Max: 127, Min: -128, Serial: true},
			{Name: "code", Field: "Code", Kind: value.KindString, Size: 8},
			{Name: "parent", Field: "Parent", Kind: value.KindInt, Nullable: true},
			{Name: "created", Field: "Created", Kind: value.KindTime, Created: true},
			{Name: "updated", Field: "Updated", Kind: value.KindTime, Updated: true},
		},
		Indexes: []driver.Index{
			{Name: "uq_code", Unique: true, Fold: []int{1}, Columns: []driver.Order{{Column: 1}}},
			{Name: "ix_parent", Columns: []driver.Order{{Column: 2}, {Column: 0}}},
		},
		ForeignKeys: []driver.ForeignKey{{Name: "fk_parent", Columns: []int{2}, Table: "tickets"}},
	}}
}

// The first row refers to a later one, so the copy also updates it. Its key is from before the field was serial.
func TestCopyKeepsTimesCaseAndSerialKeys(t *testing.T) {
	ticket := func(id value.Value, code string, parent value.Value) value.Row {
		return value.Row{id, value.String(code), parent, value.Time(time.Unix(1, 0)), value.Time(time.Unix(2, 0))}
	}
	from := open(t, newFile(t), tickets())
	must(t, from.Migrate(t.Context()))
	insert(t, from, from.Tables()[0], ticket(value.Int(0), "É", value.Int(2)), ticket(value.Int(1), "b", value.Value{}), ticket(value.Int(2), "C", value.Value{}))
	for _, backend := range testserver.Backends(t) {
		t.Run(backend, func(t *testing.T) {
			to := open(t, testserver.Use(t, backend).NewDatabase(t), tickets())
			_, err := transfer.Copy(t.Context(), from, to, transfer.Options{})
			must(t, err)
			wantRows(t, to, dump(t, from))

			add := func(row value.Row) error {
				return to.Do(t.Context(), "Insert", true, func(ctx context.Context, s driver.Session) error {
					return s.Insert(ctx, to.Tables()[0], []value.Row{row})
				})
			}
			next := ticket(value.Value{}, "d", value.Value{})
			if must(t, add(next)); next[0].Int() <= 2 {
				t.Errorf("the next key is %d", next[0].Int())
			}
			if err := add(ticket(value.Value{}, "é", value.Value{})); !errors.Is(err, store.ErrDuplicateKey) {
				t.Errorf("a code in another case gave %v", err)
			}
		})
	}
}

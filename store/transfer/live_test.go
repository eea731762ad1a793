package transfer_test

import (
	"testing"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/testserver"
	"github.com/isostore/isostore/store/transfer"
	"github.com/isostore/isostore/store/value"
)

func TestCopyKeepsDeletedRowsThatShareALiveValue(t *testing.T) {
	tables := []*driver.Table{{
		Name: "members", Entity: "Member", Key: []int{0},
		Columns: []driver.Column{
			{Name: "id", Field: "ID", Kind: value.KindInt},
			{Name: "seat", Field: "Seat", Kind: value.KindInt},
			{Name: "gone", Field: "Gone", Kind: value.KindBool, Deleted: true},
		},
		Indexes: []driver.Index{{Name: "uq_seat", Unique: true, Live: true, Columns: []driver.Order{{Column: 1}}}},
	}}
	from := open(t, newFile(t), tables)
	must(t, from.Migrate(t.Context()))
	for id := range 3 {
		insert(t, from, tables[0], value.Row{value.Int(id), value.Int(7), value.Bool(id != 1)})
	}
	want := dump(t, from)
	for _, backend := range append(testserver.Backends(t), "sqlite") {
		to := open(t, testserver.Use(t, backend).NewDatabase(t), tables)
		_, err := transfer.Copy(t.Context(), from, to, transfer.Options{})
		must(t, err)
		wantRows(t, to, want)
		from = to
	}
}

//go:build linux

package transfer_test

import (
	"fmt"
	"syscall"
	"testing"
	"time"

	"github.com/shopspring/decimal"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/testserver"
	"github.com/isostore/isostore/store/transfer"
	"github.com/isostore/isostore/store/value"
)

// BenchmarkCopy times a whole Copy from MySQL to PostgreSQL, with its migration and
// its verification. The peak is the resident size of the process so far.
func BenchmarkCopy(b *testing.B) {
	tables := []*driver.Table{{
		Name: "people", Key: []int{0},
		Columns: []driver.Column{
			{Name: "id", Kind: value.KindInt},
			{Name: "email", Kind: value.KindString, Size: 255},
			{Name: "name", Kind: value.KindString, Size: 255},
			{Name: "active", Kind: value.KindBool},
			{Name: "balance", Kind: value.KindDecimal},
			{Name: "created_at", Kind: value.KindTime},
			{Name: "deleted_at", Kind: value.KindTime, Nullable: true},
			{Name: "version", Kind: value.KindInt},
		},
		Indexes: []driver.Index{{Name: "uq_email", Unique: true, Columns: []driver.Order{{Column: 1}}}},
	}}
	source, target := testserver.Use(b, "mysql"), testserver.Use(b, "postgresql")
	for _, rows := range []int{100_000, 1_000_000} {
		b.Run(fmt.Sprint("rows=", rows), func(b *testing.B) {
			from := open(b, source.NewDatabase(b), tables)
			must(b, from.Migrate(b.Context()))
			for start := 0; start < rows; start += 1000 {
				insert(b, from, tables[0], people(start, 1000)...)
			}
			for b.Loop() {
				b.StopTimer()
				to := open(b, target.NewDatabase(b), tables)
				b.StartTimer()
				report, err := transfer.Copy(b.Context(), from, to, transfer.Options{})
				if must(b, err); report.Tables[0].Target != int64(rows) {
					b.Fatalf("copied %d rows", report.Tables[0].Target)
				}
			}
			var usage syscall.Rusage
			must(b, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
			b.ReportMetric(float64(rows*b.N)/b.Elapsed().Seconds(), "rows/s")
			b.ReportMetric(float64(usage.Maxrss)*1024/1e6, "peak-MB")
		})
	}
}

func people(start, count int) []value.Row {
	rows := make([]value.Row, count)
	for i := range rows {
		id := start + i
		at := value.Time(time.Unix(1_700_000_000+int64(id), 123_456_000))
		rows[i] = value.Row{
			value.Int(id), value.String(fmt.Sprintf("%d.%d@example.com", id*7919%1000, id)), value.String(fmt.Sprint("Person number ", id)),
			value.Bool(id%2 == 0), value.Decimal(decimal.New(int64(id), -2)), at, value.Optional(id%10 == 0, at), value.Int(1),
		}
	}
	return rows
}

package migrations

import (
	"fmt"
	"testing"
	"testing/fstest"
	"time"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/mysql"
	"github.com/isostore/isostore/store/postgresql"
	"github.com/isostore/isostore/store/storetest/testserver"
)

// BenchmarkStallBehindALongTransaction reports the slowest call of a service while a
// migration stands behind a transaction of six seconds.
func BenchmarkStallBehindALongTransaction(b *testing.B) {
	for _, backend := range []string{backends.MySQL, backends.PostgreSQL} {
		b.Run(backend+"/table", func(b *testing.B) {
			benchmarkStall(b, backend, "SELECT * FROM counters WHERE id = 0", addColumn+";\nALTER TABLE counters DROP COLUMN extra")
		})
		b.Run(backend+"/row", func(b *testing.B) { benchmarkStall(b, backend, "UPDATE counters SET n = 0 WHERE id = 2", increment) })
	}
}

func benchmarkStall(b *testing.B, backend, longTransaction, migration string) {
	testserver.SkipUnlessSelected(b, backend)
	tables, files := []*driver.Table{counters()}, fstest.MapFS{}
	db, err := store.Open(b.Context(), testserver.Use(b, backend).NewDatabase(b), store.Schema{Tables: tables, Migrations: files},
		[]driver.Engine{mysql.Engine{}, postgresql.Engine{}})
	if err != nil {
		b.Fatal(err)
	}
	defer db.Close()
	migrate := func(text string) <-chan error {
		files[fmt.Sprintf("%s/migrations/%05d_step.sql", backend, len(files)+1)] = &fstest.MapFile{Data: []byte(text)}
		result := make(chan error, 1)
		go func() { result <- db.Migrate(b.Context()) }()
		return result
	}
	if err := <-migrate(ddl.Create(backend, tables) + "INSERT INTO counters (id, n) VALUES (1, 0), (2, 0);\n"); err != nil {
		b.Fatal(err)
	}
	var slowest time.Duration
	for b.Loop() {
		time.AfterFunc(6*time.Second, holdTransaction(b, db, longTransaction))
		result := migrate(up(migration))
		for len(result) == 0 {
			start := time.Now()
			execSQL(b, db, "UPDATE counters SET n = n + 1 WHERE id = 1")
			slowest = max(slowest, time.Since(start))
			time.Sleep(time.Millisecond)
		}
		if err := <-result; err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(slowest.Milliseconds()), "slowest-ms")
}

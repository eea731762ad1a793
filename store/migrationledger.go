package store

import (
	"context"
	"slices"
	"time"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/migration"
	"github.com/isostore/isostore/store/internal/moving"
	"github.com/isostore/isostore/store/value"
)

// ledgerFormat is stored with each entry of the ledger.
const ledgerFormat = 1

// The ledger's columns.
const (
	ledgerVersion = iota
	ledgerName
	ledgerChecksum
	ledgerDone
	ledgerFinishedAt
	ledgerFormatColumn
)

// newLedger describes the table that records which migrations have run.
func newLedger() *driver.Table {
	return &driver.Table{
		Name: moving.Ledger,
		Key:  []int{ledgerVersion},
		Columns: []driver.Column{
			{Name: "version", Kind: value.KindInt},
			{Name: "name", Kind: value.KindString, Size: 255},
			{Name: "checksum", Kind: value.KindString, Size: 64},
			{Name: "statements_done", Kind: value.KindInt},
			{Name: "finished_at", Kind: value.KindTime, Nullable: true},
			{Name: "format", Kind: value.KindInt},
		},
	}
}

// firstRunEntry is the version of an entry that lasts while an empty database is given
// its first migrations. In place of a count of statements, it holds the last one's version.
const firstRunEntry = -1

// baselineEntry is the version of an entry which says that the first migration was only recorded.
const baselineEntry = -2

// ledgerEntries is what the ledger holds.
type ledgerEntries struct {
	byVersion   map[int64]value.Row
	firstRunEnd int64 // zero unless there is a firstRunEntry
	move        moving.State
	baselined   bool
}

func readLedger(ctx context.Context, s driver.Session, ledger *driver.Table) (ledgerEntries, error) {
	entries := ledgerEntries{byVersion: map[int64]value.Row{}}
	var format int64
	err := s.Select(ctx, driver.Query{Table: ledger}, func(row value.Row) {
		// An engine may keep an entry of its own as version 0.
		switch version := row[ledgerVersion].Int(); {
		case version == firstRunEntry:
			entries.firstRunEnd = row[ledgerDone].Int()
		case version == moving.Entry:
			entries.move = moving.StateOf(row)
		case version == baselineEntry:
			entries.baselined = true
		case version > 0:
			entries.byVersion[version] = slices.Clone(row)
			format = max(format, row[ledgerFormatColumn].Int())
		}
	})
	if err == nil && format > ledgerFormat {
		err = invalidf("the table %s has format %d, and this isostore knows only %d: upgrade it", ledger.Name, format, ledgerFormat)
	}
	return entries, err
}

func progressEntry(file *migration.File, done int) value.Row {
	count, checksum := file.Progress(done)
	return ledgerEntry(file.Version, file.Name, checksum, int64(count), done == len(file.Statements))
}

func ledgerEntry(version int64, name, checksum string, done int64, finished bool) value.Row {
	return value.Row{
		ledgerVersion:      value.Int(version),
		ledgerName:         value.String(name),
		ledgerChecksum:     value.String(checksum),
		ledgerDone:         value.Int(done),
		ledgerFinishedAt:   value.Optional(finished, value.Time(time.Now())),
		ledgerFormatColumn: value.Int(ledgerFormat),
	}
}

func writeEntry(ctx context.Context, s driver.Session, ledger *driver.Table, row value.Row) error {
	var set []driver.Assignment
	for column := ledgerName; column < len(row); column++ {
		set = append(set, driver.Assignment{Column: column, Value: row[column]})
	}
	matched, err := s.Update(ctx, ledger, equals(ledgerVersion, row[ledgerVersion]), set)
	if err != nil || matched > 0 {
		return err
	}
	return s.Insert(ctx, ledger, []value.Row{row})
}

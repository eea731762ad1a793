package postgresql

import (
	"slices"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/render"
	"github.com/isostore/isostore/store/internal/sqlcore"
	"github.com/isostore/isostore/store/value"
)

var _ sqlcore.Sequencer = (*dialect)(nil)

func (*dialect) InsertKeyless(s *render.Statement, table *driver.Table, rows []value.Row) {
	serial := table.SerialKey()
	rest := &driver.Table{Name: table.Name, Columns: slices.Concat(table.Columns[:serial], table.Columns[serial+1:])}
	if len(rest.Columns) == 0 {
		s.Write("INSERT INTO ")
		s.TableName(table)
		s.Write(" SELECT FROM generate_series(1, ")
		s.Param(int64(len(rows)))
		s.Write("::bigint)")
		return
	}
	cut := make([]value.Row, len(rows))
	for i, row := range rows {
		cut[i] = slices.Concat(row[:serial], row[serial+1:])
	}
	s.Insert(render.HeadsOf(syntax(), rest), rest, cut)
}

// advanceSequence ends a query that has named a sequence and a key. Another session may
// draw keys between a look at the sequence and a setval, which would then move it back.
// So a short way is covered by drawing keys, which cannot. A way too long for others to
// draw in that instant is jumped, by one session at a time, which looks again first.
const advanceSequence = `),
state AS MATERIALIZED (SELECT seq, key, coalesce(pg_sequence_last_value(seq), nextval(seq)) AS last FROM wanted WHERE key > 0)
SELECT CASE
  WHEN last IS NULL OR last >= key THEN last
  WHEN key - last <= 100000 THEN
    (SELECT n FROM (SELECT generate_series(last + 1, key) AS n) steps WHERE nextval(seq) >= key LIMIT 1)
  WHEN pg_advisory_xact_lock('pg_class'::regclass::int, seq::int) IS NULL THEN NULL
  WHEN pg_sequence_last_value(seq) < key THEN setval(seq, key)
END FROM state`

func (*dialect) Advance(s *render.Statement, table *driver.Table, column int, key value.Value) {
	s.Write("WITH wanted (seq, key) AS (SELECT ")
	if c := s.Adopted.Table(table.Name).Column(table.Columns[column].Name); c != nil && c.Counter != "" {
		s.Param(c.Counter) // The column need not own it.
		s.Write("::text::regclass, ")
	} else {
		s.Write("pg_get_serial_sequence(quote_ident(")
		s.Param(s.RealName(table))
		s.Write("), ")
		s.Param(table.Columns[column].Name)
		s.Write(")::regclass, ")
	}
	if key.Present() {
		s.Param(key.Int())
	} else {
		s.Write("(SELECT max(")
		s.ColumnName(table, column)
		s.Write(") FROM ")
		s.TableName(table)
		s.Write(")")
	}
	s.Write("::bigint" + advanceSequence)
}

func (*dialect) Draw(s *render.Statement, sequence string, n int) {
	s.Write("SELECT nextval(")
	s.Param(sequence)
	s.Write("::text::regclass) FROM generate_series(1, ")
	s.Param(int64(n))
	s.Write("::bigint)")
}

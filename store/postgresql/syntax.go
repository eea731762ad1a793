package postgresql

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/lib/pq/oid"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/casefold"
	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/render"
	"github.com/isostore/isostore/store/internal/sqlcore"
	"github.com/isostore/isostore/store/value"
)

const (
	batchRows = 10_000
	maxSeeks  = 100_000

	// Only a plan made for the very list looks it up by hash.
	maxCachedList = 1000
)

func (*dialect) Traits() sqlcore.Traits {
	return sqlcore.Traits{
		Backend:         backends.PostgreSQL,
		Syntax:          syntax(),
		Networked:       true,
		SendsUnprepared: true,
		GenericPlans:    true,
		MaxConns:        25,
		Binary:          readBinary,
		Writable:        "SELECT 1 WHERE NOT current_setting('transaction_read_only')::boolean",
		Written:         written,
		Replayed:        replayed,
	}
}

func syntax() *render.Dialect {
	return &render.Dialect{
		Quote:        '"',
		Parameter:    "$",
		NullsLargest: true,
		GuessesLimit: true,
		Contains:     "strpos({column}, {value}) > 0",
		HasSuffix:    "right({column}, {length}) = {value}",
		Select:       func(k *kinds.Kind) string { return k.PostgreSQL.Select },
		LockClauses: map[driver.Lock]string{
			driver.ForShare:            " FOR SHARE",
			driver.ForUpdate:           " FOR UPDATE",
			driver.ForUpdateSkipLocked: " FOR UPDATE SKIP LOCKED",
		},
		Argument: sqlcore.Arguments("2006-01-02 15:04:05.000000Z"),
		List:     writeList,
		Rows:     writeRows,

		Functions:    functions(),
		Fold:         func(column string, _ int) string { return casefold.PostgreSQL(column) },
		ContainsFold: render.Regexp("{column} ~ {value}", "", `\Z`),

		UpdateRows: (*render.Statement).UpdateFrom,
		Gathers: render.Gathers{
			Null: func(kind value.Kind) string { return "NULL::" + kinds.Of(kind).PostgreSQL.Type },
			Join: " JOIN ", Each: [2]string{", LATERAL (SELECT ", ")"}, Windows: true, MaxParams: 65_535, MaxJoins: math.MaxInt,
		},
	}
}

func (*dialect) BatchRows(*driver.Table) int { return batchRows }

func writeList(s *render.Statement, column *driver.Column, values []value.Value) {
	// An index scan tries every combination of the lists that it is given, and cannot
	// be cancelled meanwhile. Past a bound, IS TRUE leaves a list to the filter.
	end := ")) IS TRUE"
	if seeks := max(s.Seeks, 1) * len(values); s.Seeks == 0 || seeks <= maxSeeks {
		s.Seeks, end = seeks, "))"
	}
	s.Write("(")
	s.Column(column)
	s.Write(" = ANY(")
	writeArray(s, column.Kind, len(values), func(i int) value.Value { return values[i] })
	s.Write(end)
	if len(values) > maxCachedList {
		s.Once = true
	}
}

// writeRows sends a batch as an array for each column, so that one prepared
// statement serves every size. Unlike COPY, it needs no transaction around it.
func writeRows(s *render.Statement, table *driver.Table, rows []value.Row) {
	if len(rows) == 1 {
		s.Values(table, rows)
		return
	}
	writeArrays(s, table, rows)
}

// writeArrays puts them in a select list, where they are read in step. In FROM each would be stored first.
func writeArrays(s *render.Statement, table *driver.Table, rows []value.Row) {
	separator := "SELECT "
	for column := range table.Columns {
		s.Write(separator)
		s.Written(table, column, func() {
			s.Write("unnest(")
			writeArray(s, table.Columns[column].Kind, len(rows), func(i int) value.Value { return rows[i][column] })
			s.Write(")")
		})
		separator = ", "
	}
}

// postgresEpoch is 2000-01-01, in microseconds since the Unix epoch.
const postgresEpoch = 946_684_800_000_000

func readBinary(form kinds.Form, data []byte) (value.Value, bool) {
	switch form {
	case kinds.Time:
		return readTime(data), true
	case kinds.Float:
		return readFloat(data), true
	case kinds.Bool, kinds.Int, kinds.Text, kinds.Bytes, kinds.Null, kinds.None:
	}
	return value.Value{}, false
}

func readTime(data []byte) value.Value {
	var micros int64
	if _, err := binary.Decode(data, binary.BigEndian, &micros); err != nil || micros > math.MaxInt64-postgresEpoch {
		return value.Invalid("is outside the years 1 to 9999")
	}
	return value.Time(time.UnixMicro(micros + postgresEpoch))
}

// writeArray adds a parameter that holds n values, in the binary form of an array.
//
//nolint:gosec // The conversions keep bit patterns, or lengths that the store has bounded.
func writeArray(s *render.Statement, kind value.Kind, n int, at func(int) value.Value) {
	array := &kinds.Of(kind).PostgreSQL
	size := 20
	for i := range n {
		size += 12 + len(at(i).Text())
	}
	data := make([]byte, 0, size)
	const dimensions, mayHoldNull, firstIndex = 1, 1, 1
	for _, word := range [...]uint32{dimensions, mayHoldNull, array.OID, uint32(n), firstIndex} {
		data = binary.BigEndian.AppendUint32(data, word)
	}
	for i := range n {
		v := at(i)
		switch s.Check(kind, v); kinds.Of(v.Kind()).Form {
		case kinds.Null, kinds.None:
			data = binary.BigEndian.AppendUint32(data, math.MaxUint32)
		case kinds.Bool:
			data = append(data, 0, 0, 0, 1, byte(v.Int()))
		case kinds.Float:
			data = binary.BigEndian.AppendUint64(append(data, 0, 0, 0, 8), math.Float64bits(v.Float()))
		case kinds.Int:
			data = binary.BigEndian.AppendUint64(append(data, 0, 0, 0, 8), uint64(v.Int()))
		case kinds.Time:
			data = binary.BigEndian.AppendUint64(append(data, 0, 0, 0, 8), uint64(v.Int()-postgresEpoch))
		case kinds.Text, kinds.Bytes:
			if oid.Oid(array.OID) == oid.T_uuid {
				id := v.UUID()
				data = append(append(data, 0, 0, 0, 16), id[:]...)
			} else {
				data = append(binary.BigEndian.AppendUint32(data, uint32(len(v.Text()))), v.Text()...)
			}
		}
	}
	s.Param(data)
	s.Write(array.List)
}

func readFloat(data []byte) value.Value {
	var f float64
	if _, err := binary.Decode(data, binary.BigEndian, &f); err != nil {
		return value.Invalid("is not a float")
	}
	return value.Float(f)
}

package mysql

import (
	"crypto/sha256"
	"encoding/hex"
	"strconv"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/casefold"
	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/inplace"
	"github.com/isostore/isostore/store/internal/planner"
	"github.com/isostore/isostore/store/internal/render"
	"github.com/isostore/isostore/store/internal/sqlcore"
	"github.com/isostore/isostore/store/value"
)

const timeLayout = "2006-01-02 15:04:05.000000"

// A statement has at most 65,535 parameters. Lists take placeholders while they are
// within longListParams together; the short ones of a whole spec fit beside them.
const (
	shortList      = 128
	longListParams = 32768
	insertParams   = 16384
)

func (dialect) Traits() sqlcore.Traits {
	return sqlcore.Traits{
		Backend:       backends.MySQL,
		Syntax:        syntax(),
		Networked:     true,
		MaxConns:      25,
		Writable:      "SELECT 1 FROM DUAL WHERE NOT (@@read_only OR @@innodb_read_only)",
		Written:       written,
		Replayed:      replayed,
		KeyStep:       "SELECT CAST(@@auto_increment_increment AS SIGNED)",
		SuspendRefs:   "SET foreign_key_checks = 0",
		ReinstateRefs: "SET foreign_key_checks = 1",
	}
}

func syntax() *render.Dialect {
	return &render.Dialect{
		Quote:     '`',
		Decimal:   "CAST({value} AS DECIMAL(38,9))", // Text would be compared as a float.
		Contains:  "INSTR(CAST({column} AS BINARY), CAST({value} AS BINARY)) > 0",
		HasSuffix: "RIGHT({column}, {length}) = {value}",
		LockClauses: map[driver.Lock]string{
			driver.ForShare:            " LOCK IN SHARE MODE",
			driver.ForUpdate:           " FOR UPDATE",
			driver.ForUpdateSkipLocked: " FOR UPDATE SKIP LOCKED",
		},
		CountsTuples: true, // MariaDB lets no derived table see the outer row.
		Select:       func(k *kinds.Kind) string { return k.MySQL.Select },
		Functions:    functions(),
		Argument:     sqlcore.Arguments(timeLayout),
		List:         writeList,
		Rows:         (*render.Statement).Values,

		Fold:           func(column string, size int) string { return "(" + casefold.MySQL(column, size) + byteCollation + ")" },
		FoldsInColumns: true,
		ContainsFold:   writeContainsFold,

		UpdateRows: updateRows,

		Unjoined:     "/*+ NO_SEMIJOIN() */ ",
		SortsByFixed: true,
		OnDuplicate:  true,
		Hints:        &render.IndexHints{Spell: forceIndex},
		Gathers:      render.Gathers{Join: " STRAIGHT_JOIN ", Windows: true, CopiesSlowly: true, MaxParams: 65_535, MaxJoins: 500},
	}
}

// forceIndex names the index of a page within one value, such as one parent's. Left to itself,
// MariaDB seeks by that value alone, and reads on from there to the start of the page.
func forceIndex(_ *driver.Table, path planner.Path) string {
	switch {
	case path.Unique || path.Fixed == 0:
		return ""
	case path.Index == nil:
		return " FORCE INDEX (PRIMARY)"
	}
	return " FORCE INDEX (`" + path.Index.Name + "`)"
}

func (dialect) BatchRows(table *driver.Table) int { return max(insertParams/len(table.Columns), 1) }

// writeList sends a list that is too long for placeholders as one JSON array.
func writeList(s *render.Statement, column *driver.Column, values []value.Value) {
	if len(values) <= shortList || len(s.Args)+2*len(values) <= longListParams {
		s.Placeholders(column, values)
		return
	}
	elementType := listType(column, values)
	element := func(i int) value.Value { return values[i] }
	if elementType == kinds.ListOfHashes {
		element = func(i int) value.Value { return hash(values[i]) }
		s.Write("CAST(SHA2(")
		s.Column(column)
		s.Write(", 256) AS BINARY(64))")
	} else {
		s.Column(column)
	}
	// The server guesses that the list is short, and would read it again for each row.
	// DISTINCT prevents that in a join, and the switch in a subquery.
	s.Lead("/*M! SET STATEMENT optimizer_switch = 'in_to_exists=off' FOR */ ")
	s.Write(" IN (SELECT v FROM (SELECT DISTINCT v FROM JSON_TABLE(")
	s.Param(sqlcore.JSONArray(len(values), element, timeLayout))
	s.Write(", '$[*]' COLUMNS (v " + elementType + " PATH '$')) AS elements) AS list)")
	s.Once = true
}

const (
	// The server indexes a derived table only by columns this short.
	maxListedChars = 191

	// Escaping can make JSON six times as long, and a packet holds 16 MiB.
	maxEscapedBytes = 12 << 20

	byteCollation = inplace.MySQLByteCollation
	byteOrder     = " CHARACTER SET utf8mb4" + byteCollation
)

// listType returns the SQL type of a list's elements. Hashes of the values are the
// last resort, since the column's own index is then of no use.
func listType(column *driver.Column, values []value.Value) string {
	if sqlType := kinds.Of(column.Kind).MySQL.List; sqlType != kinds.ListOfText {
		return sqlType
	}
	longest, escaped := 1, 0
	for _, v := range values {
		longest = max(longest, len(v.Text()))
		escaped += sqlcore.JSONLength(v.Text())
	}
	if longest > maxListedChars || escaped > maxEscapedBytes {
		return kinds.ListOfHashes
	}
	return "VARCHAR(" + strconv.Itoa(longest) + ")" + byteOrder
}

func hash(v value.Value) value.Value {
	sum := sha256.Sum256([]byte(v.Text()))
	return value.String(hex.EncodeToString(sum[:]))
}

package sqlite

import (
	"errors"
	"strings"

	"modernc.org/sqlite"
	codes "modernc.org/sqlite/lib"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/sqlcore"
)

var errDanglingReference = errors.New("a row refers to one that does not exist")

// Diagnose shows SQLite's messages, which name columns and never quote a value.
func (d *dialect) Diagnose(err error) (diagnosis sqlcore.Diagnosis, ok bool) {
	if errors.Is(err, errDanglingReference) {
		return sqlcore.Diagnosis{Fault: driver.Fault{Code: driver.Reference, Detail: err.Error()}}, true
	}
	e, ok := errors.AsType[*sqlite.Error](err)
	if !ok {
		return diagnosis, false
	}
	fault := driver.Fault{Detail: e.Error()}
	switch code := e.Code(); code & 0xff {
	case codes.SQLITE_CONSTRAINT:
		fault.Code, fault.Constraint = d.violation(code, e.Error())
	case codes.SQLITE_BUSY, codes.SQLITE_LOCKED, codes.SQLITE_PROTOCOL:
		fault.Code = driver.Conflict
	case codes.SQLITE_MISMATCH:
		fault.Code = driver.BadValue
	case codes.SQLITE_TOOBIG:
		fault.Code = driver.TooLarge
	case codes.SQLITE_READONLY:
		fault.Code = driver.WriteInRead
	case codes.SQLITE_CANTOPEN:
		fault.Code, fault.Detail = driver.Unreachable, "cannot open "+d.source.path+"; check that its folder exists and may be written, or with mode=ro that the file exists"
	case codes.SQLITE_NOTADB:
		fault.Code, fault.Detail = driver.Unreachable, d.source.path+" is not a SQLite database"
	case codes.SQLITE_FULL:
		fault.Code = driver.Refused
	case codes.SQLITE_IOERR:
		fault.Code = driver.Lost // A commit may have reached the file.
	case codes.SQLITE_ERROR:
		// These share the generic code.
		fault.Code = driver.BadStatement
		for _, missing := range []string{"no such table", "no such column", "has no column named"} {
			if strings.Contains(fault.Detail, missing) {
				fault.Code = driver.NoSchema
			}
		}
	}
	return sqlcore.Diagnosis{Fault: fault}, true
}

func (d *dialect) violation(code int, message string) (driver.Code, string) {
	switch code {
	case codes.SQLITE_CONSTRAINT_PRIMARYKEY, codes.SQLITE_CONSTRAINT_ROWID:
		return driver.Duplicate, driver.PrimaryKey
	case codes.SQLITE_CONSTRAINT_UNIQUE:
		_, columns, _ := strings.Cut(message, "UNIQUE constraint failed: ")
		columns, _, _ = strings.Cut(columns, " (")
		return driver.Duplicate, d.indexes[columns]
	case codes.SQLITE_CONSTRAINT_FOREIGNKEY:
		return driver.Reference, ""
	}
	return driver.BadValue, ""
}

// uniqueIndexes maps "table.a, table.b", as a message lists them, to the index's name.
func uniqueIndexes(tables []*driver.Table) map[string]string {
	names := map[string]string{}
	for _, table := range tables {
		for _, index := range table.Indexes {
			columns := make([]string, len(index.Columns))
			for i, term := range index.Columns {
				columns[i] = table.Name + "." + table.Columns[term.Column].Name
			}
			switch {
			case index.Unique && len(index.Fold) > 0: // One on an expression is named instead.
				names["index '"+index.Name+"'"] = index.Name
			case index.Unique:
				names[strings.Join(columns, ", ")] = index.Name
			}
		}
	}
	return names
}

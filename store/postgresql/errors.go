package postgresql

import (
	"errors"
	"fmt"

	"github.com/lib/pq"
	"github.com/lib/pq/pqerror"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/sqlcore"
)

func (*dialect) Diagnose(err error) (d sqlcore.Diagnosis, ok bool) {
	if errors.Is(err, pq.ErrSSLNotSupported) {
		d.Detail = "the server has no TLS; if that is as meant, add sslmode=disable to the URL"
		return d, true
	}
	e, ok := errors.AsType[*pq.Error](err)
	if !ok {
		return d, false
	}
	d.Detail = fmt.Sprintf("PostgreSQL error %s (%s)", e.Code, e.Code.Name())
	// The messages of other classes can quote a value.
	switch e.Code.Class() {
	case "22":
		d.Code = driver.BadValue
	case "54":
		d.Code = driver.TooLarge
	case "08", "57":
		d.Code, d.Detail = driver.Lost, e.Message
	case "28":
		d.Detail = e.Message + "; check the user and the password in the URL"
	case "3D":
		d.Detail = e.Message + "; create it, or check its name in the URL"
	case "0A", "25", "42", "53":
		d.Detail += ": " + e.Message
	}
	switch e.Code { //nolint:exhaustive // The others keep the meaning of their class.
	case pqerror.UniqueViolation:
		d.Code, d.Constraint = driver.Duplicate, e.Constraint
		if isKey(e) {
			d.Constraint = driver.PrimaryKey
		}
	case pqerror.ForeignKeyViolation, pqerror.RestrictViolation:
		d.Code, d.Constraint = driver.Reference, e.Constraint
	case pqerror.NotNullViolation, pqerror.CheckViolation:
		d.Code = driver.BadValue
	case pqerror.TRSerializationFailure, pqerror.TRDeadlockDetected, pqerror.LockNotAvailable:
		d.Code = driver.Conflict
	case pqerror.FeatureNotSupported:
		// "cached plan must not change result type" has no code of its own.
		if e.Routine == "RevalidateCachedQuery" {
			d.Code, d.Stale = driver.Conflict, true
		}
	case pqerror.QueryCanceled:
		d.Code = driver.Other
	case pqerror.ReadOnlySQLTransaction:
		d.Code = driver.WriteInRead
	case pqerror.UndefinedTable, pqerror.UndefinedColumn:
		d.Code, d.Detail, d.AlreadyDone = driver.NoSchema, e.Message, true
	case pqerror.DuplicateTable, pqerror.DuplicateColumn, pqerror.DuplicateObject, pqerror.UndefinedObject:
		d.AlreadyDone = true
	case pqerror.InvalidSQLStatementName, pqerror.DuplicatePstatement:
		d.Stale, d.Detail = true, e.Message+"; behind a pooler in transaction mode, add statement_cache=0 to the URL"
	}
	return d, true
}

// maxName is where the server cuts an identifier.
const maxName = 63

func isKey(e *pq.Error) bool {
	name := "pk_" + e.Table
	return e.Constraint == name[:min(len(name), maxName)] || e.Constraint == e.Table+"_pkey"
}

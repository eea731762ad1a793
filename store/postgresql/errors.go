package postgresql

import (
	"errors"
	"fmt"
	"strings"

	"github.com/lib/pq"
	"github.com/lib/pq/pqerror"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/sqlcore"
)

var errTLSRefused = errors.New("the server has no TLS, which WithTLS requires")

func (*dialect) Diagnose(err error) (d sqlcore.Diagnosis, ok bool) {
	if errors.Is(err, pq.ErrSSLNotSupported) {
		d.Detail = "the server has no TLS; if that is as meant, add sslmode=disable to the URL"
		return d, true
	}
	if errors.Is(err, errTLSRefused) {
		d.Detail = errTLSRefused.Error()
		return d, true
	}
	e, ok := errors.AsType[*pq.Error](err)
	if !ok {
		return d, false
	}
	d.Detail = fmt.Sprintf("PostgreSQL error %s (%s)", e.Code, e.Code.Name())
	d.Column = e.Column
	// The messages of other classes can quote a value.
	switch e.Code.Class() {
	case "22", "23":
		d.Code = driver.BadValue
	case "54":
		d.Code = driver.TooLarge
	case "08", "57":
		d.Code, d.Detail = driver.Lost, e.Message
	case "28":
		d.Detail = e.Message + "; check the user and the password in the URL"
	case "3D":
		d.Detail = e.Message + "; create it, or check its name in the URL"
	case "0A", "42", "3F":
		d.Code, d.Detail = driver.BadStatement, d.Detail+": "+e.Message
	case "21", "27", "2B", "2F", "P0":
		d.Code = driver.BadStatement
	case "25", "53", "55":
		d.Code, d.Detail = driver.Refused, d.Detail+": "+e.Message
	case "58", "XX":
		if d.Code = driver.Refused; e.Severity == pqerror.SeverityPanic {
			d.Code = driver.Lost // It may have come in the middle of a commit.
		}
	}
	switch e.Code { //nolint:exhaustive // The others keep the meaning of their class.
	case pqerror.UniqueViolation:
		d.Code, d.Constraint = driver.Duplicate, e.Constraint
		if isKey(e) {
			d.Constraint = driver.PrimaryKey
		}
	case pqerror.ForeignKeyViolation, pqerror.RestrictViolation:
		d.Code, d.Constraint = driver.Reference, e.Constraint
	case pqerror.NotNullViolation, pqerror.CheckViolation, pqerror.StringDataRightTruncation:
		d.Detail = e.Message // The row is in another field.
	case pqerror.ProtocolViolation:
		// The server's own, such as a missing parameter. A pooler names no routine.
		if e.Routine != "" {
			d.Code = driver.BadStatement
		}
	case pqerror.SequenceGeneratorLimitExceeded:
		d.Code = driver.OutOfKeys
	case pqerror.InsufficientPrivilege:
		d.Code = driver.Refused
	case pqerror.TRStatementCompletionUnknown:
		d.Code = driver.Lost
	case pqerror.TRSerializationFailure, pqerror.TRDeadlockDetected, pqerror.LockNotAvailable:
		d.Code = driver.Conflict
	case pqerror.FeatureNotSupported:
		// Neither of these has a code of its own.
		switch e.Routine {
		case "RevalidateCachedQuery": // "cached plan must not change result type"
			d.Code, d.Stale = driver.Conflict, true
		case "call_enum_check_hook", "GetSerializableTransactionSnapshot": // "cannot use serializable mode in a hot standby"
			d.Code = driver.WriteInRead
		}
	case pqerror.QueryCanceled:
		if d.Code = driver.Refused; strings.Contains(e.Message, "statement timeout") {
			d.Code, d.Detail = driver.TooLarge, "the statement ran longer than the server's statement_timeout"
		}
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

package mysql

import (
	"errors"
	"fmt"
	"strings"

	"github.com/go-sql-driver/mysql"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/sqlcore"
)

// The server's error numbers, as its headers name them.
const (
	erCantCreateTable       = 1005
	erCheckread             = 1020
	erConCountError         = 1040
	erDBAccessDenied        = 1044
	erAccessDenied          = 1045
	erBadNull               = 1048
	erBadDB                 = 1049
	erTableExists           = 1050
	erBadTable              = 1051
	erNonUniq               = 1052
	erServerShutdown        = 1053
	erBadField              = 1054
	erDupFieldname          = 1060
	erDupKeyname            = 1061
	erDupEntry              = 1062
	erParse                 = 1064
	erCantDropFieldOrKey    = 1091
	erUnknownTable          = 1109
	erTableAccessDenied     = 1142
	erNoSuchTable           = 1146
	erNetPacketTooLarge     = 1153
	erKeyDoesNotExist       = 1176
	erUnknownSystemVariable = 1193
	erLockWaitTimeout       = 1205
	erLockDeadlock          = 1213
	erWrongTypeForVar       = 1232
	erWarnDataOutOfRange    = 1264
	erOptionPrevents        = 1290
	erTruncatedWrongValue   = 1292
	erQueryInterrupted      = 1317
	erWrongValueForField    = 1366
	erDataTooLong           = 1406
	erTableDefChanged       = 1412
	erRowIsReferenced       = 1451
	erNoReferencedRow       = 1452
	erRowIsReferencedBare   = 1217
	erNoReferencedRowBare   = 1216
	erMaxPreparedStmtCount  = 1461
	erNeedReprepare         = 1615
	erDataOutOfRange        = 1690
	erAccessDeniedNoPass    = 1698
	erReadOnlyTransaction   = 1792
	erDupConstraintName     = 1826
	erConnectionKilled      = 1927
	erClientInteractionIdle = 4031
)

func (dialect) Diagnose(err error) (d sqlcore.Diagnosis, ok bool) {
	switch {
	case errors.Is(err, mysql.ErrInvalidConn), errors.Is(err, mysql.ErrMalformPkt), errors.Is(err, mysql.ErrPktSync):
		d.Code, d.Detail = driver.Lost, "the connection was lost; if this is a new one, check the address in the URL"
		return d, true
	case errors.Is(err, mysql.ErrPktTooLarge):
		d.Code, d.Detail = driver.TooLarge, "the statement is larger than the server's max_allowed_packet"
		return d, true
	}
	if old, ok := errors.AsType[oldServerError](err); ok {
		d.Detail = old.Error()
		return d, true
	}
	e, ok := errors.AsType[*mysql.MySQLError](err)
	if !ok {
		return d, false
	}
	// Most messages can quote a value, so only those known not to are shown.
	d.Detail = fmt.Sprintf("MySQL error %d", e.Number)
	switch e.Number {
	case erDupEntry:
		d.Code, d.Constraint = driver.Duplicate, indexIn(e.Message)
	case erRowIsReferenced, erNoReferencedRow, erRowIsReferencedBare, erNoReferencedRowBare:
		d.Code, d.Constraint = driver.Reference, foreignKeyIn(e.Message)
	case erLockDeadlock, erLockWaitTimeout, erCheckread, erTableDefChanged:
		d.Code = driver.Conflict
	case erNeedReprepare, erMaxPreparedStmtCount:
		d.Code, d.Stale = driver.Conflict, true
	case erBadNull, erWarnDataOutOfRange, erTruncatedWrongValue, erWrongValueForField, erDataTooLong, erDataOutOfRange:
		d.Code = driver.BadValue
	case erNetPacketTooLarge:
		d.Code, d.Detail = driver.TooLarge, e.Message
	case erReadOnlyTransaction:
		d.Code = driver.WriteInRead
	case erNoSuchTable, erBadField:
		d.Code, d.Detail, d.AlreadyDone = driver.NoSchema, e.Message, true
	case erTableExists, erBadTable, erDupFieldname, erDupKeyname, erCantDropFieldOrKey, erKeyDoesNotExist, erDupConstraintName:
		d.Detail, d.AlreadyDone = e.Message, true
	case erCantCreateTable:
		// MariaDB reports a foreign key that exists as the storage engine's error 121.
		d.Detail, d.AlreadyDone = e.Message, strings.Contains(e.Message, "errno: 121")
	case erServerShutdown, erConnectionKilled, erQueryInterrupted, erClientInteractionIdle:
		d.Code, d.Detail = driver.Lost, e.Message
	case erAccessDenied, erAccessDeniedNoPass, erDBAccessDenied:
		d.Detail = e.Message + "; check the user, the password and the database in the URL"
	case erBadDB:
		d.Detail = e.Message + "; create it, or check its name in the URL"
	case erParse, erNonUniq, erUnknownTable, erTableAccessDenied, erConCountError, erUnknownSystemVariable, erWrongTypeForVar, erOptionPrevents:
		d.Detail = e.Message
	}
	return d, true
}

// indexIn reads "Duplicate entry '...' for key 'name'", where the protocol has no
// field for the name. MySQL 8 puts the table before it.
func indexIn(message string) string {
	const marker = " for key '"
	at := strings.LastIndex(message, marker)
	if at < 0 {
		return ""
	}
	name := strings.TrimSuffix(message[at+len(marker):], "'")
	return name[strings.LastIndexByte(name, '.')+1:]
}

// foreignKeyIn gives nothing if the server cut the message short of the name's end.
func foreignKeyIn(message string) string {
	_, rest, _ := strings.Cut(message, "CONSTRAINT `")
	if name, _, whole := strings.Cut(rest, "`"); whole {
		return name
	}
	return ""
}

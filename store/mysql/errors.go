package mysql

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/go-sql-driver/mysql"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/sqlcore"
)

// The server's error numbers, as its headers name them.
const (
	haErrAutoincErange         = 167
	erCantCreateTable          = 1005
	erCheckread                = 1020
	erOpenAsReadOnly           = 1036
	erConCountError            = 1040
	erDBAccessDenied           = 1044
	erAccessDenied             = 1045
	erUnknownCommand           = 1047
	erBadNull                  = 1048
	erBadDB                    = 1049
	erTableExists              = 1050
	erBadTable                 = 1051
	erNonUniq                  = 1052
	erServerShutdown           = 1053
	erBadField                 = 1054
	erDupFieldname             = 1060
	erDupKeyname               = 1061
	erDupEntry                 = 1062
	erParse                    = 1064
	erCantDropFieldOrKey       = 1091
	erNoSuchThread             = 1094
	erUnknownTable             = 1109
	erRecordFileFull           = 1114
	erTableAccessDenied        = 1142
	erColumnAccessDenied       = 1143
	erNoSuchTable              = 1146
	erNetPacketTooLarge        = 1153
	erKeyDoesNotExist          = 1176
	erErrorDuringCommit        = 1180
	erUnknownSystemVariable    = 1193
	erTooManyUserConnections   = 1203
	erLockWaitTimeout          = 1205
	erWrongArguments           = 1210
	erLockDeadlock             = 1213
	erNoReferencedRowBare      = 1216
	erRowIsReferencedBare      = 1217
	erUserLimitReached         = 1226
	erSpecificAccessDenied     = 1227
	erWrongTypeForVar          = 1232
	erWarnNullToNotNull        = 1263
	erWarnDataOutOfRange       = 1264
	erWarnDataTruncated        = 1265
	erCantAggregate2Collations = 1267
	erCantAggregate3Collations = 1270
	erCantAggregateCollations  = 1271
	erOptionPrevents           = 1290
	erTruncatedWrongValue      = 1292
	erQueryInterrupted         = 1317
	erNoDefaultForField        = 1364
	erWrongValueForField       = 1366
	erDataTooLong              = 1406
	erTableDefChanged          = 1412
	erRowIsReferenced          = 1451
	erNoReferencedRow          = 1452
	erMaxPreparedStmtCount     = 1461
	erAutoincReadFailed        = 1467
	erNeedReprepare            = 1615
	erDataOutOfRange           = 1690
	erAccessDeniedNoPass       = 1698
	erReadOnlyTransaction      = 1792
	erDupConstraintName        = 1826
	erReadOnlyMode             = 1836
	erInnoDBReadOnly           = 1874
	erConnectionKilled         = 1927
	erStatementTimeout         = 1969
	crServerGone               = 2006
	crServerLost               = 2013
	crServerLostExtended       = 2055
	erQueryTimeout             = 3024
	erRollbackDuringCommit     = 3101
	erCheckViolated            = 3819
	erCannotConvertString      = 3854
	erImpossibleConversion     = 3988
	erClientInteractionIdle    = 4031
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
	d.Code, d.Detail = codeOfClass(string(e.SQLState[:2])), fmt.Sprintf("MySQL error %d", e.Number)
	if string(e.SQLState[:2]) == "42" {
		d.Detail += ": " + e.Message // These are about the statement and its names.
	}
	if reason := valueRefusal(e.Number); reason != "" {
		d.Code, d.Column = driver.BadValue, columnIn(e.Message)
		d.Detail = fmt.Sprintf("%s %s (%s)", strings.TrimSuffix("the column "+d.Column, " "), reason, d.Detail)
		return d, true
	}
	switch e.Number {
	case erDupEntry:
		d.Code, d.Constraint = driver.Duplicate, indexIn(e.Message)
	case erRowIsReferenced, erNoReferencedRow, erRowIsReferencedBare, erNoReferencedRowBare:
		d.Code, d.Constraint = driver.Reference, foreignKeyIn(e.Message)
	case erLockDeadlock, erLockWaitTimeout, erCheckread, erTableDefChanged, erRollbackDuringCommit:
		d.Code = driver.Conflict
	case haErrAutoincErange, erAutoincReadFailed:
		d.Code = driver.OutOfKeys
	case erNeedReprepare:
		d.Code, d.Stale = driver.Conflict, true
	case erMaxPreparedStmtCount:
		d.Code, d.Stale, d.Transient = driver.TooLarge, true, true
		d.Detail = "the server has reached max_prepared_stmt_count; raise it, or lower statement_cache or pool_max_conns in the URL"
	case erStatementTimeout:
		d.Code, d.Detail = driver.TooLarge, "the statement ran longer than the server's max_statement_time"
	case erQueryTimeout:
		d.Code, d.Detail = driver.TooLarge, "the statement ran longer than the server's max_execution_time"
	case erDataOutOfRange:
		d.Detail = "a result is out of its type's range (" + d.Detail + ")"
	case erCheckViolated:
		d.Code, d.Detail = driver.BadValue, e.Message
	case erCantAggregate2Collations, erCantAggregate3Collations, erCantAggregateCollations:
		d.Code, d.Detail = driver.BadStatement, e.Message+"; `isostore migrate status` shows columns whose collation is not the schema's"
	case erWrongArguments:
		d.Code, d.Detail = driver.BadStatement, e.Message
	case erNetPacketTooLarge:
		d.Code, d.Detail = driver.TooLarge, e.Message
	case erReadOnlyTransaction, erReadOnlyMode, erOpenAsReadOnly, erInnoDBReadOnly:
		d.Code = driver.WriteInRead
	case erOptionPrevents:
		if d.Code, d.Detail = driver.Refused, e.Message; strings.Contains(strings.ReplaceAll(e.Message, "_", "-"), "read-only") {
			d.Code = driver.WriteInRead
		}
	case erTableAccessDenied, erColumnAccessDenied, erSpecificAccessDenied, erConCountError, erTooManyUserConnections, erUserLimitReached,
		erRecordFileFull, erUnknownCommand:
		d.Code, d.Detail = driver.Refused, e.Message
	case erNoSuchTable, erBadField:
		d.Code, d.Detail, d.AlreadyDone = driver.NoSchema, e.Message, true
	case erTableExists, erBadTable, erDupFieldname, erDupKeyname, erCantDropFieldOrKey, erKeyDoesNotExist, erDupConstraintName:
		d.Detail, d.AlreadyDone, d.NoIndex = e.Message, true, e.Number == erKeyDoesNotExist
	case erCantCreateTable:
		// MariaDB reports a foreign key that exists as the storage engine's error 121.
		d.Detail, d.AlreadyDone = e.Message, strings.Contains(e.Message, "errno: 121")
	case erServerShutdown, erConnectionKilled, erQueryInterrupted, erClientInteractionIdle, erErrorDuringCommit:
		d.Code, d.Detail = driver.Lost, e.Message
	case crServerGone, crServerLost, crServerLostExtended: // a client library's numbers, which only a proxy sends
		d.Code, d.Detail = driver.Lost, "a proxy lost its connection to the server ("+d.Detail+")"
	case erAccessDenied, erAccessDeniedNoPass, erDBAccessDenied:
		d.Detail = e.Message + "; check the user, the password and the database in the URL"
	case erBadDB:
		d.Detail = e.Message + "; create it, or check its name in the URL"
	case erParse, erNonUniq, erUnknownTable, erUnknownSystemVariable, erWrongTypeForVar:
		d.Detail = e.Message
	}
	return d, true
}

// codeOfClass gives an error that has no case of its own the meaning of its SQLSTATE.
func codeOfClass(class string) driver.Code {
	switch class {
	case "22", "23":
		return driver.BadValue
	case "0A", "21", "42", "45":
		return driver.BadStatement
	case "40":
		return driver.Conflict
	case "08":
		return driver.Lost
	}
	return driver.Other
}

// valueRefusal completes a sentence about a column that refused a value. Our own checks
// come first, so these mean that the column is not the schema's, or hand-written SQL.
func valueRefusal(number uint16) string {
	switch number {
	case erBadNull, erWarnNullToNotNull:
		return "cannot be NULL"
	case erWarnDataOutOfRange:
		return "has a type whose range the value is out of"
	case erWarnDataTruncated:
		return "would cut the value, or is an ENUM or SET that does not list it"
	case erTruncatedWrongValue, erWrongValueForField, erCannotConvertString, erImpossibleConversion:
		return "has a type or a character set that cannot hold the value"
	case erDataTooLong:
		return "is too short for the value"
	case erNoDefaultForField:
		return "is required and has no default, but was not written: add it to the model, or give it a default"
	}
	return ""
}

// A refused value comes before the name, so only the message's start or end is read.
var columnName = regexp.MustCompile("^(?:Column|Field) '([^']+)'|[`']([^`']+)[`'] at row \\d+$")

func columnIn(message string) string {
	if match := columnName.FindStringSubmatch(message); match != nil {
		return match[1] + match[2]
	}
	return ""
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

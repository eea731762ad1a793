package store

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// The kinds of error. Match them with [errors.Is].
var (
	// ErrNotFound is an Update or Delete of a missing row, or a Get with OrFail.
	ErrNotFound = errors.New("not found")

	// ErrDuplicateKey is a clash on the key or on a unique index.
	ErrDuplicateKey = errors.New("duplicate key")

	// ErrForeignKey is a reference to a missing row, or a Delete of a row in use.
	ErrForeignKey = errors.New("foreign key violated")

	// ErrOptimisticLockConflict is an Update whose version is not the stored one.
	ErrOptimisticLockConflict = errors.New("optimistic lock conflict")

	// ErrInvalid is a value, a query or a setting that the store refuses.
	ErrInvalid = errors.New("invalid")

	// ErrInvalidID is an empty or malformed key. It is also an [ErrInvalid].
	ErrInvalidID = fmt.Errorf("%w key", ErrInvalid)

	// ErrLimit is a call past [MaxRows] or another limit.
	ErrLimit = errors.New("over a limit")

	// ErrReadOnly is a write, or an RWTx, inside an ROTx.
	ErrReadOnly = errors.New("read-only transaction")

	// ErrTxDone is a call with the context of a transaction that has ended.
	ErrTxDone = errors.New("transaction has ended")

	// ErrAborted is a conflict with other transactions that retries did not resolve.
	ErrAborted = errors.New("aborted")

	// ErrCommitUnknown is a write that was sent and never answered: it may have
	// taken effect or not, so it is not retried.
	ErrCommitUnknown = errors.New("commit outcome unknown")

	// ErrUnavailable is a database that cannot serve the call: it is closed, out of
	// reach, read-only or not migrated, or failed in another way. Nothing was written.
	ErrUnavailable = errors.New("unavailable")
)

// Error describes a failed call. Its message holds no row value and no password.
// It matches its kind with [errors.Is], and unwraps to the driver's error.
type Error struct {
	Entity string   // empty if the call is not about one entity
	Op     string   // the method, such as "Create"
	Fields []string // the fields at fault; for a duplicate, those of the index

	kind    error
	detail  string
	cause   error
	context error // the context's error, if that ended the call
	endsTx  bool  // a statement failed
	retry   bool  // running again may work

	retryAfter time.Duration // the least wait that the server asked for
}

func (e *Error) Error() string {
	parts := []string{"isostore"}
	if call := strings.Trim(e.Entity+"."+e.Op, "."); call != "" {
		parts = append(parts, call)
	}
	if e.kind != nil {
		parts = append(parts, e.kind.Error())
	}
	if e.detail != "" {
		parts = append(parts, e.detail)
	}
	if e.context != nil {
		parts = append(parts, e.context.Error())
	}
	return strings.Join(parts, ": ")
}

// Is reports whether target is the error's kind, or the error of its context.
func (e *Error) Is(target error) bool {
	return errors.Is(e.kind, target) || errors.Is(e.context, target)
}

// Unwrap returns the driver's error, or that of [WithNotFound], if there is one.
func (e *Error) Unwrap() error { return e.cause }

var errNothingRebuilt = errors.New("its Reconstitute function returned nil")

func errClosed() *Error { return &Error{kind: ErrUnavailable, detail: "the store is closed"} }

func errNilModel() error { return invalidf("the model is nil") }

func invalidf(format string, args ...any) *Error {
	return &Error{kind: ErrInvalid, detail: fmt.Sprintf(format, args...)}
}

func limitf(format string, args ...any) *Error {
	return &Error{kind: ErrLimit, detail: fmt.Sprintf(format, args...)}
}

// fieldError blames a column. The reason completes a sentence about it.
func fieldError(kind error, column *driver.Column, reason string) *Error {
	return &Error{kind: kind, Fields: []string{column.Field}, detail: column.Field + " " + reason}
}

// reasonWithoutValues returns the text of an error from a model's own code, unless
// it could be quoting the record.
func reasonWithoutValues(err error, record Record) string {
	reason := err.Error()
	quotes := func(v value.Value) bool { return v.Text() != "" && strings.Contains(reason, v.Text()) }
	rows := append(slices.Concat(record.Owned...), record.Row)
	if strings.ContainsAny(reason, "0123456789\"'`") || slices.ContainsFunc(slices.Concat(rows...), quotes) {
		return "the reason may hold its values, so only errors.Unwrap gives it"
	}
	return reason
}

// own returns err if the store made it, and nil if an engine or a user did.
func own(err error) *Error {
	e, _ := err.(*Error) //nolint:errorlint // A wrapped one has passed through other hands.
	return e
}

// describe names the call that an error came from, unless it is already named.
func describe(err error, table *driver.Table, op string) error {
	if e := own(err); e != nil && e.Op == "" {
		e.Op = op
		if table != nil {
			e.Entity = table.Entity
		}
	}
	return err
}

package sqlcore

import (
	"context"
	sqldriver "database/sql/driver"
	"errors"
	"io"
	"net"
	"strings"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/moving"
)

// connectError marks a failure to get a connection.
type connectError struct{ error }

func (e connectError) Unwrap() error { return e.error }

// unsentError marks a failure that came before a statement could run.
type unsentError struct{ error }

func (e unsentError) Unwrap() error { return e.error }

// closedError marks a failure after which the driver gave its connection up. The error
// may be of any type, since it may be a tunnel's own.
type closedError struct{ error }

func (e closedError) Unwrap() error { return e.error }

// Classify implements [driver.Driver].
func (d *Driver) Classify(err error) driver.Fault { return d.diagnose(err).Fault }

func (d *Driver) diagnose(err error) Diagnosis {
	if found, ok := errors.AsType[blamedError](err); ok {
		return Diagnosis{Fault: found.fault}
	}
	if fault, ok := refusalOf(err); ok {
		return Diagnosis{Fault: fault}
	}
	diagnosis, fromServer := d.dialect.Diagnose(err)
	if !fromServer {
		// The drivers' own errors speak of addresses and types, never of values.
		diagnosis.Code, diagnosis.Detail = driver.BadStatement, err.Error()
		if isLoss(err) {
			diagnosis.Code, diagnosis.Detail = driver.Lost, "the connection was lost: "+err.Error()
		}
	}
	if fromServer && diagnosis.Code != driver.Duplicate && strings.Contains(err.Error(), moving.Refusal) {
		diagnosis.Fault = driver.Fault{Code: driver.Refused, Detail: moving.Refusal}
	}
	if _, ok := errors.AsType[connectError](err); ok && diagnosis.Code != driver.Conflict {
		diagnosis.Code = driver.Unreachable
		if !fromServer {
			diagnosis.Detail = "cannot connect: " + err.Error() + "; check that the server is running, and the address in the URL"
		}
	}
	if _, ok := errors.AsType[unsentError](err); ok && diagnosis.Code == driver.Lost {
		diagnosis.Code = driver.Unreachable
	}
	return diagnosis
}

func isLoss(err error) bool {
	_, network := errors.AsType[net.Error](err)
	_, closed := errors.AsType[closedError](err)
	return network || closed || errors.Is(err, sqldriver.ErrBadConn) || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) ||
		errors.Is(err, context.Canceled)
}

package spanner

import (
	"context"
	"errors"
	"regexp"
	"strings"

	"cloud.google.com/go/spanner/apiv1/spannerpb"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/connectivity"
	"google.golang.org/grpc/status"

	"github.com/isostore/isostore/store/driver"
)

// faultError is an error whose meaning was known where it arose.
type faultError struct {
	driver.Fault
	cause error
}

func (e *faultError) Error() string { return "spanner: " + e.Detail }
func (e *faultError) Unwrap() error { return e.cause }

// failFastUnary ends Google's retries, which last for up to an hour, once the server
// cannot be reached or a commit goes unanswered. The error that it gives in place
// of Unavailable has no gRPC status, so nothing retries it.
func failFastUnary(ctx context.Context, method string, request, reply any, conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption) error {
	err := invoke(ctx, method, request, reply, conn, options...)
	if _, commit := request.(*spannerpb.CommitRequest); commit && status.Code(err) == codes.Unavailable {
		return &faultError{Fault: driver.Fault{Code: driver.Lost, Detail: status.Convert(err).Message()}}
	}
	return unreachable(conn, err)
}

func failFastStream(ctx context.Context, desc *grpc.StreamDesc, conn *grpc.ClientConn, method string, open grpc.Streamer, options ...grpc.CallOption) (grpc.ClientStream, error) {
	stream, err := open(ctx, desc, conn, method, options...)
	return stream, unreachable(conn, err)
}

func unreachable(conn *grpc.ClientConn, err error) error {
	if status.Code(err) == codes.Unavailable && conn.GetState() == connectivity.TransientFailure {
		return &faultError{Fault: driver.Fault{Code: driver.Unreachable, Detail: status.Convert(err).Message()}}
	}
	return err
}

// statusOf returns the server's own answer. When the statement that begins a
// snapshot fails, the client reports Internal, with that answer as its last cause.
func statusOf(err error) *status.Status {
	found := status.New(codes.Unknown, "")
	for err != nil {
		if carrier, ok := err.(interface{ GRPCStatus() *status.Status }); ok {
			found = carrier.GRPCStatus()
		}
		if joined, ok := err.(interface{ Unwrap() []error }); ok && len(joined.Unwrap()) > 0 {
			err = joined.Unwrap()[len(joined.Unwrap())-1]
		} else {
			err = errors.Unwrap(err)
		}
	}
	return found
}

func inlineBeginFailed(err error) bool {
	return err != nil && strings.HasPrefix(statusOf(err).Message(), "failed inline begin transaction")
}

func sessionGone(err error) bool {
	if err == nil {
		return false
	}
	answer := statusOf(err)
	return answer.Code() == codes.NotFound && strings.HasPrefix(answer.Message(), "Session not found")
}

// Spanner has one code for several faults, and names a constraint only in its text,
// which Cloud Spanner and the emulator word differently. Row values come later in
// a message than these patterns reach.
var (
	uniqueIndex  = regexp.MustCompile(`(?i)^unique (?:index )?violation on index (\w+)`)
	foreignKey   = regexp.MustCompile("^Foreign key (?:constraint )?(?:`(\\w+)`)?")
	missing      = regexp.MustCompile(`^(?:Table not found|Column not found|Unrecognized name|Name \w+ not found inside|Column \w+ is not present in table)[^\n\[]*`)
	overLimit    = regexp.MustCompile(`(?i)too many mutations|exceeds the (?:maximum|allowed)|larger than max|too large`)
	sqlMistake   = regexp.MustCompile(`^[^\n]*\[at \d+:\d+\]`)
	refusedValue = regexp.MustCompile(`^New value exceeds|must not be NULL|^Cannot specify a null value|does not specify a non-null value`)
)

func (*database) Classify(err error) driver.Fault {
	if known, ok := errors.AsType[*faultError](err); ok {
		return known.Fault
	}
	answer := statusOf(err)
	code, message := answer.Code(), answer.Message()
	fault := driver.Fault{Detail: "Spanner answered " + code.String()}
	switch {
	case code == codes.Aborted, sessionGone(err):
		fault.Code = driver.Conflict
	case code == codes.AlreadyExists:
		fault.Code, fault.Constraint = driver.Duplicate, driver.PrimaryKey
		if match := uniqueIndex.FindStringSubmatch(message); match != nil {
			fault.Constraint = match[1]
		}
	case code == codes.FailedPrecondition && foreignKey.MatchString(message):
		fault.Code, fault.Constraint = driver.Reference, foreignKey.FindStringSubmatch(message)[1]
	case code == codes.InvalidArgument && missing.MatchString(message):
		fault.Code, fault.Detail = driver.NoSchema, strings.TrimSpace(missing.FindString(message))
	case code == codes.NotFound:
		fault.Code, fault.Detail = driver.NoSchema, message
	case (code == codes.InvalidArgument || code == codes.ResourceExhausted) && overLimit.MatchString(message):
		fault.Code, fault.Detail = driver.TooLarge, "the call is over one of Spanner's size limits"
	case code == codes.InvalidArgument && sqlMistake.MatchString(message):
		fault.Detail = sqlMistake.FindString(message)
	case code == codes.OutOfRange, code == codes.FailedPrecondition && refusedValue.MatchString(message):
		fault.Code = driver.BadValue
	case code == codes.Unauthenticated, code == codes.PermissionDenied:
		fault.Code, fault.Detail = driver.Unreachable, "check the Google credentials and their roles: "+message
	case code == codes.Unavailable, code == codes.DeadlineExceeded, code == codes.Canceled:
		fault.Code = driver.Lost
	}
	return fault
}

package spanner

import (
	"errors"
	"regexp"
	"strings"
	"time"

	"cloud.google.com/go/spanner"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/inplace"
)

// overloadPause is the wait after a ResourceExhausted that names none.
const overloadPause = 250 * time.Millisecond

// faultError is an error whose meaning was known where it arose.
type faultError struct {
	driver.Fault
	cause error
}

func (e *faultError) Error() string { return "spanner: " + e.Detail }
func (e *faultError) Unwrap() error { return e.cause }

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

// retryDelay returns the wait that the server asked for, if it did.
func retryDelay(err error) (time.Duration, bool) {
	return spanner.ExtractRetryDelay(statusOf(err).Err())
}

// provesFailure reports whether this answer to a commit means that it did not take effect.
func provesFailure(err error) bool {
	if known, ok := errors.AsType[*faultError](err); ok {
		return known.Code != driver.Lost
	}
	switch answer := statusOf(err); answer.Code() {
	case codes.Aborted, codes.AlreadyExists, codes.FailedPrecondition, codes.InvalidArgument, codes.NotFound, codes.OutOfRange,
		codes.PermissionDenied, codes.ResourceExhausted, codes.Unauthenticated, codes.Unimplemented:
		return !brokenStream.MatchString(answer.Message()) // gRPC gives some resets these codes.
	default:
		return false
	}
}

func lostCommit(err error) driver.Fault {
	if known, ok := errors.AsType[*faultError](err); ok {
		return known.Fault
	}
	return driver.Fault{Code: driver.Lost, Detail: "the commit ended with " + statusOf(err).Code().String()}
}

// Spanner has one code for several faults, and names a constraint only in its text,
// which Cloud Spanner and the emulator word differently. Row values come later in
// a message than these patterns reach.
var (
	uniqueIndex  = regexp.MustCompile(`(?i)^unique (?:index )?violation on index (\w+)`)
	repeatedKey  = regexp.MustCompile(`^Failed to insert row with primary key|^Row \[.*already exists`)
	foreignKey   = regexp.MustCompile("^Foreign key (?:constraint )?(?:`(\\w+)`)?")
	missing      = regexp.MustCompile(`^(?:Table not found|Column not found|Unrecognized name|Name \w+ not found inside|Column \w+ is not present in table)[^\n\[]*`)
	missingRow   = regexp.MustCompile(`(?i)\brow (?:for row )?[\[{]`)
	overLimit    = regexp.MustCompile(`(?i)too many mutations|resource limits exceeded|exceeds the (?:maximum|allowed|limit)|larger than max|too large`)
	sqlMistake   = regexp.MustCompile(`^[^\n]*\[at \d+:\d+\]`)
	refusedValue = regexp.MustCompile(`^New value exceeds|must not be NULL|^Cannot specify a null value|does not specify a non-null value`)
	oldSnapshot  = regexp.MustCompile(`(?i)exceeded the maximum timestamp staleness|timestamp.* too (?:old|far in the past)`)
	brokenStream = regexp.MustCompile(`^stream terminated by RST_STREAM|^(?:Received )?unexpected EOS|^Connection closed with unknown cause`)
)

func (*database) Classify(err error) driver.Fault { return classify(err) }

func classify(err error) driver.Fault {
	if refusal, ok := errors.AsType[*inplace.RefusalError](err); ok {
		return refusal.Fault
	}
	if known, ok := errors.AsType[*faultError](err); ok {
		return known.Fault
	}
	answer := statusOf(err)
	code, message := answer.Code(), answer.Message()
	fault := driver.Fault{Detail: "Spanner answered " + code.String()}
	delay, told := retryDelay(err)
	switch {
	case code == codes.Aborted, sessionGone(err):
		fault.Code, fault.RetryAfter = driver.Conflict, delay
	case code == codes.AlreadyExists, code == codes.InvalidArgument && (repeatedKey.MatchString(message) || uniqueIndex.MatchString(message)):
		fault.Code, fault.Constraint = driver.Duplicate, driver.PrimaryKey
		if match := uniqueIndex.FindStringSubmatch(message); match != nil {
			fault.Constraint = match[1]
		}
	case code == codes.FailedPrecondition && foreignKey.MatchString(message):
		fault.Code, fault.Constraint = driver.Reference, foreignKey.FindStringSubmatch(message)[1]
	case code == codes.InvalidArgument && missing.MatchString(message):
		fault.Code, fault.Detail = driver.NoSchema, strings.TrimSpace(missing.FindString(message))
	case code == codes.NotFound && missingRow.MatchString(message):
		fault.Code, fault.Detail = driver.BadValue, "a mutation needs a row that does not exist"
	case code == codes.NotFound:
		fault.Code, fault.Detail = driver.NoSchema, message
		// The emulator can plan a statement just before a column is dropped, and run it just after.
		fault.Transient = strings.HasPrefix(message, "Column not found in table")
	case code == codes.OutOfRange, code == codes.FailedPrecondition && refusedValue.MatchString(message):
		fault.Code = driver.BadValue
	case code == codes.FailedPrecondition && oldSnapshot.MatchString(message):
		fault.Code, fault.Detail = driver.Refused, "the snapshot is older than the database's version_retention_period: read in shorter transactions, or raise it"
	case (code == codes.InvalidArgument || code == codes.ResourceExhausted || code == codes.FailedPrecondition) && overLimit.MatchString(message):
		fault.Code, fault.Detail = driver.TooLarge, "the call is over one of Spanner's limits: 100 MiB a commit, 10 MiB a request, 80,000 mutations a statement"
	case code == codes.InvalidArgument && sqlMistake.MatchString(message):
		fault.Code, fault.Detail = driver.BadStatement, sqlMistake.FindString(message)
	case code == codes.InvalidArgument, code == codes.Unimplemented:
		fault.Code = driver.BadStatement
	case code == codes.Unauthenticated, code == codes.PermissionDenied:
		fault.Code, fault.Detail = driver.Unreachable, "check the Google credentials and their roles: "+message
	case brokenStream.MatchString(message):
		fault.Code, fault.Transient = driver.Lost, true
	case code == codes.ResourceExhausted:
		fault.Code, fault.Detail = driver.Refused, "Spanner is overloaded, or a quota is used up"
		if fault.Transient, fault.RetryAfter = true, delay; !told {
			fault.RetryAfter = overloadPause
		}
	case code == codes.Unavailable, code == codes.DeadlineExceeded, code == codes.Canceled:
		fault.Code = driver.Lost
	}
	return fault
}

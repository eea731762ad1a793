package spanner

import (
	"context"
	"errors"
	"regexp"
	"strings"
	"time"

	"cloud.google.com/go/longrunning/autogen/longrunningpb"
	"cloud.google.com/go/spanner"
	databaseadmin "cloud.google.com/go/spanner/admin/database/apiv1"
	"cloud.google.com/go/spanner/admin/database/apiv1/databasepb"
	instanceadmin "cloud.google.com/go/spanner/admin/instance/apiv1"
	"cloud.google.com/go/spanner/admin/instance/apiv1/instancepb"
	"github.com/googleapis/gax-go/v2"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/isostore/isostore/store/driver"
)

// admin changes a database's schema. It connects on first use, so a database that
// is up to date needs no right to change it.
type admin struct {
	target
	client *databaseadmin.DatabaseAdminClient
}

func (a *admin) connect(ctx context.Context) (err error) {
	if a.client == nil {
		a.client, err = connect(ctx, a.target, databaseadmin.NewDatabaseAdminClient)
	}
	return err
}

func (a *admin) close() {
	if a.client != nil {
		_ = a.client.Close() // Nothing is in flight.
	}
}

// createOnEmulator creates the instance and the database, unless they exist.
func (a *admin) createOnEmulator(ctx context.Context) error {
	instances, err := connect(ctx, a.target, instanceadmin.NewInstanceAdminClient)
	if err != nil {
		return err
	}
	defer instances.Close()
	// The emulator has done the work by the time it answers, so there is nothing to wait for.
	_, err = instances.CreateInstance(ctx, &instancepb.CreateInstanceRequest{
		Parent:     a.projectPath(),
		InstanceId: a.instance,
		Instance:   &instancepb.Instance{Config: a.projectPath() + "/instanceConfigs/emulator-config", DisplayName: a.instance, NodeCount: 1},
	})
	if err != nil && status.Code(err) != codes.AlreadyExists {
		return schemaError(err)
	}
	if err := a.connect(ctx); err != nil {
		return err
	}
	_, err = a.client.CreateDatabase(ctx, &databasepb.CreateDatabaseRequest{Parent: a.instancePath(), CreateStatement: "CREATE DATABASE " + quote(a.name)})
	if err != nil && status.Code(err) != codes.AlreadyExists {
		return schemaError(err)
	}
	return nil
}

// QueryCatalog returns the rows of a query whose columns are text, for `isostore migrate status`.
func (db *database) QueryCatalog(ctx context.Context, sql string) (rows [][]string, err error) {
	err = db.query(ctx, spanner.NewStatement(sql), func(row *spanner.Row) {
		texts := make([]string, row.Size())
		for i := range texts {
			texts[i] = row.ColumnValue(i).GetStringValue()
		}
		rows = append(rows, texts)
	})
	if err != nil && statusOf(err).Code() == codes.NotFound {
		return nil, nil // On an emulator, the first migration creates the database.
	}
	return rows, err
}

// EmulatorDDL returns the statements that would create the schema, because the
// emulator's catalogue calls every foreign key NO ACTION. On Cloud Spanner it returns none.
func (db *database) EmulatorDDL(ctx context.Context) ([]string, error) {
	if db.emulator == "" {
		return nil, nil
	}
	a := admin{target: db.target}
	if err := a.connect(ctx); err != nil {
		return nil, err
	}
	defer a.close()
	answer, err := a.client.GetDatabaseDdl(ctx, &databasepb.GetDatabaseDdlRequest{Database: db.path()})
	return answer.GetStatements(), err
}

// submit starts a schema change under the given name, unless one has that name.
func (a *admin) submit(ctx context.Context, operation string, statements []string) error {
	if err := a.connect(ctx); err != nil {
		return err
	}
	request := &databasepb.UpdateDatabaseDdlRequest{Database: a.path(), Statements: statements, OperationId: operation}
	var unsure bool // whether an earlier request started it
	return schemaError(pollThroughFaults(ctx, func() (bool, error) {
		if unsure {
			// The emulator would run the statements again before it looked at the name.
			if _, err := a.operation(ctx, operation); status.Code(err) != codes.NotFound {
				return true, err
			}
		}
		_, err := a.client.UpdateDatabaseDdl(ctx, request, gax.WithTimeout(0), gax.WithRetry(nil))
		if unsure = err != nil; busy(err) {
			return false, nil
		}
		if err != nil && provesFailure(err) {
			// It may have been refused for what an earlier request under this name has done.
			if _, missing := a.operation(ctx, operation); status.Code(missing) != codes.NotFound {
				return true, missing
			}
		}
		return true, err
	}))
}

func (a *admin) operation(ctx context.Context, name string) (*longrunningpb.Operation, error) {
	return a.client.GetOperation(ctx, &longrunningpb.GetOperationRequest{Name: a.path() + "/operations/" + name})
}

// busy reports whether a schema change was refused because other work was running.
func busy(err error) bool {
	answer := status.Convert(err)
	return answer.Code() == codes.Aborted ||
		answer.Code() == codes.FailedPrecondition && strings.Contains(answer.Message(), "concurrent schema change")
}

// outcome is the end of a schema change.
type outcome struct {
	applied int   // statements, from the first
	failure error // of the next one, if there is one
}

var errNoOperation = errors.New("no such schema change")

// await waits for a schema change to end.
func (a *admin) await(ctx context.Context, operation string, statements int) (outcome, error) {
	if err := a.connect(ctx); err != nil {
		return outcome{}, err
	}
	var state *longrunningpb.Operation
	err := pollThroughFaults(ctx, func() (done bool, err error) {
		state, err = a.operation(ctx, operation)
		return state.GetDone(), err
	})
	switch {
	case status.Code(err) == codes.NotFound:
		return outcome{}, errNoOperation
	case err != nil:
		return outcome{}, err
	case state.GetError() == nil:
		return outcome{applied: statements}, nil
	}
	var progress databasepb.UpdateDatabaseDdlMetadata
	if err := state.GetMetadata().UnmarshalTo(&progress); err != nil {
		return outcome{}, err
	}
	return outcome{applied: len(progress.GetCommitTimestamps()), failure: schemaError(status.ErrorProto(state.GetError()))}, nil
}

// A change that the rows in place do not allow names the constraint, and then quotes a row.
var (
	brokenByRows = regexp.MustCompile("^(?:Found uniqueness violation on index (\\w+)|Foreign key (?:constraint )?`(\\w+)` (?:constraint violation|is violated))")
	quotedRow    = regexp.MustCompile(`(?is)[,:]? *(?:duplicate key|at (?:index )?key|for key|cannot find referenced|[{]|\n).*`)
)

// refusedChangeError is a schema change that Spanner will not make.
type refusedChangeError struct{ *faultError }

func (e refusedChangeError) Unwrap() error { return e.faultError }

// schemaError keeps the reason that Spanner gave for refusing a change.
func schemaError(err error) error {
	answer, ok := status.FromError(err)
	if err == nil || !ok {
		return err
	}
	switch answer.Code() {
	case codes.InvalidArgument, codes.FailedPrecondition, codes.AlreadyExists, codes.NotFound, codes.OutOfRange, codes.Unimplemented:
		fault := driver.Fault{Detail: quotedRow.ReplaceAllString(answer.Message(), "")}
		if match := brokenByRows.FindStringSubmatch(answer.Message()); match != nil && match[1] != "" {
			fault.Code, fault.Constraint = driver.Duplicate, match[1]
		} else if match != nil {
			fault.Code, fault.Constraint = driver.Reference, match[2]
		}
		return refusedChangeError{&faultError{Fault: fault, cause: err}}
	default:
		return err
	}
}

// poll calls try, at a slowing pace, until it is done or fails.
func poll(ctx context.Context, try func() (done bool, err error)) error {
	for pause := 5 * time.Millisecond; ; pause = min(2*pause, time.Second) {
		if done, err := try(); done || err != nil {
			return err
		}
		if err := gax.Sleep(ctx, pause); err != nil {
			return err
		}
	}
}

// maxFailedPolls in a row take up to half a minute.
const maxFailedPolls = 30

// pollThroughFaults is poll for calls that are safe to repeat. It outlasts a server
// that is briefly out of reach, or over its quota of administrative requests.
func pollThroughFaults(ctx context.Context, try func() (done bool, err error)) error {
	failed := 0
	return poll(ctx, func() (bool, error) {
		done, err := try()
		if err == nil {
			failed = 0
			return done, nil
		}
		known, _ := errors.AsType[*faultError](err)
		lasting := provesFailure(err) && status.Code(err) != codes.Aborted && (known == nil || known.Code == driver.TooLarge)
		if failed++; lasting || failed == maxFailedPolls {
			return true, err
		}
		return false, gax.Sleep(ctx, classify(err).RetryAfter)
	})
}

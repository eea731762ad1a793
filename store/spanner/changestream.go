package spanner

import (
	"context"
	"errors"
	"slices"
	"time"

	"cloud.google.com/go/spanner"
	"google.golang.org/protobuf/types/known/structpb"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/live"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/moving"
	"github.com/isostore/isostore/store/value"
)

// maxBacklog is where a count of the changes stops, since each has to be read.
const maxBacklog = 100_000

// changeRecord has the fields that we need of a change stream's row.
type changeRecord struct {
	Data []*struct {
		Committed time.Time `spanner:"commit_timestamp"`
		Table     string    `spanner:"table_name"`
		Mods      []*struct {
			Keys spanner.NullJSON `spanner:"keys"`
		} `spanner:"mods"`
	} `spanner:"data_change_record"`
	Splits []*struct {
		Start    time.Time `spanner:"start_timestamp"`
		Children []*struct {
			Token string `spanner:"token"`
		} `spanner:"child_partitions"`
	} `spanner:"child_partitions_record"`
}

type streamPartition struct {
	token spanner.NullString // NULL lists the first ones
	start time.Time
}

// streamReader gathers the changes that committed after one time, up to another. Their
// order is of no account, so it reads the partitions one by one, and keeps no token.
type streamReader struct {
	db           *database
	after, until time.Time
	limit        int
	schema       *live.Schema // nil if every table has the model's names

	partitions []streamPartition
	changes    []moving.Change
	oldest     time.Time
}

func (s site) readStream(ctx context.Context, after time.Time, limit int) (_ *streamReader, snapshot time.Time, err error) {
	if snapshot, err = s.Now(ctx); err != nil {
		return nil, snapshot, err
	}
	r := &streamReader{db: s.db, after: after, until: snapshot, limit: limit, oldest: snapshot}
	if !s.db.learner.Own() {
		if r.schema, err = live.ReadColumns(ctx, backends.Spanner, unhidden{s.db}); err != nil {
			return nil, snapshot, err
		}
	}
	if !after.IsZero() && snapshot.After(after) {
		r.partitions = []streamPartition{{start: after}}
	}
	for i := 0; i < len(r.partitions) && err == nil; i++ {
		if !r.partitions[i].start.After(r.until) {
			err = r.read(ctx, r.partitions[i])
		}
	}
	return r, snapshot, err
}

var errEnough = errors.New("the rest of the partition is not wanted")

func (r *streamReader) read(ctx context.Context, partition streamPartition) error {
	statement := spanner.Statement{
		SQL: "SELECT ChangeRecord FROM READ_" + changeStream +
			"(start_timestamp => @since, end_timestamp => @until, partition_token => @token, heartbeat_milliseconds => 10000)",
		Params: map[string]any{"since": partition.start, "until": r.until, "token": partition.token},
	}
	err := r.db.read(ctx, func(ctx context.Context, reader Reader) error {
		err := reader.Query(ctx, statement).Do(func(row *spanner.Row) error {
			var decoded struct{ ChangeRecord []*changeRecord }
			if err := row.ToStructLenient(&decoded); err != nil {
				return err
			}
			return r.add(decoded.ChangeRecord)
		})
		if errors.Is(err, errEnough) {
			return nil
		}
		return err
	})
	if err != nil && classify(err).Code == driver.BadValue {
		detail := "the change stream does not reach back to the last change that was applied: run `isostore move start` again"
		return &faultError{Fault: driver.Fault{Code: driver.BadStatement, Detail: detail}, cause: err}
	}
	return err
}

func (r *streamReader) add(records []*changeRecord) error {
	for _, record := range records {
		for _, split := range record.Splits {
			for _, child := range split.Children {
				// Each of the partitions that merge names their child.
				if !slices.ContainsFunc(r.partitions, func(p streamPartition) bool { return p.token.StringVal == child.Token }) {
					r.partitions = append(r.partitions, streamPartition{spanner.NullString{StringVal: child.Token, Valid: true}, split.Start})
				}
			}
		}
		for _, data := range record.Data {
			if data.Committed.After(r.until) {
				return errEnough
			}
			table := r.model(data.Table)
			if table == nil || !data.Committed.After(r.after) {
				continue
			}
			if data.Committed.Before(r.oldest) {
				r.oldest = data.Committed
			}
			for _, mod := range data.Mods {
				r.changes = append(r.changes, r.change(table, mod.Keys))
			}
			if len(r.changes) >= r.limit {
				r.until = data.Committed
			}
		}
	}
	return nil
}

// model returns the model's table for one of the database, or nil.
func (r *streamReader) model(name string) *driver.Table {
	for _, model := range r.db.tables {
		if r.schema == nil && model.Name == name || r.schema != nil && r.schema.Table(name) != nil && r.schema.Table(model.Name) == r.schema.Table(name) {
			return model
		}
	}
	return nil
}

// change reads a key, whose JSON has the forms of the wire.
func (r *streamReader) change(table *driver.Table, keys spanner.NullJSON) moving.Change {
	change := moving.Change{Table: table.Name}
	parts, _ := keys.Value.(map[string]any)
	for _, position := range table.Key {
		column := &table.Columns[position]
		name := column.Name
		if r.schema != nil && r.schema.Table(table.Name).Column(name) != nil {
			name = r.schema.Table(table.Name).Column(name).Name
		}
		stored, _ := structpb.NewValue(parts[name]) // Without one, the value is invalid.
		change.Key = append(change.Key, decode(column.Kind, stored))
		if column.Kind == value.KindTime && r.db.emulator != "" {
			change.Kind = moving.Rounded
		}
	}
	return change
}

func (s site) Changes(ctx context.Context, after moving.Position, limit int) (moving.Batch, error) {
	r, snapshot, err := s.readStream(ctx, after.Time, limit)
	if err != nil {
		return moving.Batch{}, err
	}
	return moving.Batch{Changes: r.changes, End: moving.Position{Time: r.until}, More: r.until.Before(snapshot)}, nil
}

func (s site) Backlog(ctx context.Context, after moving.Position) (int64, time.Duration, error) {
	r, snapshot, err := s.readStream(ctx, after.Time, maxBacklog)
	if err != nil {
		return 0, 0, err
	}
	return int64(len(r.changes)), snapshot.Sub(r.oldest), nil
}

func (site) Forget(context.Context, moving.Batch) error { return nil }

// Now is the time of the open snapshot, or else of a new one.
func (s site) Now(ctx context.Context) (now time.Time, err error) {
	err = s.runner.read(ctx, func(ctx context.Context, r Reader) (err error) {
		snapshot, ok := r.(*spanner.ReadOnlyTransaction)
		if !ok {
			return errors.New("a read-write transaction has no time until it commits")
		}
		if _, err = snapshot.ReadRow(ctx, moving.Ledger, spanner.Key{moving.Entry}, []string{"version"}); err == nil {
			now, err = snapshot.Timestamp()
		}
		return err
	})
	return now, err
}

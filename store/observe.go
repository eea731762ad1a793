package store

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/metric"
	"go.opentelemetry.io/otel/trace"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store/driver"
)

const instrumentation = "github.com/isostore/isostore/store"

// The attributes, as OpenTelemetry's database conventions name them, but the last.
const (
	systemKey    = "db.system.name"
	operationKey = "db.operation.name"
	tableKey     = "db.collection.name"
	queryKey     = "db.query.text"
	errorKey     = "error.type"
	poolKey      = "db.client.connection.pool.name"
	stateKey     = "db.client.connection.state"
	attemptsKey  = "isostore.transaction.attempts"
)

// observer reports calls to a logger, a tracer and a meter, each of which may be nil.
type observer struct {
	db       *database
	logger   *slog.Logger
	slowCall time.Duration
	tracer   trace.Tracer

	durations     metric.Float64Histogram
	attemptCounts metric.Int64Histogram
	pool          metric.Registration
}

func newObserver(s settings, db *database) (o *observer, err error) {
	if s.logger == nil && s.tracers == nil && s.meters == nil {
		return o, nil
	}
	o = &observer{db: db, logger: s.logger, slowCall: s.slowCall}
	if s.tracers != nil {
		o.tracer = s.tracers.Tracer(instrumentation)
	}
	if s.meters != nil {
		if err := o.register(s.meters.Meter(instrumentation), db); err != nil {
			return nil, &Error{kind: ErrInvalid, detail: "register metrics: " + err.Error(), cause: err}
		}
	}
	return o, nil
}

func systemName(backend string) string { return cmp.Or(backends.Named(backend).System, backend) }

func (o *observer) register(meter metric.Meter, db *database) error {
	var errs [5]error
	o.durations, errs[0] = meter.Float64Histogram("db.client.operation.duration", metric.WithUnit("s"),
		metric.WithDescription("Duration of database client operations."),
		metric.WithExplicitBucketBoundaries(0.001, 0.005, 0.01, 0.05, 0.1, 0.5, 1, 5, 10))
	o.attemptCounts, errs[1] = meter.Int64Histogram(attemptsKey, metric.WithUnit("{attempt}"),
		metric.WithDescription("How many times a transaction ran."),
		metric.WithExplicitBucketBoundaries(1, 2, 3, 5, 10, 20, 50))
	pooled, ok := db.driver.(driver.Pooled)
	if !ok {
		return errors.Join(errs[:]...)
	}
	var count, most metric.Int64ObservableUpDownCounter
	count, errs[2] = meter.Int64ObservableUpDownCounter("db.client.connection.count", metric.WithUnit("{connection}"))
	most, errs[3] = meter.Int64ObservableUpDownCounter("db.client.connection.max", metric.WithUnit("{connection}"))
	o.pool, errs[4] = meter.RegisterCallback(func(_ context.Context, to metric.Observer) error {
		pool := attribute.String(poolKey, db.inUse().backend)
		used, idle, limit := pooled.PoolStats()
		to.ObserveInt64(count, int64(used), metric.WithAttributes(pool, attribute.String(stateKey, "used")))
		to.ObserveInt64(count, int64(idle), metric.WithAttributes(pool, attribute.String(stateKey, "idle")))
		to.ObserveInt64(most, int64(limit), metric.WithAttributes(pool))
		return nil
	}, count, most)
	return errors.Join(errs[:]...)
}

func (o *observer) close() {
	if o != nil && o.pool != nil {
		_ = o.pool.Unregister()
	}
}

func (o *observer) attributes(t *table, op string) []attribute.KeyValue {
	attributes := append(make([]attribute.KeyValue, 0, 4), attribute.String(systemKey, systemName(o.db.inUse().backend)), attribute.String(operationKey, op))
	if t != nil {
		attributes = append(attributes, attribute.String(tableKey, t.Name))
	}
	return attributes
}

func (o *observer) start(ctx context.Context, t *table, op string) (context.Context, time.Time) {
	if o.tracer != nil {
		name := op
		if t != nil {
			name += " " + t.Name
		}
		ctx, _ = o.tracer.Start(ctx, name, trace.WithSpanKind(trace.SpanKindClient), trace.WithAttributes(o.attributes(t, op)...))
	}
	return ctx, time.Now()
}

// finish reports an error by its kind alone: the text of a user's may hold values.
func (o *observer) finish(ctx context.Context, t *table, op string, started time.Time, err error) {
	took, attributes := time.Since(started), o.attributes(t, op)
	if err != nil {
		attributes = append(attributes, attribute.String(errorKey, kindName(err)))
	}
	if o.durations != nil {
		o.durations.Record(ctx, took.Seconds(), metric.WithAttributes(attributes...))
	}
	if took >= o.slowCall {
		o.log(ctx, slog.LevelWarn, "isostore: slow call", attributes, slog.Duration("duration", took))
	}
	if o.tracer != nil {
		span := trace.SpanFromContext(ctx)
		if err != nil {
			span.SetAttributes(attributes[len(attributes)-1])
			span.SetStatus(codes.Error, kindName(err))
		}
		span.End()
	}
}

func (o *observer) retry(ctx context.Context, t *table, op string, failed int, wait time.Duration) {
	if o != nil {
		o.log(ctx, slog.LevelInfo, "isostore: retrying after a conflict", o.attributes(t, op), slog.Int("attempt", failed), slog.Duration("wait", wait))
	}
}

func (o *observer) attempts(ctx context.Context, op string, n int) {
	if o.tracer != nil {
		trace.SpanFromContext(ctx).SetAttributes(attribute.Int(attemptsKey, n))
	}
	if o.attemptCounts != nil {
		o.attemptCounts.Record(ctx, int64(n), metric.WithAttributes(o.attributes(nil, op)...))
	}
}

func (o *observer) log(ctx context.Context, level slog.Level, message string, attributes []attribute.KeyValue, more ...slog.Attr) {
	if o.logger == nil || !o.logger.Enabled(ctx, level) {
		return
	}
	var attrs []slog.Attr
	for _, a := range attributes {
		attrs = append(attrs, slog.String(string(a.Key), a.Value.AsString()))
	}
	o.logger.LogAttrs(ctx, level, message, append(attrs, more...)...)
}

func statementLog(logger *slog.Logger, backend string) func(context.Context, string) {
	if logger == nil {
		return nil
	}
	return func(ctx context.Context, text string) {
		logger.LogAttrs(ctx, slog.LevelDebug, "isostore: statement", slog.String(systemKey, systemName(backend)), slog.String(queryKey, text))
	}
}

func kindName(err error) string {
	for _, kind := range []struct {
		err  error
		name string
	}{
		{ErrCommitUnknown, "commit_unknown"},
		{ErrAborted, "aborted"},
		{context.Canceled, "canceled"},
		{context.DeadlineExceeded, "deadline_exceeded"},
		{ErrNotFound, "not_found"},
		{ErrDuplicateKey, "duplicate_key"},
		{ErrForeignKey, "foreign_key"},
		{ErrOptimisticLockConflict, "optimistic_lock_conflict"},
		{ErrInvalidID, "invalid_id"},
		{ErrInvalid, "invalid"},
		{ErrLimit, "limit"},
		{ErrReadOnly, "read_only"},
		{ErrTxDone, "tx_done"},
		{ErrUnavailable, "unavailable"},
	} {
		if errors.Is(err, kind.err) {
			return kind.name
		}
	}
	return "_OTHER"
}

package store

import (
	"context"
	"io/fs"
	"sync/atomic"
	"time"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/tunnel"
)

// Schema is what generated code knows about a project's database.
type Schema struct {
	// Tables holds the table of each aggregate root.
	Tables []*driver.Table

	// Migrations holds the files <backend>/migrations/*.sql.
	Migrations fs.FS
}

// DB is an open database, safe for concurrent use.
type DB struct {
	*database

	bound *scope // set by Bind
}

// database is what a DB shares with its bound views.
type database struct {
	backend       string
	driver        driver.Driver
	driverVersion int
	schema        Schema
	tables        map[string]*table
	clock         func() time.Time
	retryBudget   time.Duration
	writer        chan struct{} // held by the one writer, on an engine that has only one
	pool          *poolQueue    // nil if the engine has no bounded pool
	observer      *observer     // nil if nothing observes
	adviser       adviser
	router        *router // nil unless it was opened WithMoveTo
	closed        atomic.Bool
}

// Open connects to the database that the URL names, through whichever of the
// engines serves it. Generated code calls it from infrastructure.Open.
func Open(ctx context.Context, url string, schema Schema, engines []driver.Engine, options ...Option) (*DB, error) {
	db, err := open(ctx, url, schema, engines, newSettings(options))
	return db, describe(err, nil, "Open")
}

func open(ctx context.Context, url string, schema Schema, engines []driver.Engine, settings settings) (*DB, error) {
	if settings.moveTo != "" {
		return openMoving(ctx, url, schema, engines, settings)
	}
	db, err := openDriver(ctx, url, schema, engines, settings)
	if err != nil {
		return nil, err
	}
	if err = db.ping(ctx); err == nil {
		db.observer, err = newObserver(settings, db.database)
	}
	if err != nil {
		_ = db.driver.Close()
		return nil, err
	}
	return db, nil
}

// newDatabase returns a store that has no driver yet.
func newDatabase(schema Schema, settings settings) (*DB, error) {
	db := &DB{database: &database{
		schema:      schema,
		tables:      linkTables(schema.Tables),
		clock:       settings.clock,
		retryBudget: settings.retryBudget,
		adviser:     adviser{tell: settings.advise},
	}}
	return db, db.setNotFound(settings.notFound)
}

// openDriver does not reach the server.
func openDriver(ctx context.Context, url string, schema Schema, engines []driver.Engine, settings settings) (*DB, error) {
	engine, config, err := pickEngine(url, engines, settings.addedEngines)
	if err != nil {
		return nil, err
	}
	if settings.connLifetime < 0 {
		return nil, invalidf("WithConnLifetime was given a negative time")
	}
	if err := checkKinds(schema.Tables); err != nil {
		return nil, err
	}
	db, err := newDatabase(schema, settings)
	if err != nil {
		return nil, err
	}
	db.backend = backends.Of(engine)
	config.Tables = db.Tables()
	settings.configure(&config, engine)
	if config.Replicas, err = settings.replicaConfigs(engine, &config); err != nil {
		return nil, err
	}
	listening, wrapsBuiltIn := tunnel.Listen(ctx)
	if db.driver, err = engine.Open(listening, config); err != nil {
		return nil, &Error{kind: ErrInvalid, detail: err.Error(), cause: err}
	}
	db.driverVersion = versionOf(db.driver, wrapsBuiltIn.Load())
	db.pool = newPoolQueue(poolLimit(db.driver, db.backend, config), db.retryBudget)
	if db.driver.SingleWriter() {
		db.writer = make(chan struct{}, 1)
	}
	return db, nil
}

// Backend is "mysql", "postgresql", "spanner", "sqlite" or "memory". For an engine from
// outside it is the one that it is [driver.Compatible] with, or else its own name.
// With [WithMoveTo] it is that of the side in use.
func (db *DB) Backend() string { return db.inUse().backend }

// inUse returns the side of a move that served last, or else db itself.
func (db *database) inUse() *database {
	if db.router != nil {
		return db.router.current().database
	}
	return db
}

// Driver returns the engine's driver, for code that extends an engine. Statements
// belong in [DB.Do], which gives them the transaction, the error kinds and retry.
func (db *DB) Driver() driver.Driver { return db.inUse().driver }

// Tables returns every table of the schema, owned ones included.
func (db *DB) Tables() []*driver.Table { return driver.Flatten(db.schema.Tables) }

// Ping checks that the database answers. If its server took writes at an earlier
// Ping or at Open, it also checks that it still does.
func (db *DB) Ping(ctx context.Context) (err error) {
	ctx, c := db.start(ctx, nil, "Ping")
	defer c.finish(ctx, &err)
	return db.ping(ctx)
}

// ping is retried like any read: SQLite may find its file locked as it connects.
func (db *DB) ping(ctx context.Context) error {
	outsideTx := call{db: db, engine: db.driver, op: "Ping"}
	return outsideTx.run(AllowStale(ctx, 0), oneRead, func(session) error { return db.driver.Ping(ctx) })
}

// Close releases the connections. Open transactions cannot commit after it, and
// later calls are [ErrUnavailable]. Closing twice is harmless.
func (db *DB) Close() error {
	if db.closed.Swap(true) {
		return nil
	}
	db.observer.close()
	db.pool.close()
	if err := db.driver.Close(); err != nil {
		return &Error{Op: "Close", kind: ErrUnavailable, detail: db.driver.Classify(err).Detail, cause: err}
	}
	return nil
}

// usable says why nothing should be sent, if there is a reason.
func (db *database) usable(ctx context.Context) *Error {
	if db.closed.Load() {
		return errClosed()
	}
	if err := ctx.Err(); err != nil {
		return &Error{context: err}
	}
	return nil
}

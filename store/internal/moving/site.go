package moving

import (
	"context"
	"time"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// Prefix starts the name of all that a move installs.
const Prefix = "isostore_move"

// Host is an engine's own session, if the engine can take part in a move.
type Host interface {
	MoveSite() Site
}

// Site is an engine's capture and fence. It works on the session that gave it. A method
// that changes the schema can be stopped at any point, and run again.
type Site interface {
	// Probe returns the reasons why Install would fail, or be of no use. It leaves nothing behind.
	Probe(ctx context.Context) (obstacles []string, err error)

	// Triggers names the database's own triggers on the tables, which a mover's writes fire too.
	Triggers(ctx context.Context) ([]string, error)

	// Install captures every write that commits after it returns.
	Install(ctx context.Context) error

	// Missing names something that Install made and that is gone, or returns "".
	Missing(ctx context.Context) (string, error)

	Remove(ctx context.Context) error

	// Gate runs in the transaction that changes the role. Once one that shuts it has committed,
	// and Hide has returned, every write has either committed or will be refused.
	Gate(ctx context.Context, open bool) error

	// Hide is the fence of an engine that has no triggers: it takes the tables' names
	// away, or gives them back. It reports whether there was anything to do.
	Hide(ctx context.Context, hide bool) (bool, error)

	// Hidden returns what comes before a table's name while it is hidden, and readies the driver for such names.
	Hidden(ctx context.Context) (prefix string, err error)

	// Admit lets a mover's transaction, whose role is [Applying], past the fence and the capture.
	Admit(ctx context.Context) error

	// Changes runs in a snapshot. It returns about limit of the changes that the snapshot
	// holds, of those that come after the position and are not forgotten.
	Changes(ctx context.Context, after Position, limit int) (Batch, error)

	// Forget drops the changes that have been applied.
	Forget(ctx context.Context, batch Batch) error

	// Backlog runs in a snapshot. It counts the changes that wait, and gives the age of the oldest.
	Backlog(ctx context.Context, after Position) (int64, time.Duration, error)

	// Now returns the [Position.Time] from which changes are wanted, if they are wanted from now.
	Now(ctx context.Context) (time.Time, error)

	// LastKeys runs in a snapshot. It returns the highest serial key that each table has given out, by its name.
	LastKeys(ctx context.Context) (map[string]int64, error)

	// RaiseKey makes the table give out only serial keys above last.
	RaiseKey(ctx context.Context, table *driver.Table, last int64) error

	// Protection says how to keep writers from the database once nothing is installed.
	Protection() string
}

// Change names a row that was written.
type Change struct {
	Table string
	Key   value.Row
	Kind  Kind
}

// Kind says which other rows may have changed unseen. It is stored.
type Kind int64

// The kinds. The two in the middle are MySQL's, whose foreign keys fire no triggers.
const (
	Written  Kind = iota
	Inserted      // it may have been deleted before, with the rows that referred to it
	Rekeyed       // the rows that refer to it may have been given its new key
	Rounded       // the times in the key are cut to the second, as Spanner's emulator reports them
)

// Position is a place among the changes.
type Position struct {
	// Time is a commit time in a change stream. It lasts: see [State.At].
	Time time.Time

	// ID is an entry of a log table. Those commit out of order, so it holds only within one snapshot.
	ID int64
}

// Batch is some changes.
type Batch struct {
	Changes []Change
	Entries []value.Value // of a log table, in order
	End     Position
	More    bool // the snapshot may hold others
}

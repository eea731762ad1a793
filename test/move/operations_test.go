//go:build unix

package move

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"math/rand/v2"

	gspanner "cloud.google.com/go/spanner"
	"github.com/anishathalye/porcupine"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/spanner"
	"github.com/isostore/isostore/store/sqlexec"
	"github.com/isostore/isostore/store/value"
)

// size is how many accounts, members and folders there are. Their keys start at 1.
const size = 4

const opening = 100 // each account's balance

// operation is a request to a writer. A and B are keys, less one.
type operation struct {
	Kind         string
	A, B, Amount int
}

// result is its answer. One that a killed writer never gave is Unknown.
type result struct {
	Done    bool
	Values  [size]int
	Unknown bool
	Error   string `json:",omitempty"`
}

var (
	reads  = []string{"balances", "stream", "seats", "count"}
	writes = []string{"transfer", "transfer", "deposit", "swap", "create", "delete", "note", "note", "note"}
)

func draw(random *rand.Rand, kinds []string) operation {
	a := random.IntN(size)
	return operation{kinds[random.IntN(len(kinds))], a, (a + 1 + random.IntN(size-1)) % size, 1 + random.IntN(opening)}
}

// object names the part of the state that an operation uses.
func (o operation) object() string {
	switch o.Kind {
	case "transfer", "deposit", "balances", "stream":
		return "accounts"
	case "swap", "seats":
		return "members"
	}
	return fmt.Sprint("folder ", o.A)
}

type state struct {
	deposited, swapped [size]int // from the opening balance, and the first seat
	folder             bool
	notes              int
}

// step is what the service should do.
func (s state) step(o operation) (state, result) {
	var r result
	switch o.Kind {
	case "transfer":
		if r.Done = opening+s.deposited[o.A] >= o.Amount; r.Done {
			s.deposited[o.A] -= o.Amount
			s.deposited[o.B] += o.Amount
		}
	case "deposit":
		r.Done = true
		s.deposited[o.A] += o.Amount
	case "balances", "stream":
		for i, n := range s.deposited {
			r.Values[i] = opening + n
		}
	case "swap":
		r.Done, s.swapped[o.A], s.swapped[o.B] = true, s.swapped[o.B]+o.B-o.A, s.swapped[o.A]+o.A-o.B
	case "seats":
		for i, n := range s.swapped {
			r.Values[i] = i + n
		}
	case "create":
		r.Done, s.folder = !s.folder, true
	case "delete":
		r.Done, s.folder, s.notes = s.folder, false, 0
	case "note":
		if r.Done = s.folder; r.Done {
			s.notes++
		}
	case "count":
		r.Values[0] = s.notes
	}
	return s, r
}

var model = porcupine.NondeterministicModel{
	Init: func() []any { return []any{state{}} },
	Step: func(before, input, output any) []any {
		switch after, want := before.(state).step(input.(operation)); {
		case output.(result).Unknown:
			return []any{before, after}
		case output.(result) == want:
			return []any{after}
		}
		return nil
	},
	Partition: func(history []porcupine.Operation) (parts [][]porcupine.Operation) {
		places := map[string]int{}
		for _, o := range history {
			object := o.Input.(operation).object()
			if _, ok := places[object]; !ok {
				places[object], parts = len(parts), append(parts, nil)
			}
			parts[places[object]] = append(parts[places[object]], o)
		}
		return parts
	},
}

var errNoFunds = errors.New("no funds")

// perform is what the service does.
func perform(ctx context.Context, db *store.DB, o operation) (r result, err error) {
	// A refusal is an answer, and so a read like any other.
	unless := func(refusal, err error) (result, error) {
		if errors.Is(err, refusal) {
			return result{}, nil
		}
		return result{Done: err == nil}, err
	}
	switch o.Kind {
	case "transfer":
		return unless(errNoFunds, db.RWTx(ctx, func(ctx context.Context) error { return transferMoney(ctx, db, o) }))
	case "deposit":
		err := deposit(ctx, db, o)
		return result{Done: err == nil}, err
	case "swap":
		err := db.RWTx(ctx, func(ctx context.Context) error { return swap(ctx, db, o) })
		return result{Done: err == nil}, err
	case "create":
		return unless(store.ErrDuplicateKey, repository(db, folders).Create(ctx, record(o.A+1)))
	case "delete":
		return unless(store.ErrNotFound, repository(db, folders).Delete(ctx, o.A+1))
	case "note":
		return unless(store.ErrForeignKey, db.RWTx(ctx, func(ctx context.Context) error {
			note := record(0, o.A+1)
			if err := repository(db, notes).Create(ctx, note); err != nil {
				return err
			}
			return repository(db, marks).Create(ctx, &store.Record{Row: note.Row[:1]})
		}))
	case "count":
		n, err := repository(db, notes).Count(ctx, store.Listing[store.Record]{Filters: []store.Filter{{Column: 1, Value: value.Int(o.A + 1)}}})
		r.Values[0] = int(n)
		return r, err
	case "stream":
		i := 0
		for balance, err := range store.StreamOnBackend(ctx, db, func(ctx context.Context, backend string) iter.Seq2[int, error] { return balances(ctx, db, backend) }) {
			if err != nil {
				return r, err
			}
			r.Values[i], i = balance, i+1
		}
		return r, nil
	}
	table := accounts
	if o.Kind == "seats" {
		table = members
	}
	rows, err := repository(db, table).List(ctx, store.Listing[store.Record]{})
	for i, row := range rows {
		r.Values[i] = int(row.Row[1].Int())
	}
	return r, err
}

func transferMoney(ctx context.Context, db *store.DB, o operation) error {
	both, err := repository(db, accounts).BatchGet(ctx, []int{o.A + 1, o.B + 1})
	if err != nil {
		return err
	}
	if both[0].Row[1].Int() < int64(o.Amount) {
		return errNoFunds
	}
	for i, amount := range []int{-o.Amount, o.Amount} {
		account := both[i]
		account.Row[1] = value.Int(account.Row[1].Int() + int64(amount))
		account.Owned[0] = append(account.Owned[0][:min(len(account.Owned[0]), o.Amount%3)], value.Row{value.Int(amount)})
		if err := repository(db, accounts).Update(ctx, account); err != nil {
			return err
		}
	}
	return nil
}

func swap(ctx context.Context, db *store.DB, o operation) error {
	both, err := repository(db, members).BatchGet(ctx, []int{o.A + 1, o.B + 1})
	if err != nil {
		return err
	}
	a, b := int(both[0].Row[1].Int()), int(both[1].Row[1].Int())
	for _, next := range []*store.Record{record(o.A+1, -1-o.A), record(o.B+1, a), record(o.A+1, b)} {
		if err := repository(db, members).Update(ctx, next); err != nil {
			return err
		}
	}
	return nil
}

// deposit is hand-written, in SQL that only its own backend takes.
func deposit(ctx context.Context, db *store.DB, o operation) error {
	return db.OnBackend(ctx, func(ctx context.Context, backend string) (err error) {
		if backend == "spanner" {
			_, err = spanner.NewExecutor(ctx, db).Update(ctx, gspanner.Statement{
				SQL: "UPDATE accounts SET balance = balance + @n WHERE id = @id", Params: map[string]any{"n": o.Amount, "id": o.A + 1},
			})
			return err
		}
		_, err = sqlexec.New(ctx, db).ExecContext(ctx, map[string]string{
			"mysql":      "UPDATE accounts SET balance = balance + ? WHERE id <=> ?",
			"postgresql": "UPDATE accounts SET balance = balance + $1::bigint WHERE id = $2",
			"sqlite":     "UPDATE OR ABORT accounts SET balance = balance + ? WHERE id = ?",
		}[backend], o.Amount, o.A+1)
		return err
	})
}

func balances(ctx context.Context, db *store.DB, backend string) iter.Seq2[int, error] {
	const query = "SELECT balance FROM accounts ORDER BY id"
	return func(yield func(int, error) bool) {
		var balance int64
		if backend == "spanner" {
			for row, err := range spanner.NewExecutor(ctx, db).Stream(ctx, gspanner.NewStatement(query)) {
				if err == nil {
					err = row.Column(0, &balance)
				}
				if !yield(int(balance), err) {
					return
				}
			}
			return
		}
		for row, err := range sqlexec.New(ctx, db).Stream(ctx, query) {
			if err == nil {
				err = row.Scan(&balance)
			}
			if !yield(int(balance), err) {
				return
			}
		}
	}
}

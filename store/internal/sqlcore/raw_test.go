package sqlcore_test

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/shopspring/decimal"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/sqlexec"
	"github.com/isostore/isostore/store/value"
)

// sql numbers the placeholders for PostgreSQL.
func (f *fixture) sql(text string) string {
	for n := 1; f.Backend() == "postgresql" && strings.Contains(text, "?"); n++ {
		text = strings.Replace(text, "?", fmt.Sprint("$", n), 1)
	}
	return text
}

func TestHandWrittenSQLJoinsTheTransaction(t *testing.T) {
	onSQLEngines(t, func(t *testing.T, f *fixture) {
		errRollBack := errors.New("roll back")
		var ended *sqlexec.Executor
		err := f.RWTx(t.Context(), func(ctx context.Context) error {
			must(t, f.fill(ctx, 3))
			ended = sqlexec.New(ctx, f.DB)
			rows, err := ended.Query("SELECT id FROM items ORDER BY id")
			must(t, err)
			defer rows.Close()
			seen := 0
			for ; rows.Next(); seen++ {
				// An open result must not hold the transaction's one connection.
				var n int
				must(t, rows.Scan(&n))
				_, err := ended.ExecContext(context.Background(), f.sql("UPDATE items SET score = ? WHERE id = ?"), 70, n)
				must(t, err)
			}
			must(t, rows.Err())
			n, err := f.items.Count(ctx, store.Listing[value.Row]{Where: field(score).Eq(value.Int(70))})
			if seen != 3 || n != 3 || err != nil {
				t.Errorf("the query saw %d rows and the repository %d of its updates, %v; want 3 and 3", seen, n, err)
			}
			return errRollBack
		})
		if !errors.Is(err, errRollBack) {
			t.Fatal(err)
		}
		if _, err := ended.Exec("DELETE FROM items"); !errors.Is(err, store.ErrTxDone) {
			t.Errorf("after the end: got %v, want ErrTxDone", err)
		}
		if err := sqlexec.New(t.Context(), f.DB).QueryRow("SELECT id FROM items").Scan(new(int)); !errors.Is(err, sql.ErrNoRows) {
			t.Errorf("after the rollback: got %v, want sql.ErrNoRows", err)
		}
	})
}

func TestHandWrittenSQLEncodesValuesAsTheStoreDoes(t *testing.T) {
	onSQLEngines(t, func(t *testing.T, f *fixture) {
		must(t, f.fill(t.Context(), 1))
		exec := sqlexec.New(t.Context(), f.DB)
		at := time.Date(2026, 3, 1, 23, 59, 59, 999_999_999, time.FixedZone("", 9*3600))
		cost := decimal.RequireFromString("12345678901234567890.1230")
		_, err := exec.Exec(f.sql("UPDATE items SET seen_at = ?, price = ?"), at, cost)
		must(t, err)

		where := field(seenAt).Eq(value.Time(at)).And(field(price).Eq(value.Decimal(cost)))
		if n, err := f.items.Count(t.Context(), store.Listing[value.Row]{Where: where}); n != 1 || err != nil {
			t.Errorf("the repository finds %d rows, %v; want 1", n, err)
		}
		var gotAt time.Time
		var gotCost decimal.Decimal
		must(t, exec.QueryRow(f.sql("SELECT seen_at, price FROM items WHERE seen_at = ? AND price > ?"), at, decimal.NewFromInt(9)).Scan(&gotAt, &gotCost))
		if want := at.Truncate(time.Microsecond).UTC(); gotAt != want || !gotCost.Equal(cost) { //nolint:staticcheck // The zone is compared too.
			t.Errorf("read back %v and %v, want %v and %v", gotAt, gotCost, want, cost)
		}
		for _, bad := range []any{"a\x00", decimal.New(1, -10), at.AddDate(9000, 0, 0), struct{}{}} {
			if _, err := exec.Exec(f.sql("UPDATE items SET note = ?"), bad); !errors.Is(err, store.ErrInvalid) {
				t.Errorf("the argument %q: got %v, want ErrInvalid", bad, err)
			}
		}
	})
}

func TestHandWrittenSQLGetsOurErrorKinds(t *testing.T) {
	onSQLEngines(t, func(t *testing.T, f *fixture) {
		must(t, f.fill(t.Context(), 2))
		err := f.RWTx(t.Context(), func(ctx context.Context) error {
			_, _ = sqlexec.New(ctx, f.DB).Exec(f.sql("UPDATE items SET code = ?"), "secret")
			return nil
		})
		if !errors.Is(err, store.ErrDuplicateKey) || !strings.Contains(err.Error(), "Code") || strings.Contains(err.Error(), "secret") {
			t.Errorf("the commit after a swallowed duplicate: got %v", err)
		}
		must(t, f.ROTx(t.Context(), func(ctx context.Context) error {
			exec := sqlexec.New(ctx, f.DB)
			if err := exec.QueryRow("/* SELECT */ DELETE FROM items RETURNING id").Err(); !errors.Is(err, store.ErrReadOnly) {
				t.Errorf("a query that writes, in an ROTx: got %v, want ErrReadOnly", err)
			}
			return exec.QueryRow("SELECT COUNT(*) FROM items WHERE note <> 'delete' -- into").Err()
		}))
	})
}

func TestHandWrittenSQLIsRetriedAfterAConflict(t *testing.T) {
	onSQLEngines(t, func(t *testing.T, f *fixture) {
		const workers, each = 4, 10
		must(t, f.fill(t.Context(), 2))
		increment := func(ctx context.Context) error {
			exec, n := sqlexec.New(ctx, f.DB), 0
			if err := exec.QueryRow("SELECT score FROM items WHERE id = 1").Scan(&n); err != nil {
				return errors.New(err.Error())
			}
			_, _ = exec.Exec(f.sql("UPDATE items SET score = ? WHERE id = 1"), n+1)
			return nil
		}
		var group sync.WaitGroup
		for range workers {
			group.Go(func() {
				for range each {
					if err := f.RWTx(t.Context(), increment); err != nil {
						t.Error(err)
					}
				}
			})
		}
		group.Wait()
		var total int
		must(t, sqlexec.New(t.Context(), f.DB).QueryRow("SELECT score FROM items WHERE id = 1").Scan(&total))
		if total != workers*each {
			t.Errorf("the total is %d, want %d", total, workers*each)
		}
	})
}

package transfer_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/testserver"
	"github.com/isostore/isostore/store/transfer"
)

func wantRows(t *testing.T, db *store.DB, want []string) {
	t.Helper()
	if diff := cmp.Diff(want, dump(t, db)); diff != "" {
		t.Errorf("rows on %s (-want +got):\n%s", db.Backend(), diff)
	}
}

// Each backend is a target and then a source. Each copy is stopped in the middle of
// a table, and again between two links, before it is let finish.
func TestCopyThroughEveryBackend(t *testing.T) {
	from := newSource(t, newFile(t), 2100)
	want := dump(t, from)
	for _, backend := range append(testserver.Backends(t), "sqlite") {
		to := open(t, testserver.Use(t, backend).NewDatabase(t), league())
		for i, step := range []string{"copy players", "link teams"} {
			ctx, stop := context.WithCancel(t.Context())
			_, err := transfer.Copy(ctx, from, to, transfer.Options{Resume: i > 0, Progress: func(p transfer.Progress) {
				if p.Step+" "+p.Table == step && p.Done > 0 {
					stop()
				}
			}})
			if stop(); !errors.Is(err, context.Canceled) {
				t.Fatalf("to %s, stopped at %s: got %v", backend, step, err)
			}
			if _, err := transfer.Verify(t.Context(), from, to, transfer.Options{}); !errors.Is(err, transfer.ErrDifferent) {
				t.Fatalf("on %s, a copy stopped at %s verifies with %v", backend, step, err)
			}
		}
		report, err := transfer.Copy(t.Context(), from, to, transfer.Options{Resume: true})
		if must(t, err); report.Tables[0].Source != 2100 || report.Tables[0].Target != 2100 {
			t.Errorf("to %s: the report is %+v", backend, report)
		}
		wantRows(t, to, want)
		from = to
	}
}

func TestCopyReadsOneSnapshot(t *testing.T) {
	from, to := newSource(t, newFile(t), 10), open(t, "memory:", league())
	want := dump(t, from)
	_, err := transfer.Copy(t.Context(), from, to, transfer.Options{Progress: func(transfer.Progress) {
		execute(t, from, "UPDATE teams SET version = version + 1; DELETE FROM team_trophies")
	}})
	if must(t, err); cmp.Equal(want, dump(t, from)) {
		t.Fatal("the source did not change during the copy")
	}
	wantRows(t, to, want)
}

func TestCopyRefusesBeforeItWrites(t *testing.T) {
	url := newFile(t)
	from, other := newSource(t, url, 10), newSource(t, newFile(t), 5)
	for name, c := range map[string]struct {
		from, to *store.DB
		resume   bool
		want     error
		says     string
	}{
		"a target with rows":     {from, other, false, transfer.ErrTargetNotEmpty, "players"},
		"other data, resuming":   {from, other, true, transfer.ErrSourceChanged, "in players, id=0 differs in mentor_id"},
		"the same store":         {from, from, true, store.ErrInvalid, "the source itself"},
		"another URL for it":     {from, open(t, strings.Replace(url, "league.db", "./league.db", 1), league()), true, store.ErrInvalid, "the source itself"},
		"an unmigrated source":   {open(t, newFile(t), league()), other, false, store.ErrInvalid, "lacks the migration 1_first.sql"},
		"a source of other kind": {open(t, "memory:", league()[:0]), other, false, store.ErrInvalid, "different schemas"},
	} {
		before := dump(t, c.to)
		_, err := transfer.Copy(t.Context(), c.from, c.to, transfer.Options{Resume: c.resume})
		if !errors.Is(err, c.want) || !strings.Contains(err.Error(), c.says) {
			t.Errorf("%s: got %v, want %v and %q", name, err, c.want, c.says)
		}
		wantRows(t, c.to, before)
	}
}

func TestResumeSaysThatTheSourceHasChanged(t *testing.T) {
	for _, change := range []string{
		"UPDATE players SET full_name = 'new' WHERE id = 5",
		"DELETE FROM team_trophies WHERE root_id = 'é' AND root_position = 1",
		"INSERT INTO players VALUES (-1, 'a', NULL, 'first')",
	} {
		from, to := newSource(t, newFile(t), 10), open(t, "memory:", league())
		_, err := transfer.Copy(t.Context(), from, to, transfer.Options{})
		must(t, err)
		execute(t, from, change)
		if _, err := transfer.Copy(t.Context(), from, to, transfer.Options{Resume: true}); !errors.Is(err, transfer.ErrSourceChanged) {
			t.Errorf("after %s: got %v", change, err)
		}
	}
}

func TestCopyNamesARowThatBreaksTheContract(t *testing.T) {
	for damage, want := range map[string]string{
		"UPDATE players SET full_name = 'a secret too long' WHERE id = 6":     "table players, key id=6, column full_name",
		"UPDATE players SET full_name = 'secret' || char(0) WHERE id = 6":     "table players, key id=6, column full_name",
		"UPDATE teams SET deleted_at = 'secret' WHERE id = 'a '":              `table teams, key id="a ", column deleted_at`,
		"UPDATE players SET team_id = 'secret' WHERE id = 7":                  "table players, key id=7, column team_id",
		"UPDATE teams SET captain_id = 99 WHERE id = 'é'":                     `table teams, key id="é", column captain_id`,
		"INSERT INTO teams (id, version) VALUES ('', 1)":                      `table teams, key id="", column id`,
		"UPDATE team_trophies SET kind7 = '0.0000000001' WHERE root_id = 'Z'": `table team_trophies, key root_id="Z", root_position=0`,
	} {
		from, to := newSource(t, newFile(t)+"?pool_max_conns=1", 10), open(t, "memory:", league())
		execute(t, from, "PRAGMA foreign_keys = OFF")
		execute(t, from, damage)
		_, err := transfer.Copy(t.Context(), from, to, transfer.Options{})
		if text := fmt.Sprint(err); !strings.Contains(text, want) || strings.Contains(text, "secret") {
			t.Errorf("after %s: got %v, want it to name %s", damage, err, want)
		}
	}
}

func TestCopyReplacesWhatAMigrationSeeds(t *testing.T) {
	seeds := []string{
		"INSERT INTO teams (id, version) VALUES ('a', 1), ('b', 1)",
		"INSERT INTO players VALUES (1, 'a', 1, 'one')",
		"UPDATE teams SET captain_id = 1",
	}
	from, to := open(t, newFile(t), league(), seeds...), open(t, newFile(t), league(), seeds...)
	must(t, from.Migrate(t.Context()))
	execute(t, from, "DELETE FROM teams WHERE id = 'b'; UPDATE players SET full_name = 'renamed'")
	_, err := transfer.Copy(t.Context(), from, to, transfer.Options{})
	must(t, err)
	wantRows(t, to, dump(t, from))
}

func TestVerifyListsTheFirstDifferences(t *testing.T) {
	from, to := newSource(t, newFile(t), 30), newSource(t, newFile(t), 30)
	execute(t, to, `UPDATE players SET full_name = upper(full_name) WHERE id >= 10;
		UPDATE team_trophies SET root_position = 2 WHERE root_id = 'a' AND root_position = 0;
		UPDATE team_trophies SET kind5 = x'00fe', kind4 = NULL WHERE root_id = 'a ' AND root_position = 1`)
	report, err := transfer.Verify(t.Context(), from, to, transfer.Options{})
	if !errors.Is(err, transfer.ErrDifferent) {
		t.Fatalf("got %v, want ErrDifferent", err)
	}
	want := []transfer.TableReport{
		{Name: "players", Source: 30, Target: 30, Differing: 20},
		{Name: "teams", Source: 4, Target: 4},
		{Name: "team_trophies", Source: 8, Target: 8, Differing: 3, First: []transfer.Difference{
			{Key: `root_id="a", root_position=0`, Kind: "missing"},
			{Key: `root_id="a", root_position=2`, Kind: "extra"},
			{Key: `root_id="a ", root_position=1`, Kind: "changed", Columns: []string{"kind4", "kind5"}},
		}},
	}
	for id := 10; id < 20; id++ {
		want[0].First = append(want[0].First, transfer.Difference{Key: fmt.Sprint("id=", id), Kind: "changed", Columns: []string{"full_name"}})
	}
	if diff := cmp.Diff(want, report.Tables); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

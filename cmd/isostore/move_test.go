package main

import (
	"os"
	"testing"
)

func TestMove(t *testing.T) {
	enterNotesProject(t)
	const there, back = " --from sqlite:old.db --to sqlite:new.db", " --from sqlite:new.db --to sqlite:old.db"
	expect(t, false, "move begin", "unknown command")
	expect(t, false, "move start --from sqlite:old.db", "--from and --to")
	expect(t, false, "move start"+there, "--from", "cannot open")
	expect(t, true, "migrate --url sqlite:old.db")
	expect(t, false, "move status"+there, "--to", "cannot open")
	if _, err := os.Stat("new.db"); err == nil {
		t.Error("status made a file")
	}
	alter(t, "sqlite:old.db", "INSERT INTO notes VALUES (1, 'one')")
	expect(t, false, "move start --rate -1"+there, "negative")
	expect(t, false, "move start --from sqlite:old.db --to sqlite:./old.db", "the source itself")

	expect(t, true, "move start --rate 1000"+there, "copy notes: 1 of 1 rows", "All 1 rows are equal")
	alter(t, "sqlite:old.db", "INSERT INTO notes VALUES (2, 'two')")
	expect(t, true, "move status"+there, "phase     following", "writes    go to --from", "backlog   1 changes")
	expect(t, true, "move status --json"+there, `"phase": "following"`, `"backlog": 1`, `"lag_seconds"`)
	expect(t, true, "move status --metrics"+back, `isostore_move_phase{phase="following",primary="to"} 1`, "isostore_move_backlog 1")
	expect(t, true, "migrate status --check --url sqlite:old.db")

	alter(t, "sqlite:old.db", "DELETE FROM isostore_move_log")
	expect(t, false, "move switch"+there, "id=2 is missing from the target", "`isostore move start` mends")
	expect(t, true, "move start"+there, "All 2 rows are equal")
	expect(t, true, "move switch"+there, "The target takes the writes")
	expect(t, true, "move switch"+there, "already takes the writes")
	expect(t, false, "move start"+there, "change places")
	expect(t, false, "move finish --from sqlite:new.db --to sqlite:typo.db", "--to", "cannot open")
	expect(t, true, "migrate --url sqlite:empty.db")
	expect(t, true, "move finish --from sqlite:empty.db --to sqlite:new.db", "stays fenced")
	expect(t, true, "move finish"+there, "--from is left behind", "chmod")
	expect(t, true, "move follow"+there)
	expect(t, false, "move switch"+back, "finished")
	expect(t, true, "verify"+there, "All 2 rows are equal")
}

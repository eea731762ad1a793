package streaming

import (
	"context"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/memory"
)

const total = 4 * queuedBatches

// counting is a query of the numbers below total, each as large as a batch.
type counting struct {
	read, spilled int
	done          chan struct{}
}

func (c *counting) run(t *testing.T, body func(n int)) (err error) {
	db, err := store.Open(t.Context(), "memory:", store.Schema{}, []driver.Engine{memory.Engine{}})
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	c.done = make(chan struct{})
	query := Query[int]{
		Run: func(_ context.Context, _ driver.Session, yield func(int, int)) error {
			defer close(c.done)
			for ; c.read < total; c.read++ {
				yield(c.read, batchBytes)
			}
			return nil
		},
		Encode: func(batch []int) ([]byte, error) {
			c.spilled++
			return json.Marshal(batch)
		},
		Decode: func(data []byte) (batch []int, err error) {
			err = json.Unmarshal(data, &batch)
			return batch, err
		},
	}
	next := 0
	for batch, err := range query.Batches(t.Context(), db) {
		if err != nil {
			return err
		}
		if len(batch) != 1 || batch[0] != next {
			t.Fatalf("got %v, want %d", batch, next)
		}
		body(next)
		next++
	}
	if next != total {
		t.Errorf("got %d rows, want %d", next, total)
	}
	return nil
}

func TestTheQueryKeepsPaceWithTheLoop(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var c counting
		err := c.run(t, func(n int) {
			if synctest.Wait(); c.read > n+queuedBatches+1 {
				t.Fatalf("at row %d, the query has read %d", n, c.read)
			}
		})
		if err != nil || c.spilled > 0 {
			t.Errorf("%d batches went to the file, %v; want none", c.spilled, err)
		}
	})
}

func TestALoopThatWaitsForTheQueryGetsTheRestFromAFile(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("TMPDIR", dir)
	synctest.Test(t, func(t *testing.T) {
		var c counting
		if err := c.run(t, func(int) { <-c.done }); err != nil || c.spilled != total-queuedBatches-1 {
			t.Errorf("%d batches went to the file, %v; want all that the queue could not take", c.spilled, err)
		}
		if left, err := os.ReadDir(dir); len(left) > 0 || err != nil {
			t.Errorf("the temporary folder holds %v, %v", left, err)
		}
	})
}

func TestAFileThatCannotBeMadeIsAnError(t *testing.T) {
	t.Setenv("TMPDIR", filepath.Join(t.TempDir(), "missing"))
	synctest.Test(t, func(t *testing.T) {
		var c counting
		if err := c.run(t, func(int) { <-c.done }); !errors.Is(err, store.ErrUnavailable) || !errors.Is(err, os.ErrNotExist) {
			t.Errorf("got %v, want ErrUnavailable and its cause", err)
		}
	})
}

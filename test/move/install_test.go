//go:build unix

package move

import (
	"sync/atomic"
	"testing"
	"time"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/testserver"
	"github.com/isostore/isostore/store/transfer"
)

// MariaDB fails a statement that was prepared while a trigger of its table was being created.
func TestWritersDoNotNoticeTriggersComeAndGo(t *testing.T) {
	t.Parallel()
	testserver.SkipUnlessSelected(t, "mysql")
	p := newProof(t, "mysql", "sqlite", 0)
	from := p.open(p.urls[0])
	var writers crowd
	var seat atomic.Int64
	defer writers.stop()
	for i := range size {
		// New connections prepare their statements anew.
		db := p.open(p.urls[0], store.WithConnLifetime(20*time.Millisecond))
		writers.Go(func() {
			for !writers.stopping.Load() {
				if err := repository(db, members).Update(t.Context(), record(i+1, size+int(seat.Add(1)))); err != nil {
					t.Error(err)
					return
				}
			}
		})
	}
	for range 3 * *rounds {
		move, err := transfer.NewMove(from, p.open(testserver.Use(t, "sqlite").NewDatabase(t)), transfer.MoveOptions{})
		must(t, err)
		_, err = move.Start(t.Context())
		must(t, err)
		_, _, err = move.Finish(t.Context())
		must(t, err)
	}
}

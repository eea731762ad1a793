package faults

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/isostore/isostore/internal/domain/model"
	"github.com/isostore/isostore/internal/domain/repository"
	"github.com/isostore/isostore/internal/infrastructure"
	"github.com/isostore/isostore/internal/pkg/transactable"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/testserver"
)

func TestServerKilledUnderLoad(t *testing.T) {
	on(t, sqlServers, func(t *testing.T, backend string) {
		s := newShop(t, backend, testserver.UseFresh(t, backend, testserver.Options{Durable: true}))
		l := startLoad(t, s, s.Store)
		for range 2 {
			grows(t, "sales go through", &l.sold, 30)
			must(t, s.server.Kill())
			grows(t, "sales fail", &l.failed, 8)
			must(t, s.server.Restart(t.Context()))
		}
		grows(t, "sales go through again", &l.sold, 30)
		audit(t, s.Store, l.stop())
	})
}

const (
	writerVariable = "ISOSTORE_FAULTTEST_WRITER"
	lastSale       = 30
)

// writeUntilKilled is the child process. It prints the id of each sale when it is
// acknowledged. After the last, it stops inside a transaction that is too large
// for SQLite's cache, so a part of it is in the files.
func writeUntilKilled(url string) error {
	ctx := context.Background()
	db, err := infrastructure.Open(ctx, url)
	if err != nil {
		return err
	}
	for n := 1; n <= lastSale; n++ {
		if err := sell(ctx, db, saleID(os.Getpid(), n)); err != nil {
			return err
		}
		fmt.Println(saleID(os.Getpid(), n))
	}
	return db.RWTx(ctx, func(ctx context.Context) error {
		if _, err := transactable.GetContextExecutor(ctx, db.DB()).ExecContext(ctx, "PRAGMA cache_size = 8"); err != nil {
			return err
		}
		book := &model.Book{TenantID: seedID, Description: strings.Repeat("x", 1<<20)}
		if err := errors.Join(sell(ctx, db, "uncommitted"), db.Book.Create(ctx, book)); err != nil {
			return err
		}
		fmt.Println()
		_, _ = io.Copy(io.Discard, os.Stdin)
		return errors.New("the parent has gone")
	})
}

func saleID(process, n int) string { return fmt.Sprintf("%d-%d", process, n) }

func TestProcessKilledInsideSQLiteWrite(t *testing.T) {
	on(t, []string{"sqlite"}, func(t *testing.T, backend string) {
		s := newShop(t, backend, testserver.Use(t, backend))
		must(t, s.Close())
		results := map[string]error{}
		for _, lines := range []int{1, 7, lastSale + 1, 13} {
			killWriter(t, s.url, lines, results)
			db := open(t, s.url)
			audit(t, db, results)
			books, err := db.Book.Count(t.Context(), repository.ListBookQuery{})
			must(t, err)
			var integrity string
			must(t, transactable.GetContextExecutor(t.Context(), db.DB()).QueryRowContext(t.Context(), "PRAGMA integrity_check").Scan(&integrity))
			if books != 1 || integrity != "ok" {
				t.Errorf("after a kill at line %d: %d books, want 1; integrity %s", lines, books, integrity)
			}
			must(t, db.Close())
		}
	})
}

// killWriter kills a writer once it has printed that many lines, and notes its sales.
func killWriter(t *testing.T, url string, lines int, results map[string]error) {
	t.Helper()
	writer := exec.CommandContext(t.Context(), os.Args[0])
	writer.Env, writer.Stderr = append(os.Environ(), writerVariable+"="+url), os.Stderr
	_, inErr := writer.StdinPipe()
	output, outErr := writer.StdoutPipe()
	must(t, errors.Join(inErr, outErr, writer.Start()))
	read := 0
	for scanner := bufio.NewScanner(output); scanner.Scan(); {
		if id := scanner.Text(); id != "" {
			results[id] = nil
		}
		if read++; read == lines {
			must(t, writer.Process.Kill())
		}
	}
	if err := writer.Wait(); read < lines {
		t.Fatalf("the writer ended by itself: %v", err)
	}
	results[saleID(writer.Process.Pid, read+1)] = store.ErrCommitUnknown // the sale in flight
}

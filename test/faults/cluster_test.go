package faults

import (
	"context"
	"crypto/rand"
	"fmt"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/isostore/isostore/internal/infrastructure"
	"github.com/isostore/isostore/internal/pkg/transactable"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/testserver"
)

// cluster is a primary that can fail over to a real replica, behind an address that
// follows it as a DNS name would: connections that are open stay where they are.
type cluster struct {
	*shop // as the administrator, on the present primary
	proxy *proxy

	password atomic.Value // of the application's user
	markers  int
}

func newCluster(t *testing.T, backend string, options testserver.Options) *cluster {
	t.Helper()
	c := &cluster{shop: newShop(t, backend, testserver.UseFresh(t, backend, options))}
	c.proxy = newProxy(t, c.shop)
	// An administrator could write to a read-only MySQL.
	if backend == "mysql" {
		execute(t, c.Store, "CREATE USER app", "GRANT SELECT, INSERT, UPDATE, DELETE ON "+selectOne[string](t, c.Store, "SELECT DATABASE()")+".* TO app")
	} else {
		execute(t, c.Store, "CREATE USER app", "GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA public TO app")
	}
	c.changePassword(t)
	return c
}

func (c *cluster) changePassword(t *testing.T) {
	t.Helper()
	password := rand.Text()
	execute(t, c.Store, fmt.Sprintf(map[string]string{"mysql": "ALTER USER app IDENTIFIED BY '%s'", "postgresql": "ALTER USER app PASSWORD '%s'"}[c.backend], password))
	c.password.Store(password)
}

// appURL has the application's user, and no password.
func (c *cluster) appURL(t *testing.T) string {
	t.Helper()
	address, err := url.Parse(c.proxy.url)
	must(t, err)
	address.User = url.User("app")
	return address.String()
}

func (c *cluster) withPassword() store.Option {
	return store.WithPassword(func(context.Context) (string, error) { return c.password.Load().(string), nil })
}

// addReplica returns once the replica has all that the primary has.
func (c *cluster) addReplica(t *testing.T) *shop {
	t.Helper()
	server := testserver.UseReplica(t, c.server)
	replica := &shop{backend: c.backend, server: server, url: strings.Replace(c.url, c.server.Addr(), server.Addr(), 1)}
	eventually(t, "the replica has the database", func() bool {
		db, err := infrastructure.Open(t.Context(), replica.url)
		return err == nil && db.Close() == nil
	})
	replica.Store = open(t, replica.url)
	c.awaitReplica(t, replica)
	return replica
}

func (c *cluster) awaitReplica(t *testing.T, replica *shop) {
	t.Helper()
	c.markers++
	marker := fmt.Sprint("marker_", c.markers)
	create := "CREATE TABLE " + marker + " (id INT)"
	if c.backend == "postgresql" {
		create = "BEGIN READ WRITE; " + create + "; COMMIT"
	}
	execute(t, open(t, c.url, "statement_cache=0"), create)
	// It replays in one thread all that several writers have done, which on a busy machine takes longer than they did.
	within(t, 10*patience, "the replica has caught up", func() bool {
		_, err := transactable.GetContextExecutor(t.Context(), replica.DB()).ExecContext(t.Context(), "SELECT * FROM "+marker)
		return err == nil
	})
}

// fence makes the primary read-only, and returns once no write can commit on it.
func (c *cluster) fence(t *testing.T) {
	t.Helper()
	if c.backend == "mysql" {
		execute(t, c.Store, "SET GLOBAL read_only = 1")
		return
	}
	// The administrator is let off, to drop the database at the end.
	execute(t, c.Store, "ALTER USER CURRENT_USER IN DATABASE postgres SET default_transaction_read_only = off",
		"ALTER SYSTEM SET default_transaction_read_only = on", "SELECT pg_reload_conf()")
	eventually(t, "the setting is in force", func() bool {
		db := open(t, c.url)
		defer db.Close()
		return selectOne[string](t, db, "SHOW default_transaction_read_only") == "on"
	})
	now := selectOne[string](t, c.Store, "SELECT clock_timestamp()::text")
	eventually(t, "the earlier transactions have ended", func() bool {
		return selectOne[int](t, c.Store, "SELECT count(*) FROM pg_stat_activity WHERE usename = 'app' AND xact_start < '"+now+"'") == 0
	})
}

// promote makes a replica of a fenced primary the new one, and moves the address.
func (c *cluster) promote(t *testing.T, replica *shop) {
	t.Helper()
	c.awaitReplica(t, replica)
	if c.backend == "mysql" {
		execute(t, replica.Store, "SET GLOBAL read_only = 0")
	} else if !selectOne[bool](t, replica.Store, "SELECT pg_promote()") {
		t.Fatal("the standby was not promoted")
	}
	c.server, c.url, c.Store = replica.server, replica.url, replica.Store
	c.proxy.target.Store(c.server.Addr())
}

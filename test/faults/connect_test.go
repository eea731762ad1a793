package faults

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-sql-driver/mysql"

	"github.com/isostore/isostore/internal/infrastructure"
	"github.com/isostore/isostore/internal/pkg/transactable"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/testserver"
)

// selfSigned returns the options of a server with a certificate for loopback, and the roots that trust it.
func selfSigned(t *testing.T) (testserver.Options, *x509.CertPool) {
	t.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	must(t, err)
	template := &x509.Certificate{
		IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, DNSNames: []string{"db.test"},
		NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(24 * time.Hour),
		IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign | x509.KeyUsageDigitalSignature,
	}
	template.Subject.CommonName = "db.test"
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	must(t, err)
	private, err := x509.MarshalPKCS8PrivateKey(key)
	must(t, err)
	options := testserver.Options{
		Certificate: string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate})),
		Key:         string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private})),
	}
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM([]byte(options.Certificate))
	return options, roots
}

func encrypted(t *testing.T, db *infrastructure.Store) bool {
	t.Helper()
	if db.Backend() == "postgresql" {
		return selectOne[bool](t, db, "SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()")
	}
	return sessionStatus(t, db, "Ssl_cipher") != ""
}

func openError(t *testing.T, url string, options ...store.Option) error {
	t.Helper()
	db, err := infrastructure.Open(t.Context(), url, options...)
	if err == nil {
		must(t, db.Close())
	}
	return err
}

func worksThroughout(t *testing.T, s *shop, db *infrastructure.Store) {
	t.Helper()
	for _, op := range operations(s.backend) {
		recovers(t, s, db, op)
	}
}

// tunnel is a connection as SSH gives one: no deadlines, no socket, and errors of its own.
type tunnel struct{ net.Conn }

var errTunnel = errors.New("the tunnel does not do that")

func (tunnel) SetDeadline(time.Time) error      { return errTunnel }
func (tunnel) SetReadDeadline(time.Time) error  { return errTunnel }
func (tunnel) SetWriteDeadline(time.Time) error { return errTunnel }

func (c tunnel) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if err != nil {
		err = errTunnel
	}
	return n, err
}

func TestConnectionOptions(t *testing.T) {
	on(t, sqlServers, func(t *testing.T, backend string) {
		options, roots := selfSigned(t)
		c := newCluster(t, backend, options)
		c.fillShelf(t)
		address := c.proxy.url[strings.LastIndex(c.proxy.url, "@")+1 : strings.LastIndex(c.proxy.url, "/")]
		named := strings.Replace(c.proxy.url, address, "db.test:7", 1) // Only the dialer can reach it.
		withTunnel := store.WithDialer(func(ctx context.Context, network, to string) (net.Conn, error) {
			if network != "tcp" || to != "db.test:7" {
				t.Errorf("the dialer was asked for %s %s", network, to)
			}
			conn, err := new(net.Dialer).DialContext(ctx, network, address)
			return tunnel{conn}, err
		})

		t.Run("a password that rotates", func(t *testing.T) {
			db := openWith(t, c.appURL(t), c.withPassword())
			old := c.password.Load().(string)
			c.changePassword(t)
			c.proxy.cutAll()
			must(t, listShelf(t.Context(), db, ""))
			worksThroughout(t, c.shop, db)

			err := openError(t, c.appURL(t), store.WithPassword(func(context.Context) (string, error) { return old, nil }))
			if wantError(t, err, store.ErrUnavailable, "password"); strings.Contains(err.Error(), old) {
				t.Errorf("the error has the password: %v", err)
			}
			errVault := errors.New("the vault is sealed")
			err = openError(t, c.url, store.WithPassword(func(context.Context) (string, error) { return "", errVault }))
			wantError(t, err, store.ErrUnavailable, "WithPassword")
			wantError(t, err, errVault, "sealed")
		})

		t.Run("a dialer", func(t *testing.T) {
			db := openWith(t, withParameters(named, "pool_max_conns=1"), withTunnel)
			worksThroughout(t, c.shop, db)
			// The tunnel's own error must not pass for a refusal, when the commit's answer is lost.
			id := c.prepare(t)
			defer c.proxy.arm(2, func(m message) { m.cut() })()
			if err := restockByHand(t.Context(), db, id); !errors.Is(err, store.ErrCommitUnknown) && c.effectOf(t, id).stock != 0 {
				t.Errorf("the write was stored, and gave the error %v", err)
			}
		})

		t.Run("verified TLS", func(t *testing.T) {
			if encrypted(t, c.Store) {
				t.Error("a connection that did not ask for TLS has it")
			}
			verified := store.WithTLS(&tls.Config{RootCAs: roots})
			stores := []*infrastructure.Store{openWith(t, c.url, verified), openWith(t, named, verified, withTunnel)}
			if backend == "postgresql" {
				file := filepath.Join(t.TempDir(), "root.crt")
				must(t, os.WriteFile(file, []byte(options.Certificate), 0o600))
				stores = append(stores, open(t, strings.Replace(c.url, "sslmode=disable", "sslmode=verify-full", 1), "sslrootcert="+url.QueryEscape(file)))
			}
			for _, db := range stores {
				if worksThroughout(t, c.shop, db); !encrypted(t, db) {
					t.Error("the connection has no TLS")
				}
			}
			wantError(t, openError(t, c.url, store.WithTLS(&tls.Config{RootCAs: x509.NewCertPool()})), store.ErrUnavailable, "unknown authority")
			wantError(t, openError(t, c.url, store.WithTLS(&tls.Config{RootCAs: roots, ServerName: "other.test"})), store.ErrUnavailable, "other.test")
		})
	})
}

// Cloud SQL's connector registers a network with the driver, and the URL names it.
func TestARegisteredMySQLNetwork(t *testing.T) {
	on(t, []string{"mysql"}, func(t *testing.T, backend string) {
		s := newShop(t, backend, testserver.Use(t, backend))
		s.fillShelf(t)
		mysql.RegisterDialContext("cloudsql", func(ctx context.Context, instance string) (net.Conn, error) {
			if instance != "project:region:instance" {
				t.Errorf("the dialer was asked for %s", instance)
			}
			return new(net.Dialer).DialContext(ctx, "tcp", s.server.Addr())
		})
		t.Cleanup(func() { mysql.DeregisterDialContext("cloudsql") })
		parsed, err := url.Parse(s.url)
		must(t, err)
		password, _ := parsed.User.Password()
		worksThroughout(t, s, open(t, parsed.User.Username()+":"+password+"@cloudsql(project:region:instance)"+parsed.RequestURI()))
	})
}

func TestConnectionsAreRenewed(t *testing.T) {
	on(t, sqlServers, func(t *testing.T, backend string) {
		s := newShop(t, backend, testserver.Use(t, backend))
		var dials atomic.Int64
		counted := store.WithDialer(func(ctx context.Context, network, address string) (net.Conn, error) {
			dials.Add(1)
			return new(net.Dialer).DialContext(ctx, network, address)
		})
		db := openWith(t, s.url, counted)
		for range 20 {
			must(t, db.Ping(t.Context()))
		}
		if dials.Load() != 1 {
			t.Errorf("20 calls took %d connections", dials.Load())
		}
		db = openWith(t, s.url, counted, store.WithConnLifetime(20*time.Millisecond))
		eventually(t, "connections are renewed", func() bool {
			must(t, db.Ping(t.Context()))
			return dials.Load() > 5
		})
		wantError(t, openError(t, s.url, store.WithConnLifetime(-time.Second)), store.ErrInvalid, "WithConnLifetime")
	})
}

func sessionStatus(t *testing.T, db *infrastructure.Store, name string) (value string) {
	t.Helper()
	row := transactable.GetContextExecutor(t.Context(), db.DB()).QueryRowContext(t.Context(), "SHOW SESSION STATUS LIKE '"+name+"'")
	must(t, row.Scan(&name, &value))
	return value
}

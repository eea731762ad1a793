package spanner

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"cloud.google.com/go/auth"
	"cloud.google.com/go/spanner"
	"cloud.google.com/go/spanner/admin/database/apiv1/databasepb"
	"cloud.google.com/go/spanner/apiv1/spannerpb"
	"google.golang.org/api/option"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/metadata"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/value"
)

const addColumn = "-- +goose Up\nALTER TABLE nodes ADD COLUMN extra INT64;\n"

func TestTheURLSetsTheRoleThePriorityAndTheTags(t *testing.T) {
	f, ctx := newFixture(t), t.Context()
	f.relay.intercept(nil)
	db, err := f.openWith(t, f.url+"&role=clerk&priority=low&request_tag=app%3Dshop&transaction_tag=checkout", "")
	must(t, err)
	nodes := nodesOf(db)
	must(t, db.RWTx(ctx, func(ctx context.Context) error {
		_, getErr := nodes.Get(ctx, byID(1))
		_, listErr := nodes.List(ctx, store.Listing[value.Row]{})
		return errors.Join(getErr, listErr, nodes.Create(ctx, node(1, "", 0)))
	}))
	var got []string
	for _, call := range f.relay.seen("") {
		switch request := call.request.(type) {
		case *spannerpb.CreateSessionRequest:
			got = append(got, "role "+request.GetSession().GetCreatorRole())
		case interface {
			GetRequestOptions() *spannerpb.RequestOptions
		}:
			o := request.GetRequestOptions()
			got = append(got, fmt.Sprint(call.method, " ", o.GetPriority(), " ", o.GetRequestTag(), " ", o.GetTransactionTag()))
		}
	}
	want := []string{
		"role clerk",
		"ExecuteStreamingSql PRIORITY_LOW app=shop ",
		"ExecuteStreamingSql PRIORITY_LOW app=shop ", // the catalogue
		"StreamingRead PRIORITY_LOW app=shop checkout",
		"ExecuteStreamingSql PRIORITY_LOW app=shop checkout",
		"ExecuteSql PRIORITY_LOW app=shop checkout",
		"Commit PRIORITY_LOW  checkout",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

type fixedToken string

func (f fixedToken) Token(context.Context) (*auth.Token, error) {
	return &auth.Token{Value: string(f)}, nil
}

func TestAnEndpointCredentialsTLSAndADialerReachEveryClient(t *testing.T) {
	f := newFixture(t)
	web := httptest.NewTLSServer(nil) // It lends its certificate, for 127.0.0.1.
	web.Close()
	trusted := x509.NewCertPool()
	trusted.AddCert(web.Certificate())
	secure := newRelay(t, grpc.Creds(credentials.NewServerTLSFromCert(&web.TLS.Certificates[0])))
	token := option.WithAuthCredentials(auth.NewCredentials(&auth.CredentialsOptions{TokenProvider: fixedToken("sesame")}))
	endpoint := WithClientOptions(option.WithEndpoint("127.0.0.1:0"), token) // Only the dialer leads anywhere.
	dialer := store.WithDialer(func(ctx context.Context, network, address string) (net.Conn, error) {
		if address != "127.0.0.1:0" {
			return nil, fmt.Errorf("asked for %s, not for the endpoint", address)
		}
		return new(net.Dialer).DialContext(ctx, network, secure.addr)
	})

	f.relay.intercept(nil)
	db, err := f.openWith(t, f.url, addColumn, endpoint, dialer, store.WithTLS(&tls.Config{RootCAs: trusted}))
	must(t, err)
	must(t, db.Migrate(t.Context()))
	if bypassed := f.relay.take(); len(bypassed) > 0 || len(secure.seen("UpdateDatabaseDdl")) != 1 {
		t.Errorf("%v went to the URL's host, and %v to the endpoint", bypassed, secure.take())
	}
	for _, call := range secure.seen("") {
		if got := metadata.ValueFromIncomingContext(call.ctx, "authorization"); !slices.Equal(got, []string{"Bearer sesame"}) {
			t.Errorf("%s was authorised by %q", call.method, got)
		}
	}

	_, err = f.openWith(t, f.url, "", endpoint, dialer, store.WithTLS(&tls.Config{RootCAs: x509.NewCertPool()}))
	if !errors.Is(err, store.ErrUnavailable) || !strings.Contains(err.Error(), "certificate") {
		t.Errorf("with a certificate that is not trusted: got %v", err)
	}
	if _, err = f.openWith(t, f.url, "", WithClientOptions(nil)); !errors.Is(err, store.ErrInvalid) {
		t.Errorf("with a nil option: got %v", err)
	}
}

func TestCredentialsDoNotStopAPlainEmulator(t *testing.T) {
	f := newFixture(t)
	other := newRelay(t)
	token := option.WithAuthCredentials(auth.NewCredentials(&auth.CredentialsOptions{TokenProvider: fixedToken("sesame")}))
	db, err := f.openWith(t, f.url, addColumn, WithClientOptions(token), WithClientOptions(option.WithEndpoint(other.addr)))
	must(t, err)
	must(t, db.Migrate(t.Context()))
	if len(other.seen("UpdateDatabaseDdl")) != 1 || len(other.seen("Commit")) == 0 {
		t.Errorf("the endpoint got only %v", other.take())
	}
}

func TestOpenRefusesThePostgreSQLDialect(t *testing.T) {
	f, ctx := newFixture(t), t.Context()
	a := admin{target: f.engine().target}
	must(t, a.connect(ctx))
	defer a.close()
	_, err := a.client.CreateDatabase(ctx, &databasepb.CreateDatabaseRequest{
		Parent: a.instancePath(), CreateStatement: "CREATE DATABASE other", DatabaseDialect: databasepb.DatabaseDialect_POSTGRESQL,
	})
	must(t, err)
	_, err = f.openWith(t, strings.Replace(f.url, "/databases/"+a.name, "/databases/other", 1), "")
	if !errors.Is(err, store.ErrInvalid) || !strings.Contains(err.Error(), "PostgreSQL dialect") {
		t.Errorf("got %v", err)
	}
}

func TestHandWrittenCodeReachesTheTransactionAndTheClient(t *testing.T) {
	f, ctx := newFixture(t), t.Context()
	errOwn := errors.New("the caller's own")
	buffer := func(ctx context.Context, mutation func(string, []string, []any) *spanner.Mutation, id int, result error) error {
		return NewExecutor(ctx, f.DB).ReadWrite(ctx, func(_ context.Context, tx *spanner.ReadWriteTransaction) error {
			return errors.Join(tx.BufferWrite([]*spanner.Mutation{mutation("nodes", []string{"id"}, []any{id})}), result)
		})
	}
	countByIndex := func(ctx context.Context) (n int) {
		must(t, NewExecutor(ctx, f.DB).Read(ctx, func(ctx context.Context, r Reader) error {
			return r.ReadWithOptions(ctx, "nodes", spanner.AllKeys(), []string{"id"}, &spanner.ReadOptions{Index: "ix_parent"}).Do(func(*spanner.Row) error {
				n++
				return nil
			})
		}))
		return n
	}

	f.relay.on("Commit", 1, refuse(failure(codes.Aborted, "", 0)))
	must(t, buffer(ctx, spanner.Insert, 1, nil))
	for name, c := range map[string]struct{ got, want error }{
		"its own error": {buffer(ctx, spanner.Insert, 2, errOwn), errOwn},
		"a clash":       {buffer(ctx, spanner.Insert, 1, nil), store.ErrDuplicateKey},
		"a missing row": {buffer(ctx, spanner.Update, 7001, nil), store.ErrInvalid},
		"in an ROTx":    {f.ROTx(ctx, func(ctx context.Context) error { return buffer(ctx, spanner.Insert, 2, nil) }), store.ErrReadOnly},
		"no function":   {NewExecutor(ctx, f.DB).ReadWrite(ctx, nil), store.ErrInvalid},
	} {
		if !errors.Is(c.got, c.want) || errors.Is(c.got, store.ErrUnavailable) || strings.Contains(c.got.Error(), "7001") {
			t.Errorf("%s: got %v, want %v", name, c.got, c.want)
		}
	}
	for _, result := range []error{errOwn, nil} {
		err := f.RWTx(ctx, func(ctx context.Context) error {
			must(t, errors.Join(buffer(ctx, spanner.Insert, 2, nil), f.nodes.Create(ctx, node(3, "", 0))))
			if n := countByIndex(ctx); n != 2 {
				t.Errorf("the transaction sees %d rows, want the stored one and that of its Create", n)
			}
			return result
		})
		if !errors.Is(err, result) {
			t.Errorf("got %v, want %v", err, result)
		}
	}
	if n := countByIndex(ctx); n != 3 {
		t.Errorf("%d rows are stored, want 3", n)
	}

	must(t, NewExecutor(ctx, f.DB).Client(ctx, func(ctx context.Context, client *spanner.Client) error {
		_, err := client.PartitionedUpdate(ctx, spanner.NewStatement("UPDATE nodes SET price = 1 WHERE TRUE"))
		return err
	}))
	f.wantNumber(t, "SELECT COUNT(price) FROM nodes", 3)
	if used, _, _ := f.engine().PoolStats(); used != 0 {
		t.Errorf("%d clients were not given back", used)
	}
}

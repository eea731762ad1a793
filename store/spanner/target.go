package spanner

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	"cloud.google.com/go/spanner"
	spannerapi "cloud.google.com/go/spanner/apiv1"
	"cloud.google.com/go/spanner/apiv1/spannerpb"
	"github.com/googleapis/gax-go/v2"
	"google.golang.org/api/option"
	"google.golang.org/api/option/internaloption"
	grpctransport "google.golang.org/api/transport/grpc"
	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
)

// WithClientOptions passes options, such as credentials or an endpoint, to each of
// Google's clients that the engine makes. They override the engine's own. Other
// backends ignore them.
func WithClientOptions(options ...option.ClientOption) store.Option {
	return store.WithEngineOption(clientOptions(slices.Clone(options)))
}

type clientOptions []option.ClientOption

func (clientOptions) Engine() string { return Engine{}.Name() }

// target is where a database is, and how to reach it.
type target struct {
	project, instance, name string
	emulator                string // host:port, or empty for Cloud Spanner

	role, requestTag, transactionTag string
	priority                         spannerpb.RequestOptions_Priority

	dial        func(ctx context.Context, network, address string) (net.Conn, error)
	tls         *tls.Config
	userOptions []option.ClientOption
}

func (t target) projectPath() string  { return "projects/" + t.project }
func (t target) instancePath() string { return t.projectPath() + "/instances/" + t.instance }
func (t target) path() string         { return t.instancePath() + "/databases/" + t.name }

func newTarget(config driver.Config, emulator string) (target, error) {
	t, err := parseURL(config.URL, emulator)
	t.dial, t.tls = config.Dial, config.TLS
	for _, given := range config.Options {
		if options, ok := given.(clientOptions); ok {
			t.userOptions = append(t.userOptions, options...)
		}
	}
	if slices.Contains(t.userOptions, nil) {
		return target{}, errors.New("WithClientOptions was given a nil option")
	}
	return t, err
}

var (
	databasePath   = regexp.MustCompile(`^projects/([^/]+)/instances/([^/]+)/databases/([\w-]+)/?$`)
	emulatorScheme = regexp.MustCompile(`^(https?://|passthrough:///)`)
)

func parseURL(raw, emulator string) (target, error) {
	path, query, _ := strings.Cut(strings.TrimLeft(strings.TrimPrefix(raw, "spanner:"), "/"), "?")
	parts := databasePath.FindStringSubmatch(path)
	if parts == nil {
		return target{}, errors.New("a Spanner URL has the form spanner://projects/P/instances/I/databases/D")
	}
	params, err := url.ParseQuery(query)
	take := func(name string) string {
		defer params.Del(name)
		return params.Get(name)
	}
	t := target{
		project: parts[1], instance: parts[2], name: parts[3],
		role: take("role"), requestTag: take("request_tag"), transactionTag: take("transaction_tag"),
	}
	host, priority := take("emulator_host"), take("priority")
	t.emulator = emulatorScheme.ReplaceAllString(cmp.Or(host, emulator), "")
	t.priority = spannerpb.RequestOptions_Priority(spannerpb.RequestOptions_Priority_value["PRIORITY_"+strings.ToUpper(priority)])
	switch {
	case err != nil || len(params) > 0:
		return target{}, errors.New("the only parameters of a Spanner URL are role, priority, request_tag, transaction_tag, emulator_host, " +
			"pool_max_conns and statement_cache; credentials and an endpoint go in spanner.WithClientOptions")
	case priority != "" && t.priority == spannerpb.RequestOptions_PRIORITY_UNSPECIFIED:
		return target{}, errors.New("the URL's priority must be low, medium or high")
	case host != "" && emulator == "":
		// Only the variable stops Google's client from looking for a metadata server.
		return target{}, errors.New("emulator_host overrides SPANNER_EMULATOR_HOST, which must be set too")
	}
	return t, nil
}

// noTimeout lifts the timeout that Google's clients give a call whose context has none.
func noTimeout() []gax.CallOption { return []gax.CallOption{gax.WithTimeout(0)} }

func (t target) newClient(ctx context.Context) (*spanner.Client, error) {
	config := spanner.ClientConfig{
		DatabaseRole:       t.role,
		TransactionOptions: spanner.TransactionOptions{CommitPriority: t.priority, TransactionTag: t.transactionTag},
		CallOptions: &spannerapi.CallOptions{
			CreateSession: noTimeout(), BeginTransaction: noTimeout(), Commit: noTimeout(),
			ExecuteSql: noTimeout(), ExecuteBatchDml: noTimeout(), Read: noTimeout(), PartitionQuery: noTimeout(), PartitionRead: noTimeout(),
		},
		DisableNativeMetrics: true,
		Logger:               log.New(io.Discard, "", 0),
	}
	return connect(ctx, t, func(ctx context.Context, options ...option.ClientOption) (*spanner.Client, error) {
		return spanner.NewClientWithConfig(ctx, t.path(), config, options...)
	})
}

// connect makes one of Google's clients.
func connect[C any](ctx context.Context, t target, newClient func(context.Context, ...option.ClientOption) (*C, error)) (client *C, err error) {
	ctx = context.WithoutCancel(ctx) // The client's credentials keep it, to refresh their tokens.
	options, err := t.options(ctx)
	if err == nil {
		client, err = newClient(ctx, options...)
	}
	if err != nil {
		detail := fmt.Sprintf("set up Google credentials, or SPANNER_EMULATOR_HOST for an emulator: %v", err)
		return nil, &faultError{Fault: driver.Fault{Code: driver.Unreachable, Detail: detail}, cause: err}
	}
	return client, nil
}

func (t target) options(ctx context.Context) ([]option.ClientOption, error) {
	var options []option.ClientOption
	for _, dialOption := range t.dialOptions() {
		options = append(options, option.WithGRPCDialOption(dialOption))
	}
	if t.emulator == "" {
		return append(options, t.userOptions...), nil
	}
	options = slices.Concat(options, []option.ClientOption{option.WithEndpoint("passthrough:///" + t.emulator), option.WithGRPCConnectionPool(1)}, t.userOptions)
	if t.tls == nil {
		// A program's credentials must not stop it from running on a plain emulator.
		return append(options, option.WithoutAuthentication(), internaloption.SkipDialSettingsValidation()), nil
	}
	// Google's clients send an emulator no credentials, so the connection is made here,
	// with those that were given. Default ones are never looked for.
	options = append(spannerapi.DefaultClientOptions(), options...)
	conn, err := grpctransport.Dial(ctx, append(options, option.WithoutAuthentication())...)
	if err != nil && strings.Contains(err.Error(), "WithoutAuthentication is incompatible") {
		conn, err = grpctransport.Dial(ctx, options...)
	}
	return []option.ClientOption{option.WithGRPCConn(conn)}, err
}

func (t target) dialOptions() []grpc.DialOption {
	// By default gRPC waits up to two minutes before it tries a lost server again.
	reconnect := backoff.DefaultConfig
	reconnect.BaseDelay, reconnect.MaxDelay = 50*time.Millisecond, time.Second
	options := []grpc.DialOption{
		grpc.WithConnectParams(grpc.ConnectParams{Backoff: reconnect, MinConnectTimeout: 20 * time.Second}),
		grpc.WithChainUnaryInterceptor(t.interceptUnary),
		grpc.WithChainStreamInterceptor(t.interceptStream),
	}
	if t.dial != nil {
		options = append(options, grpc.WithContextDialer(func(ctx context.Context, address string) (net.Conn, error) {
			return t.dial(ctx, "tcp", address)
		}))
	}
	switch {
	case t.tls != nil:
		options = append(options, grpc.WithTransportCredentials(credentials.NewTLS(t.tls)))
	case t.emulator != "":
		options = append(options, grpc.WithTransportCredentials(insecure.NewCredentials()))
	}
	return options
}

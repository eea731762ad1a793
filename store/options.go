package store

import (
	"context"
	"crypto/tls"
	"log/slog"
	"net"
	"time"

	"go.opentelemetry.io/otel/metric"
	"go.opentelemetry.io/otel/trace"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store/driver"
)

const defaultRetryBudget = 30 * time.Second

// Option changes how a store is opened. One that means nothing to the URL's backend,
// such as a password for SQLite, is ignored, so that the URL alone picks the backend.
type Option func(*settings)

type settings struct {
	clock       func() time.Time
	retryBudget time.Duration
	slowCall    time.Duration
	logger      *slog.Logger
	tracers     trace.TracerProvider
	meters      metric.MeterProvider
	notFound    []notFoundError
	advise      func(Advice)
	replicas    []string

	password      func(context.Context) (string, error)
	dial          func(ctx context.Context, network, address string) (net.Conn, error)
	tls           *tls.Config
	connLifetime  time.Duration
	engineOptions []driver.Option
	addedEngines  []driver.Engine

	moveTo      string
	moveOptions []Option
}

func newSettings(options []Option) settings {
	s := settings{retryBudget: defaultRetryBudget, slowCall: 500 * time.Millisecond}
	s.apply(options)
	if s.clock == nil {
		s.clock = time.Now
	}
	return s
}

func (s *settings) apply(options []Option) {
	for _, option := range options {
		if option != nil {
			option(s)
		}
	}
}

// configure hands the engine the settings that concern it.
func (s *settings) configure(config *driver.Config, engine driver.Engine) {
	config.OnStatement = statementLog(s.logger, backends.Of(engine))
	config.Password, config.Dial, config.TLS, config.ConnLifetime = s.password, s.dial, s.tls, s.connLifetime
	for _, option := range s.engineOptions {
		if option != nil && (option.Engine() == engine.Name() || option.Engine() == backends.Of(engine)) {
			config.Options = append(config.Options, option)
		}
	}
}

// WithPassword asks for the password at each new connection to MySQL or PostgreSQL,
// in place of the URL's: for IAM tokens and secrets that rotate. Several connections
// may ask at once.
func WithPassword(password func(ctx context.Context) (string, error)) Option {
	return func(s *settings) { s.password = password }
}

// WithDialer opens each connection to the server with dial: for Cloud SQL connectors
// and tunnels. It gets the URL's address as written, with no name looked up.
func WithDialer(dial func(ctx context.Context, network, address string) (net.Conn, error)) Option {
	return func(s *settings) { s.dial = dial }
}

// WithTLS requires TLS with this configuration, whatever the URL says. An empty
// ServerName stands for the URL's host.
func WithTLS(config *tls.Config) Option {
	return func(s *settings) { s.tls = config }
}

// WithConnLifetime sets the most time that a connection to MySQL or PostgreSQL is
// reused for. Each is closed up to a fifth sooner, so that they are not all renewed
// at once. The default is 30 minutes.
func WithConnLifetime(lifetime time.Duration) Option {
	return func(s *settings) { s.connLifetime = lifetime }
}

// WithEngineOption passes a setting to the engine that it names. An engine's package
// builds its own options on it.
func WithEngineOption(option driver.Option) Option {
	return func(s *settings) { s.engineOptions = append(s.engineOptions, option) }
}

// WithRetryBudget sets how long a call goes on retrying after its first conflict,
// how long it queues for an engine's only writer, and how long it waits for a
// connection while none makes progress. The default is 30 seconds.
func WithRetryBudget(budget time.Duration) Option {
	return func(s *settings) { s.retryBudget = budget }
}

// WithClock gives the time for fields tagged created and updated, in place of [time.Now].
// A call that writes one asks once. Several calls may ask at once.
func WithClock(now func() time.Time) Option {
	return func(s *settings) { s.clock = now }
}

// WithLogger logs statements at Debug, retries at Info and slow calls at Warn.
// No record holds a row value or a password.
func WithLogger(logger *slog.Logger) Option {
	return func(s *settings) { s.logger = logger }
}

// WithSlowThreshold sets how long a call may take before it is logged as slow.
// The default is half a second.
func WithSlowThreshold(threshold time.Duration) Option {
	return func(s *settings) { s.slowCall = threshold }
}

// WithTracerProvider records an OpenTelemetry span for each call and transaction.
func WithTracerProvider(provider trace.TracerProvider) Option {
	return func(s *settings) { s.tracers = provider }
}

// WithMeterProvider records OpenTelemetry metrics: the duration of calls, the
// attempts of transactions, and the use of the connection pool.
func WithMeterProvider(provider metric.MeterProvider) Option {
	return func(s *settings) { s.meters = provider }
}

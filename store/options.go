package store

import (
	"log/slog"
	"time"

	"go.opentelemetry.io/otel/metric"
	"go.opentelemetry.io/otel/trace"
)

// Option changes how a store is opened.
type Option func(*settings)

type settings struct {
	retryBudget time.Duration
	slowCall    time.Duration
	logger      *slog.Logger
	tracers     trace.TracerProvider
	meters      metric.MeterProvider
}

func newSettings(options []Option) settings {
	s := settings{retryBudget: 30 * time.Second, slowCall: 500 * time.Millisecond}
	for _, option := range options {
		if option != nil {
			option(&s)
		}
	}
	return s
}

// WithRetryBudget sets how long a call goes on retrying after its first conflict,
// and how long it queues for an engine's only writer. The default is 30 seconds.
func WithRetryBudget(budget time.Duration) Option {
	return func(s *settings) { s.retryBudget = budget }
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

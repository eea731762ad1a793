package store_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/google/go-cmp/cmp"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/metric/metricdata"
	"go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"

	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/memory"
	"github.com/isostore/isostore/store/sqlite"
	"github.com/isostore/isostore/store/value"
)

type word struct{ Text string }

var errConflict = errors.New("conflict")

// conflicting is an engine whose driver takes errConflict for a deadlock.
type conflicting struct{ driver.Engine }

func (e conflicting) Open(ctx context.Context, config driver.Config) (driver.Driver, error) {
	d, err := e.Engine.Open(ctx, config)
	return conflictingDriver{d, d.(driver.Pooled)}, err
}

type conflictingDriver struct {
	driver.Driver
	driver.Pooled
}

func (d conflictingDriver) Classify(err error) driver.Fault {
	if errors.Is(err, errConflict) {
		return driver.Fault{Code: driver.Conflict}
	}
	return d.Driver.Classify(err)
}

func openWords(t *testing.T, url string, options ...store.Option) (*store.DB, store.BaseRepository[word, string]) {
	tables := []*driver.Table{{Name: "words", Entity: "Word", Key: []int{0}, Columns: []driver.Column{{Name: "text", Field: "Text", Kind: value.KindString, Size: 64}}}}
	files := fstest.MapFS{"sqlite/migrations/00001_init.sql": {Data: []byte(ddl.Create("sqlite", tables))}}
	db, err := store.Open(t.Context(), url, store.Schema{Tables: tables, Migrations: files}, []driver.Engine{conflicting{sqlite.Engine{}}, memory.Engine{}}, options...)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = db.Close() })
	if err := db.Migrate(t.Context()); err != nil {
		t.Fatal(err)
	}
	return db, store.NewBaseRepository(db, &store.Mapping[word, string]{
		Table:  tables[0],
		Key:    func(text string) value.Row { return value.Row{value.String(text)} },
		Encode: func(w *word) store.Record { return store.Record{Row: value.Row{value.String(w.Text)}} },
		Decode: func(r store.Record) (*word, error) { return &word{r.Row[0].Text()}, nil },
	})
}

// exercise makes a Create, and a transaction that meets a conflict and then a duplicate.
func exercise(t *testing.T, options ...store.Option) {
	db, words := openWords(t, "sqlite::memory:?pool_max_conns=3", options...)
	if err := words.Create(t.Context(), &word{"secret"}); err != nil {
		t.Fatal(err)
	}
	attempts := 0
	err := db.RWTx(t.Context(), func(ctx context.Context) error {
		if attempts++; attempts == 1 {
			return db.Do(ctx, "Exec", true, func(context.Context, driver.Session) error { return errConflict })
		}
		return fmt.Errorf("the word secret: %w", words.Create(ctx, &word{"secret"}))
	})
	if !errors.Is(err, store.ErrDuplicateKey) {
		t.Fatalf("got %v, want ErrDuplicateKey", err)
	}
}

func spelled(attributes ...attribute.KeyValue) string {
	set := attribute.NewSet(attributes...)
	return set.Encoded(attribute.DefaultEncoder())
}

func TestSpans(t *testing.T) {
	exporter := tracetest.NewInMemoryExporter()
	exercise(t, store.WithTracerProvider(trace.NewTracerProvider(trace.WithSyncer(exporter))))
	spans := exporter.GetSpans()
	var got []string
	for _, span := range spans {
		nested := span.Parent.SpanID() == spans[len(spans)-1].SpanContext.SpanID()
		got = append(got, fmt.Sprintf("%s (%v, %v%s, nested %v) %s", span.Name, span.SpanKind, span.Status.Code, span.Status.Description, nested, spelled(span.Attributes...)))
	}
	want := []string{
		"Migrate (client, Unset, nested false) db.operation.name=Migrate,db.system.name=sqlite",
		"Create words (client, Unset, nested false) db.collection.name=words,db.operation.name=Create,db.system.name=sqlite",
		"Exec (client, Erroraborted, nested true) db.operation.name=Exec,db.system.name=sqlite,error.type=aborted",
		"Create words (client, Errorduplicate_key, nested true) db.collection.name=words,db.operation.name=Create,db.system.name=sqlite,error.type=duplicate_key",
		"RWTx (client, Errorduplicate_key, nested false) db.operation.name=RWTx,db.system.name=sqlite,error.type=duplicate_key,isostore.transaction.attempts=2",
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("spans (-want +got):\n%s", diff)
	}
}

func TestSpansHoldNoValueOfASpec(t *testing.T) {
	exporter := tracetest.NewInMemoryExporter()
	_, words := openWords(t, "sqlite::memory:", store.WithTracerProvider(trace.NewTracerProvider(trace.WithSyncer(exporter))))
	exporter.Reset()
	text := store.NewStringField[word](0, value.String[string])
	for _, spec := range []store.Spec[word]{text.Eq("secret"), text.Contains("secret\x00")} {
		_, _ = words.List(t.Context(), store.Listing[word]{Where: spec})
		_, _ = words.UpdateWhere(t.Context(), spec, text.Set("secret"))
		_, _ = words.DeleteWhere(t.Context(), spec)
	}
	if spans, err := json.Marshal(exporter.GetSpans()); err != nil || len(exporter.GetSpans()) != 6 || bytes.Contains(spans, []byte("secret")) {
		t.Errorf("want six spans with no value, got %s, %v", spans, err)
	}
}

func TestMetrics(t *testing.T) {
	reader := metric.NewManualReader()
	exercise(t, store.WithMeterProvider(metric.NewMeterProvider(metric.WithReader(reader))))
	var collected metricdata.ResourceMetrics
	if err := reader.Collect(t.Context(), &collected); err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, m := range collected.ScopeMetrics[0].Metrics {
		add := func(attributes attribute.Set, n int64) {
			got = append(got, fmt.Sprintf("%s{%s} %d", m.Name, spelled(attributes.ToSlice()...), n))
		}
		switch data := m.Data.(type) {
		case metricdata.Histogram[float64]:
			for _, point := range data.DataPoints {
				add(point.Attributes, int64(point.Count))
			}
		case metricdata.Histogram[int64]:
			for _, point := range data.DataPoints {
				add(point.Attributes, point.Sum)
			}
		case metricdata.Sum[int64]:
			for _, point := range data.DataPoints {
				add(point.Attributes, point.Value)
			}
		}
	}
	for _, want := range []string{
		"db.client.operation.duration{db.collection.name=words,db.operation.name=Create,db.system.name=sqlite} 1",
		"db.client.operation.duration{db.collection.name=words,db.operation.name=Create,db.system.name=sqlite,error.type=duplicate_key} 1",
		"isostore.transaction.attempts{db.operation.name=RWTx,db.system.name=sqlite} 2",
		"db.client.connection.count{db.client.connection.pool.name=sqlite,db.client.connection.state=idle} 1",
		"db.client.connection.count{db.client.connection.pool.name=sqlite,db.client.connection.state=used} 0",
		"db.client.connection.max{db.client.connection.pool.name=sqlite} 3",
	} {
		if !slices.Contains(got, want) {
			t.Errorf("no %s among:\n%s", want, strings.Join(got, "\n"))
		}
	}
}

func TestLogs(t *testing.T) {
	var out bytes.Buffer
	logger := slog.New(slog.NewTextHandler(&out, &slog.HandlerOptions{Level: slog.LevelDebug}))
	exercise(t, store.WithLogger(logger), store.WithSlowThreshold(0))
	for _, want := range []string{
		"level=DEBUG msg=\"isostore: statement\" db.system.name=sqlite db.query.text=\"INSERT INTO `words` (`text`) VALUES (?)\"",
		`level=INFO msg="isostore: retrying after a conflict" db.system.name=sqlite db.operation.name=RWTx attempt=1 wait=`,
		`level=WARN msg="isostore: slow call" db.system.name=sqlite db.operation.name=Create db.collection.name=words duration=`,
	} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("no %s in:\n%s", want, &out)
		}
	}
	if strings.Contains(out.String(), "secret") {
		t.Errorf("a value is in the log:\n%s", &out)
	}
}

// Do passes through all that observes a call, and through nothing else.
func TestUnobservedCallsAllocateNothing(t *testing.T) {
	db, _ := openWords(t, "memory:")
	ctx := t.Context()
	allocations := testing.AllocsPerRun(100, func() {
		if err := db.Do(ctx, "Query", false, func(context.Context, driver.Session) error { return nil }); err != nil {
			t.Fatal(err)
		}
	})
	if allocations != 0 {
		t.Errorf("got %v allocations a call, want 0", allocations)
	}
}

package store_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"strings"
	"testing"

	"go.opentelemetry.io/otel/sdk/trace"
	"go.opentelemetry.io/otel/sdk/trace/tracetest"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/memory"
	"github.com/isostore/isostore/store/value"
)

var selectedText = store.Named(store.NewStringField[word](0, value.String[string]), "Text", func(v value.Value) (string, error) { return v.Text(), nil })

func TestSelectIsTracedAndLoggedWithNoValue(t *testing.T) {
	var log bytes.Buffer
	exporter := tracetest.NewInMemoryExporter()
	_, words := openWords(t, "sqlite::memory:", store.WithTracerProvider(trace.NewTracerProvider(trace.WithSyncer(exporter))),
		store.WithLogger(slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug}))))
	exporter.Reset()
	query := store.Selection[word]{Terms: []store.Term[word]{selectedText.Max()}, Where: selectedText.Ne("secret"), Having: selectedText.Min().Ne("secret")}
	if _, err := words.Select(t.Context(), query); err != nil {
		t.Fatal(err)
	}
	query.Having = selectedText.Eq("secret")
	if _, err := words.Select(t.Context(), query); !errors.Is(err, store.ErrInvalid) || strings.Contains(err.Error(), "secret") {
		t.Errorf("got %v, want ErrInvalid with no value", err)
	}

	spans := exporter.GetSpans()
	text, err := json.Marshal(spans)
	if err != nil || len(spans) != 2 || spans[0].Name != "Select words" || spans[1].Status.Description != "invalid" || bytes.Contains(text, []byte("secret")) {
		t.Errorf("want two spans of Select, the second invalid, with no value; got %s, %v", text, err)
	}
	if !strings.Contains(log.String(), "MAX(") || strings.Contains(log.String(), "secret") {
		t.Errorf("want the statement with no value, got %s", &log)
	}
}

// firstEngine has a driver that knows only version 1 of the statements.
type firstEngine struct{ memory.Engine }

func (e firstEngine) Open(ctx context.Context, config driver.Config) (driver.Driver, error) {
	d, err := e.Engine.Open(ctx, config)
	return firstDriver{d}, err
}

type firstDriver struct{ driver.Driver }

func (firstDriver) Version() int { return 1 }

func TestAnOldEngineIsGivenNoSelect(t *testing.T) {
	table := &driver.Table{Name: "words", Entity: "Word", Key: []int{0}, Columns: []driver.Column{{Name: "text", Field: "Text", Kind: value.KindString, Size: 64}}}
	db, err := store.Open(t.Context(), "memory:", store.Schema{Tables: []*driver.Table{table}}, []driver.Engine{firstEngine{}})
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	words := store.NewBaseRepository(db, &store.Mapping[word, string]{Table: table})
	for _, term := range []store.Term[word]{selectedText, store.Count[word]()} {
		_, err := words.Select(t.Context(), store.Selection[word]{Terms: []store.Term[word]{term}})
		if !errors.Is(err, store.ErrInvalid) || !strings.Contains(err.Error(), "driver.Versioned") {
			t.Errorf("%s: got %v, want ErrInvalid with the remedy", term, err)
		}
	}
}

package harness

import (
	"errors"
	"slices"

	"github.com/google/go-cmp/cmp"

	"github.com/isostore/isostore/store"
)

// OK ends the case if err is not nil.
func (t *T) OK(err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("unexpected error: %v", err)
	}
}

// Is fails the case unless err matches want. A nil want asks for no error.
func (t *T) Is(what string, err, want error) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Errorf("%s: got the error %v, want %v", what, err, want)
	}
}

// Blames fails the case unless err matches want and names exactly the fields.
func (t *T) Blames(what string, err, want error, fields ...string) {
	t.Helper()
	if described, ok := errors.AsType[*store.Error](err); !ok || !errors.Is(err, want) {
		t.Errorf("%s: got the error %v, want a *store.Error that is %v", what, err, want)
	} else if !slices.Equal(described.Fields, fields) {
		t.Errorf("%s: the error blames the fields %q, want %q: %v", what, described.Fields, fields, err)
	}
}

// True fails the case unless the claim holds.
func (t *T) True(claim string, holds bool) {
	t.Helper()
	if !holds {
		t.Errorf("it is not true that %s", claim)
	}
}

// Equal fails the case unless got is want. Nil and empty slices differ.
func Equal[V any](t *T, what string, got, want V) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%.4000s", what, diff)
	}
}

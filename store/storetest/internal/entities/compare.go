package entities

import (
	"errors"
	"fmt"
	"reflect"
	"slices"

	"github.com/google/go-cmp/cmp"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/internal/dynamic"
)

// read is one way to answer a query.
type read[M any] func() ([]*M, error)

// compareReads says how a hand-written read differs from the standard one, if it does.
func compareReads[M, K any](mapping *store.Mapping[M, K], standard, handWritten read[M]) error {
	want, wantErr := standard()
	got, gotErr := handWritten()
	if (wantErr == nil) != (gotErr == nil) || !slices.Equal(kindsOf(gotErr), kindsOf(wantErr)) {
		return fmt.Errorf("it gave the error %s, and the standard method %s", fmt.Sprint(gotErr), fmt.Sprint(wantErr))
	}
	if wantErr != nil || reflect.DeepEqual(got, want) {
		return nil
	}
	show := func(models []*M) string {
		return dynamic.ShowAll(dynamic.Steady(mapping.Table, storedAll(mapping, models)))
	}
	if diff := cmp.Diff(show(want), show(got)); diff != "" {
		return fmt.Errorf("it gave other rows (-standard +hand-written):\n%.4000s", diff)
	}
	// A Reconstitute function may put the time, or a function, in a field that is not stored.
	if again, err := standard(); err == nil && !reflect.DeepEqual(again, want) {
		return nil
	}
	return errors.New("it gave the same rows as the standard method, but with another ReadonlyReference, or nil for an empty list")
}

func kindsOf(err error) []error {
	return slices.DeleteFunc([]error{
		store.ErrNotFound, store.ErrInvalid, store.ErrInvalidID, store.ErrLimit, store.ErrDuplicateKey, store.ErrForeignKey,
		store.ErrReadOnly, store.ErrTxDone, store.ErrAborted, store.ErrUnavailable,
	}, func(kind error) bool { return !errors.Is(err, kind) })
}

func storedAll[M, K any](mapping *store.Mapping[M, K], models []*M) []*dynamic.Aggregate {
	stored := make([]*dynamic.Aggregate, len(models))
	for i, m := range models {
		if m != nil {
			stored[i] = dynamic.FromRecord(mapping.Table, mapping.Encode(m))
		}
	}
	return stored
}

// listingOf returns the same query for the entity's Go type.
func listingOf[M any](query store.Listing[dynamic.Aggregate]) store.Listing[M] {
	typed := store.Listing[M]{Options: query.Options, Filters: query.Filters, Where: store.Spec[M](query.Where)}
	for _, order := range slices.Concat(query.SortKey, query.OrderBy) {
		typed.OrderBy = append(typed.OrderBy, store.Order[M](order))
	}
	return typed
}

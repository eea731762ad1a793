package main

import (
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/isostore/isostore/store/storetest/testserver"
)

const wantTour = `.
  Emma     5 in stock, 0 sold
  Ulysses  1 in stock, 0 sold
  Balance  100.00 EUR

Checkout of 2 x Emma and 1 x Ulysses: committed, for 39.90 EUR.
  Emma     3 in stock, 2 sold
  Ulysses  0 in stock, 1 sold
  Balance  60.10 EUR

Checkout of 2 x Emma and 1 x Ulysses: rolled back (out of stock: Ulysses).
  Emma     3 in stock, 2 sold
  Ulysses  0 in stock, 1 sold
  Balance  60.10 EUR
`

func TestTourIsTheSameOnEveryBackendAndEveryRun(t *testing.T) {
	for _, backend := range testserver.Backends(t) {
		t.Run(backend, func(t *testing.T) {
			t.Parallel()
			url := testserver.Use(t, backend).NewDatabase(t)
			for range 2 {
				var out strings.Builder
				if err := run(t.Context(), url, &out); err != nil {
					t.Fatal(err)
				}
				if diff := cmp.Diff("A bookshop on "+backend+wantTour, out.String()); diff != "" {
					t.Errorf("output (-want +got):\n%s", diff)
				}
			}
		})
	}
}

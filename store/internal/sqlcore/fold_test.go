package sqlcore_test

import (
	"strings"
	"testing"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/value"
)

// Every place in these texts starts to match, and MySQL searches them in windows of 300,000.
func TestFoldSpecsSearchAllOfTheLongestText(t *testing.T) {
	onSQLEngines(t, func(t *testing.T, f *fixture) {
		places := []int{0, 299_999, store.MaxValueBytes - 3}
		for n, place := range places {
			row := item(n)
			(*row)[note] = value.String(strings.Repeat("A", place) + "ABC" + strings.Repeat("A", store.MaxValueBytes-3-place))
			must(t, f.items.Create(t.Context(), row))
		}
		is, longest := textField(note), strings.Repeat("a", store.MaxFoldLength)
		for spec, want := range map[store.Spec[value.Row]]int{
			is.ContainsFold("abc"): len(places), is.ContainsFold("ac").Not(): len(places),
			is.ContainsFold("abc" + longest[3:]): len(places) - 1, is.HasSuffixFold(longest[2:] + "bc"): 1,
			is.HasPrefixFold("abc"): 1, is.EqFold("aa"): 0,
		} {
			if n, err := f.items.Count(t.Context(), store.Listing[value.Row]{Where: spec}); err != nil || n != uint64(want) {
				t.Errorf("%v: got %d, %v; want %d", spec, n, err, want)
			}
		}
	})
}

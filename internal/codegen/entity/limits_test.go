package entity

import (
	"fmt"
	"strings"
	"testing"

	"golang.org/x/tools/txtar"
)

// Spanner counts the table's key among the 16 columns of a unique index.
func TestAUniqueIndexTooWideForSpannerIsAWarning(t *testing.T) {
	var names []string
	for i := range 15 {
		names = append(names, fmt.Sprint("F", i))
	}
	fifteen := strings.Join(names, ",")
	for fields, warns := range map[string]bool{fifteen: false, fifteen + ",ID": false, fifteen + ",Last": true} {
		source := fmt.Sprintf("package model\n//isostore:entity\n//isostore:unique %s\ntype Wide struct {\nID, Last, %s int64\n}", fields, fifteen)
		model, err := load(t, txtar.File{Name: "wide.go", Data: []byte(source)})
		if err != nil {
			t.Fatal(err)
		}
		got := strings.Join(model.Warnings, "\n")
		if warned := strings.HasPrefix(got, "wide.go:3: ") && strings.Contains(got, "17 columns with the key"); warned != warns || !warns && got != "" {
			t.Errorf("unique %s: got the warnings %q", fields, got)
		}
	}
}

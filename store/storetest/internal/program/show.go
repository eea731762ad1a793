package program

import (
	"fmt"
	"reflect"
	"regexp"
	"strings"

	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/storetest/internal/dynamic"
	"github.com/isostore/isostore/store/storetest/internal/oracle"
)

func showRecord(r *oracle.Record) string {
	if r == nil {
		return "nil"
	}
	parts := []string{(&model{Row: r.Row, Owned: r.Owned}).String()}
	for i, related := range r.Related {
		if len(related) > 0 {
			parts = append(parts, fmt.Sprintf("related%d[%s]", i, strings.Join(each(related, showRecord), " ")))
		}
	}
	return strings.Join(parts, " ")
}

func showRecords(records []*oracle.Record) string {
	return strings.Join(each(records, showRecord), "\n")
}

func showQuery(t *driver.Table, q oracle.Query) (text string) {
	for _, f := range q.Filters {
		text += t.Columns[f.Column].Field + "=" + dynamic.Show(f.Value) + " "
	}
	if q.OrFail {
		text += "OrFail "
	}
	q.Filters = nil
	return text + showFields(listingOf(q))
}

// showFields spells the fields of a query that are set.
func showFields(query any) string {
	var set []string
	for field, v := range reflect.ValueOf(query).Fields() {
		switch n, isNumber := reflect.TypeAssert[null.Uint64](v); {
		case v.IsZero():
		case isNumber:
			set = append(set, fmt.Sprintf("%s: %d", field.Name, n.Uint64))
		case field.Name == "Options":
			set = append(set, strings.Trim(showFields(v.Interface()), "{}"))
		default:
			set = append(set, fmt.Sprintf("%s: %v", field.Name, v))
		}
	}
	return "{" + strings.Join(set, ", ") + "}"
}

var longWord = regexp.MustCompile(`(\S{160})\S{40,}`)

// list spells a program, one step a line.
func list(steps []step, indent string) string {
	var text strings.Builder
	for _, s := range steps {
		line := strings.ReplaceAll(longWord.ReplaceAllString(s.text, "$1..."), "\n", "\n"+indent+"    ")
		fmt.Fprintf(&text, "%s%s\n%s", indent, line, list(s.body, indent+"  | "))
	}
	return text.String()
}

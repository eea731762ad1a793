package render

import (
	sqldriver "database/sql/driver"
	"fmt"
	"testing"

	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// The conformance suite tests what the real dialects mean. This one shows where each part of a dialect goes.
func testDialect() *Dialect {
	return &Dialect{
		Quote: '"', Parameter: "$", Alias: "t", NullsLargest: true, NeedsWhere: true,
		Decimal: "exact({value})", AddDecimal: "add({column}, {value})", HasSuffix: "right({column}, {length}) = {value}",
		Select: func(k *kinds.Kind) string {
			if k.Kind == value.KindDecimal {
				return "text({column})"
			}
			return ""
		},
		LockHints: map[driver.Lock]string{driver.ForUpdate: "HINT "}, LockClauses: map[driver.Lock]string{driver.ForUpdate: " CLAUSE"},
		Argument: func(_ value.Kind, v value.Value) sqldriver.Value {
			if v.Kind() == value.KindInt {
				return v.Int()
			}
			return v.Text()
		},
		List: (*Statement).Placeholders, Rows: (*Statement).Values,
	}
}

func TestStatements(t *testing.T) {
	table := &driver.Table{Name: `a"b`, Key: []int{0}, Columns: []driver.Column{
		{Name: "id", Kind: value.KindString}, {Name: "price", Kind: value.KindDecimal, Nullable: true},
	}}
	heads, price := HeadsOf(testDialect(), table), value.Parse(value.KindDecimal, "1.5")
	ids := []value.Value{value.String("x"), value.String("y"), value.String("z")}
	for want, write := range map[string]func(*Statement){
		`HINT SELECT t."id", text(t."price") FROM "a""b" AS t WHERE NOT (right(t."id", $1) = $2) ORDER BY t."price" DESC NULLS LAST, t."id" LIMIT $3 OFFSET $4 CLAUSE [2 é' 7 9223372036854775800]`: func(s *Statement) {
			s.Select(heads, &driver.Query{
				Table: table, Where: driver.Cond{Op: driver.NotHasSuffix, Value: value.String("é'")},
				OrderBy: []driver.Order{{Column: 1, Desc: true}, {}}, Offset: 9223372036854775800, Lock: driver.ForUpdate,
			})
		},
		`SELECT COUNT(*) FROM "a""b" AS t WHERE t."id" IN ($1, $2, $3, $4) OR (t."price" < exact($5) AND t."id" <> t."id") [x y z z 1.5]`: func(s *Statement) {
			s.Count(table, &driver.Cond{Op: driver.Or, Conds: []driver.Cond{
				{Op: driver.In, Values: ids}, {Conds: []driver.Cond{{Op: driver.Lt, Column: 1, Value: price}, {Op: driver.Ne}}},
			}})
		},
		`INSERT INTO "a""b" ("id", "price") VALUES ($1, $2) [x 1.5]`: func(s *Statement) { s.Insert(heads, table, []value.Row{{ids[0], price}}) },
		`UPDATE "a""b" AS t SET t."price" = add(t."price", exact($1)) WHERE 1 = 1 [1.5]`: func(s *Statement) {
			s.Update(table, &driver.Cond{}, []driver.Assignment{{Column: 1, Value: price, Add: true}})
		},
	} {
		s := New(testDialect())
		write(&s)
		var args []sqldriver.Value
		for _, arg := range s.Args {
			args = append(args, arg.Value)
		}
		if got := fmt.Sprintf("%s %v", s.Text, args); got != want || s.Err != nil {
			t.Errorf("got  %s, %v\nwant %s", got, s.Err, want)
		}
	}

	s := New(testDialect())
	if s.Delete(table, &driver.Cond{Conds: []driver.Cond{{Op: 200}}}); s.Err == nil {
		t.Errorf("an unknown operator was rendered as %s", s.Text)
	}
}

// An invalid value holds its reason as text, which must not be sent in its place.
func TestWhatHasNoFormIsRefused(t *testing.T) {
	table := &driver.Table{Name: "t", Columns: []driver.Column{{Name: "known", Kind: value.KindString}, {Name: "unknown", Kind: 200}}}
	for name, cond := range map[string]driver.Cond{
		"an invalid operand":      {Op: driver.Eq, Value: value.Invalid("is bad")},
		"an invalid list element": {Op: driver.In, Values: []value.Value{value.Invalid("is bad")}},
		"an unknown kind":         {Op: driver.Eq, Column: 1, Value: value.String("a")},
		"a list of such a kind":   {Op: driver.In, Column: 1, Values: []value.Value{value.String("a")}},
	} {
		dialect := testDialect()
		dialect.List = func(*Statement, *driver.Column, []value.Value) {}
		s := New(dialect)
		if s.Delete(table, &cond); s.Err == nil {
			t.Errorf("%s gave %s", name, s.Text)
		}
	}
}

package contract

import (
	"encoding/json"
	"fmt"
	"math"
	"testing"

	"github.com/shopspring/decimal"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/model"
	"github.com/isostore/isostore/store/storetest/internal/contract/internal/domain/repository"
)

func TestPrintsAsItIsWritten(t *testing.T) {
	s := sampleIs
	for want, v := range map[string]any{
		`Spec{}`:                        store.Spec[model.Sample]{},
		`String.Eq("a\n")`:              s.String.Eq("a\n"),
		`Int.Ne(1)`:                     s.Int.Ne(1),
		`Int.NotIn(1, 2)`:               s.Int.NotIn(1, 2),
		`Int.In()`:                      s.Int.In(),
		`OptInt.IsNotNull()`:            s.OptInt.IsNotNull(),
		`Int.NeField(ID)`:               s.Int.NeField(s.ID),
		`Int.Lt(1).Not()`:               s.Int.Lt(1).Not(),
		`String.EqFold("A").Not()`:      s.String.EqFold("A").Not(),
		`String.HasPrefix("%")`:         s.String.HasPrefix("%"),
		`Bytes.Eq("\x00\xff")`:          s.Bytes.Eq([]byte{0, 0xff}),
		`Decimal.Ge(1.5)`:               s.Decimal.Ge(decimal.New(15, -1)),
		`Time.Gt(2024-06-01T12:00:00Z)`: s.Time.Gt(noon),
		`Float.Eq(<a value that is NaN or infinite>)`:          s.Float.Eq(math.NaN()),
		`Bool.Eq(true).And(Int.Gt(1).Or(Float.Le(0.5)).Not())`: s.Bool.Eq(true).And(s.Int.Gt(1).Or(s.Float.Le(0.5)).Not()),
		`Author.Has(Name.Ne("x")).Not()`:                       repository.BookRel.Author.Has(authorIs.Name.Ne("x")).Not(),

		`Order{}`:           store.Order[model.Sample]{},
		`Int.Desc()`:        s.Int.Desc(),
		`String.AscFold()`:  s.String.AscFold(),
		`Author.Name.Asc()`: repository.BookRel.Author.By(authorIs.Name.Asc()),

		`Int`:                       s.Int,
		`Int.Sum()`:                 s.Int.Sum(),
		`{Int: 1, Int.Sum(): NULL}`: store.RowOf(s.Int.Cell(1), s.Int.Sum().NullCell()),
		`On(ID).Update(Int)`:        store.On(s.ID).Update(s.Int),

		`Assignment{}`:                          store.Assignment[model.Sample]{},
		`Int.Add(-1)`:                           s.Int.Add(-1),
		`OptInt.SetNull()`:                      s.OptInt.SetNull(),
		`Doc.Set({"tags":["a"],"counts":null})`: s.Doc.Set(model.Document{Tags: []string{"a"}}),
	} {
		for _, verb := range []string{"%v", "%+v", "%#v"} {
			if got := fmt.Sprintf(verb, v); got != want {
				t.Errorf("%s gave %s, want %s", verb, got, want)
			}
		}
	}
}

func TestQueriesAsJSON(t *testing.T) {
	text, err := json.Marshal(counterQuery{Where: counterIs.N.Gt(1), OrderBy: []store.Order[model.Counter]{counterIs.N.Desc()}})
	var got struct{ Where, OrderBy json.RawMessage }
	if err != nil || json.Unmarshal(text, &got) != nil || string(got.Where) != `{"text":"N.Gt(1)"}` || string(got.OrderBy) != `[{"text":"N.Desc()"}]` {
		t.Errorf("got %s, %v", text, err)
	}
}

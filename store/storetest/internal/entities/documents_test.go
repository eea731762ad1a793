package entities

import (
	"encoding/json"
	"errors"
	"math/big"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/shopspring/decimal"
	"github.com/volatiletech/null/v8"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

type (
	userID struct{ value string }
	tree   struct{ Children []*tree }
	oneWay int
	named  struct{ Name string }

	// upper converts itself both ways, refuses its zero, and loses the case.
	upper string
)

func (oneWay) MarshalText() ([]byte, error) { return []byte("x"), nil }

func (u upper) MarshalText() ([]byte, error) { return []byte(strings.ToUpper(string(u))), nil }

func (u *upper) UnmarshalText(text []byte) error {
	if *u = upper(text); *u == "" {
		return errors.New("empty")
	}
	return nil
}

func TestMadeUpDocuments(t *testing.T) {
	for _, sound := range []any{
		[]string{}, map[string]any{}, map[int][2]*float32{}, tree{}, time.Time{}, json.RawMessage{}, []byte{}, new(upper),
		struct {
			Price  decimal.Decimal
			Notes  []null.String
			Big    *big.Int
			Number json.Number
			At     *time.Time
			cache  int    `store:"-"`
			Secret string `json:"-" store:"-"`
		}{},
		struct {
			Code upper
			N    int
		}{},
	} {
		if err := madeUpRoundTrip(reflect.TypeOf(sound)); err != nil {
			t.Errorf("%T: %v", sound, err)
		}
	}
	for _, lossy := range []any{
		[]userID{{value: "a"}}, map[string]*struct{ By userID }{}, oneWay(0), struct{ at time.Time }{},
		struct {
			Price decimal.Decimal
			cents int
		}{},
		struct {
			Hash string `json:"-"`
		}{},
		struct {
			named
			Name string
		}{},
	} {
		if madeUpRoundTrip(reflect.TypeOf(lossy)) == nil {
			t.Errorf("%T passed", lossy)
		}
	}
}

type (
	ledger      struct{ state ledgerState }
	ledgerState struct {
		Code  upper          `store:"json"`
		Extra map[string]any `store:"json"`
		Lines []*struct {
			By userID `store:"column=by, json"`
		} `store:"owned"`
	}
)

func (l *ledger) State() ledgerState { return l.state }

func TestDocumentFaults(t *testing.T) {
	mapping := &store.Mapping[ledger, string]{
		Table:  &driver.Table{Entity: "Ledger"},
		Encode: func(l *ledger) store.Record { return store.Record{Row: value.Row{value.JSON(l.state)}} },
		Decode: func(r store.Record) (*ledger, error) {
			state, err := value.FromJSON[ledgerState](r.Row[0])
			return &ledger{state}, err
		},
	}
	var got []string
	for _, err := range documentFaults(mapping, []*ledger{
		{ledgerState{Code: "EUR", Extra: map[string]any{"n": 1, "list": []string{}}}}, {ledgerState{Code: "eur"}},
	}) {
		field, _, _ := strings.Cut(err.Error(), " is not read back")
		got = append(got, field)
	}
	if got, want := strings.Join(got, "; "), "Ledger.Lines.By; Ledger.Code of a sample"; got != want {
		t.Errorf("got faults of %s, want %s", got, want)
	}
}

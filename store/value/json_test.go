package value_test

import (
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/uuid"
	"pgregory.net/rapid"

	"github.com/isostore/isostore/store/value"
)

type (
	object = map[string]any
	oneWay struct{}
	chain  struct{ Next *chain }
	inner  struct{ N any }

	// wrapped decodes its own interfaces, as nullable.Type does.
	wrapped struct{ extra object }
)

func (oneWay) MarshalText() ([]byte, error) { return []byte("x"), nil }

func (w wrapped) MarshalJSON() ([]byte, error)     { return json.Marshal(w.extra) }
func (w *wrapped) UnmarshalJSON(text []byte) error { return json.Unmarshal(text, &w.extra) }

func TestJSONThatCouldNotBeReadIsInvalid(t *testing.T) {
	deep := &chain{}
	for range 10_001 {
		deep = &chain{deep}
	}
	for name, v := range map[string]value.Value{
		"an interface":          value.JSON(struct{ Main fmt.Stringer }{time.Second}),
		"it only marshals":      value.JSON([]*oneWay{{}}),
		"so do its keys":        value.JSON(map[oneWay]int{{}: 1}),
		"a private pointer":     value.JSON(struct{ *inner }{&inner{1}}),
		"too deep":              value.JSON(deep),
		"past any float":        value.JSON(object{"n": json.Number("1e999")}),
		"rounded by its type":   value.JSON(wrapped{object{"n": 1<<53 + 1}}),
		"a struct in an any":    value.StrictJSON(object{"by": []any{struct{ id string }{"ann"}}}),
		"a time in an any":      value.StrictJSON([]inner{{time.Now()}}),
		"a UUID in an any":      value.StrictJSON(object{"id": new(uuid.New())}),
		"bytes in an any":       value.StrictJSON[any]([]byte("x")),
		"int keys in an any":    value.StrictJSON[any](map[int]int{1: 1}),
		"bad UTF-8 in an any":   value.StrictJSON(object{"s": "\xff"}),
		"an any that is cyclic": value.StrictJSON(func() object { o := object{}; o["o"] = o; return o }()),
	} {
		if v.Kind() != value.KindInvalid {
			t.Errorf("%s: got %.80s", name, v.Text())
		}
	}
	for name, v := range map[string]value.Value{
		"a nil interface":           value.JSON(struct{ Main fmt.Stringer }{}),
		"a struct in a lenient any": value.JSON(object{"at": time.Now(), "in": inner{1}}),
		"a short wrapped number":    value.JSON(wrapped{object{"n": 1 << 50, "s": "9007199254740993"}}),
		"JSON's own kinds":          value.StrictJSON(object{"a": []string{"x"}, "b": nil, "c": new(1), "d": json.RawMessage("{}"), "e": map[string]bool{}}),
	} {
		if v.Kind() != value.KindJSON {
			t.Errorf("%s %s", name, v.Text())
		}
	}
}

func TestNumbersInAnInterface(t *testing.T) {
	type document struct {
		inner
		Own   json.Number
		ByKey map[string]inner
	}
	for text, want := range map[string]any{
		"1": 1.0, "-2.5": -2.5, "0.30000000000000004": 0.30000000000000004, "0.10000000000000001": 0.1, "1e+300": 1e300,
		"9007199254740991": float64(1<<53 - 1), "9007199254740992": float64(1 << 53), "1000000000000000000": 1e18,
		"1.7976931348623157e+308": math.MaxFloat64,

		"9007199254740993": nil, "-9007199254740993": nil, "9007199254740993.0": nil, "18446744073709551615": nil, "0.1234567890123456789": nil,
		"1152921504606846976": nil, // A float has its value, but is written with other digits.
		"1152921504606847000": nil, // A float is written with its digits, but has another value.
	} {
		if want == nil {
			want = json.Number(text)
		}
		stored := fmt.Sprintf(`{"N":%[1]s,"Own":1234567890123456,"ByKey":{"k":{"N":[{"n":%[1]s},1]}}}`, text)
		got, err := value.FromJSON[document](value.Parse(value.KindJSON, stored))
		wanted := document{inner{want}, "1234567890123456", map[string]inner{"k": {[]any{object{"n": want}, 1.0}}}}
		if diff := cmp.Diff(wanted, got, cmp.AllowUnexported(document{})); err != nil || diff != "" {
			t.Errorf("%s: error %v, (-want +got):\n%s", text, err, diff)
		}
	}
}

func TestIntegersKeepTheirDigits(t *testing.T) {
	for seed := range 2000 {
		n := rapid.Int64().Example(seed)
		stored := value.StrictJSON(object{"n": n})
		read, err := value.FromJSON[object](stored)
		f, isFloat := read["n"].(float64)
		same := isFloat && int64(f) == n || read["n"] == json.Number(strconv.FormatInt(n, 10)) && math.Abs(float64(n)) >= 1<<53
		if err != nil || !same || value.JSON(read) != stored {
			t.Fatalf("%d is read as %#v, with the error %v, and stored again as %s", n, read["n"], err, value.JSON(read).Text())
		}
	}
}

// A type that needs no second look costs only its encoding.
func TestPlainJSONIsNotDecodedInAWrite(t *testing.T) {
	few, many := []string{"a"}, []string{"a1", "b1", "c1", "d1", "e1", "f1", "g1", "h1", "i1", "j1", "k1", "l1", "m1", "n1"}
	allocations := func(tags []string) float64 { return testing.AllocsPerRun(100, func() { value.JSON(tags) }) }
	if few, many := allocations(few), allocations(many); many > few+3 {
		t.Errorf("one string takes %v allocations, and fourteen take %v", few, many)
	}
}

package store

import (
	"encoding/json"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// Specs, orders and assignments print as the Go that makes them, so that a mock's
// mismatch shows what differs. They hold row values: no error or log of ours prints one.

// String returns the spec as it is written, such as Name.Eq("x").Or(Age.Gt(3)).
// Values are in their stored form.
func (s Spec[M]) String() string { return s.root().String() }

// String returns the order as it is written, such as Name.Desc().
func (o Order[M]) String() string {
	if !o.known {
		return "Order{}"
	}
	method := ".Asc"
	if o.desc {
		method = ".Desc"
	}
	if o.term.isFolded() {
		method += "Fold"
	}
	return o.term.String() + method + "()"
}

// String returns the assignment as it is written, such as Stock.Add(-1).
func (a Assignment[M]) String() string {
	switch {
	case !a.known:
		return "Assignment{}"
	case a.from != nil:
		return fmt.Sprintf("%s.SetField(%s)", a.term, a.from)
	case a.add:
		return fmt.Sprintf("%s.Add(%s)", a.term, literal(a.value))
	case !a.value.Present():
		return a.term.String() + ".SetNull()"
	}
	return fmt.Sprintf("%s.Set(%s)", a.term, literal(a.value))
}

// GoString is String, for the assertions that print with %#v.
func (s Spec[M]) GoString() string { return s.String() }

// GoString is String, for the assertions that print with %#v.
func (o Order[M]) GoString() string { return o.String() }

// GoString is String, for the assertions that print with %#v.
func (a Assignment[M]) GoString() string { return a.String() }

// GoString is String, for the assertions that print with %#v.
func (l Load[M]) GoString() string { return l.String() }

// GoString is String, for the assertions that print with %#v.
func (o OnConflict[M]) GoString() string { return o.String() }

// GoString is String, for the assertions that print with %#v.
func (r Row[M]) GoString() string { return r.String() }

// GoString is String, for the assertions that print with %#v.
func (f Field[M, T]) GoString() string { return f.typed.String() }

// GoString is String, for the assertions that print with %#v.
func (f JSONField[M, T]) GoString() string { return f.typed.String() }

// GoString is String, for the assertions that print with %#v.
func (m Measure[M, T]) GoString() string { return m.typed.String() }

// MarshalJSON shows the row, for logs and golden files. It cannot be read back.
func (r Row[M]) MarshalJSON() ([]byte, error) { return shown(r.columns != nil, r) }

// MarshalJSON shows the spec, for logs and golden files. It cannot be read back.
func (s Spec[M]) MarshalJSON() ([]byte, error) { return shown(s.node != nil, s) }

// MarshalJSON shows the order, for logs and golden files. It cannot be read back.
func (o Order[M]) MarshalJSON() ([]byte, error) { return shown(o.known, o) }

// MarshalJSON shows the assignment, for logs and golden files. It cannot be read back.
func (a Assignment[M]) MarshalJSON() ([]byte, error) { return shown(a.known, a) }

// shown gives an object, since json.Unmarshal would refuse a string for a struct.
func shown(set bool, s fmt.Stringer) ([]byte, error) {
	if !set {
		return []byte("{}"), nil
	}
	return json.Marshal(map[string]string{"text": s.String()})
}

func (t term) String() string {
	if t.name == "" {
		return "column" + strconv.Itoa(t.column)
	}
	return t.name
}

func (n *node) String() string {
	if !n.negated {
		return n.spelled(method(n.op))
	}
	if opposite := oppositeMethod(n.op); opposite != "" && n.brokenLimit == "" && !n.isHas() {
		return n.spelled(opposite)
	}
	return n.spelled(method(n.op)) + ".Not()"
}

func (n *node) isHas() bool { return n.term.computed != nil && n.term.computed.fn == driver.Exists }

func oppositeMethod(op driver.Op) string {
	return map[driver.Op]string{driver.Eq: "Ne", driver.In: "NotIn", driver.IsNull: "IsNotNull"}[op] //nolint:exhaustive // The others have none.
}

func (n *node) spelled(method string) string {
	switch {
	case n.brokenLimit != "":
		return "Spec{" + n.brokenLimit + "}"
	case n.op == driver.And || n.op == driver.Or:
		return n.junction()
	case n.isHas():
		return fmt.Sprintf("%s.Has(%s)", n.term, Spec[struct{}]{n.term.computed.where})
	case n.op == driver.In || n.op == driver.IsNull || len(n.values) > 0:
		return fmt.Sprintf("%s.%s(%s)", n.term, method, joined(n.values, literal))
	}
	return fmt.Sprintf("%s.%sField(%s)", n.term, method, n.other)
}

func (n *node) junction() string {
	switch len(n.parts) {
	case 0:
		return "Spec{}"
	case 1:
		return n.parts[0].String()
	}
	return fmt.Sprintf("%s.%s(%s)", n.parts[0], method(n.op), joined(n.parts[1:], (*node).String))
}

func method(op driver.Op) string {
	return map[driver.Op]string{ //nolint:exhaustive // A node has no negated operator.
		driver.And: "And", driver.Or: "Or", driver.IsNull: "IsNull", driver.In: "In",
		driver.Eq: "Eq", driver.Lt: "Lt", driver.Le: "Le", driver.Gt: "Gt", driver.Ge: "Ge",
		driver.Contains: "Contains", driver.HasSuffix: "HasSuffix", opHasPrefix: "HasPrefix",
		opEqFold: "EqFold", driver.ContainsFold: "ContainsFold", opHasSuffixFold: "HasSuffixFold", opHasPrefixFold: "HasPrefixFold",
	}[op]
}

func joined[T any](items []T, text func(T) string) string {
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = text(item)
	}
	return strings.Join(texts, ", ")
}

func literal(v value.Value) string {
	kind := kinds.Of(v.Kind())
	switch kind.Form {
	case kinds.Null:
		return "nil"
	case kinds.Bool:
		return strconv.FormatBool(v.Bool())
	case kinds.Int:
		return strconv.FormatInt(v.Int(), 10)
	case kinds.Float:
		return strconv.FormatFloat(v.Float(), 'g', -1, 64)
	case kinds.Time:
		return v.Time().Format(time.RFC3339Nano)
	case kinds.Bytes:
		return strconv.QuoteToASCII(v.Text())
	case kinds.Text:
		if kind.FreeText && v.Kind() != value.KindJSON {
			return strconv.Quote(v.Text())
		}
		return v.Text()
	case kinds.None:
	}
	return "<a value that " + v.Text() + ">"
}

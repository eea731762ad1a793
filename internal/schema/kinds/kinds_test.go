package kinds

import (
	"go/ast"
	"go/parser"
	"go/token"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/value"
)

// declaredKinds returns the constants of package value, each at its number.
func declaredKinds(t *testing.T) (names []string) {
	file, err := parser.ParseFile(token.NewFileSet(), "../../../store/value/value.go", nil, parser.SkipObjectResolution)
	if err != nil {
		t.Fatal(err)
	}
	for node := range ast.Preorder(file) {
		if spec, ok := node.(*ast.ValueSpec); ok && strings.HasPrefix(spec.Names[0].Name, "Kind") {
			names = append(names, spec.Names[0].Name)
		}
	}
	if slices.Index(names, "KindInvalid") != int(value.KindInvalid) {
		t.Fatalf("found the kinds %v", names)
	}
	return names
}

func TestEveryKindHasACompleteRow(t *testing.T) {
	names, forms := map[string]bool{}, map[Form]bool{}
	for number, constant := range declaredKinds(t) {
		kind := value.Kind(number)
		if kind == value.KindNull || kind == value.KindInvalid {
			continue
		}
		k := Of(kind)
		_, readable := reflect.TypeFor[value.Value]().MethodByName(k.Go.Accessor)
		long := (&driver.Column{Kind: kind}).Long()
		wants := map[string]bool{
			"a name of its own":                    k.Name != "" && !names[k.Name],
			"the form Text, or one of its own":     k.Storable() && (k.Form == Text || !forms[k.Form]),
			"a zero":                               k.Zero.Kind() == kind,
			"a Parse that reverses Format":         k.Parse(Format(k.Zero)) == k.Zero,
			"a place in value.Parse":               k.Form != Text || value.Parse(kind, k.Zero.Text()) == k.Zero,
			"a width, or a place in Column.Long":   long == (k.Width == 0 || k.Sized()),
			"a list type on MySQL":                 k.MySQL.List != "",
			"an array type on PostgreSQL":          k.PostgreSQL.List != "" && k.PostgreSQL.OID != 0,
			"its constant":                         k.Go.Constant == constant,
			"a constructor and an accessor":        k.Go.Constructor != "" && readable,
			"the import of its parameter":          k.Go.Parameter == "" || k.Go.Import != "",
			"a field type that agrees with Number": k.Go.Field != "" && (k.Go.Field == "NumberField") == (k.Number != nil),
			"a SQL row model":                      complete(k.SQLRow),
			"a Spanner row model":                  complete(k.SpannerRow),
		}
		for _, backend := range backends.Where(func(b backends.Backend) bool { return b.Stored }) {
			wants["a column type on "+backend] = k.On(backend).Type != ""
		}
		for want, met := range wants {
			if !met {
				t.Errorf("%s lacks %s", constant, want)
			}
		}
		names[k.Name], forms[k.Form] = true, true
	}
}

func complete(m RowModel) bool {
	return m.Plain != "" && m.Optional != "" && (m.Member != "" || m.Optional == m.Plain) &&
		strings.Contains(m.Encode, "%s") && strings.Contains(m.Decode, "%s")
}

func TestANumberThatIsNoKindIsNotText(t *testing.T) {
	if k := Of(math.MaxUint8); k.Form != None || k.Storable() || k.Parse("a").Kind() != value.KindInvalid {
		t.Errorf("got the row %+v", k)
	}
}

func TestLargestAddendIsTheLastSafeOne(t *testing.T) {
	for _, delta := range []float64{1, 0x1p969, 0x1p970, 1e300, math.MaxFloat64 / 2, math.MaxFloat64} {
		most := largestAddend(delta)
		if next := math.Nextafter(most, math.Inf(1)); math.IsInf(most+delta, 0) || !math.IsInf(next+delta, 0) {
			t.Errorf("largestAddend(%g) = %g", delta, most)
		}
	}
}

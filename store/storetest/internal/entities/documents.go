package entities

import (
	"context"
	"encoding"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/isostore/isostore/store"
	"github.com/isostore/isostore/store/driver"
)

// documentsRoundTrip starts from Go values. The other cases start from stored text, and so
// never hold what a `json` field's type leaves out of it.
func documentsRoundTrip[M, K any](mapping *store.Mapping[M, K], samples []*M) func(context.Context, *subject) {
	return func(_ context.Context, t *subject) {
		for _, err := range documentFaults(mapping, samples) {
			t.Errorf("%v", err)
		}
	}
}

func hasJSON(table *driver.Table) bool {
	return slices.ContainsFunc(table.Columns, func(c driver.Column) bool { return isJSON(&c) }) || slices.ContainsFunc(table.Owned, hasJSON)
}

func documentFaults[M, K any](mapping *store.Mapping[M, K], samples []*M) (faults []error) {
	note := func(field string, err error) {
		if err != nil {
			faults = append(faults, fmt.Errorf("%s%s is not read back from JSON as it was written: %w", mapping.Table.Entity, field, err))
		}
	}
	for _, d := range documentsIn(reflect.New(stateType[M]()).Elem(), "", true) {
		note(d.path, madeUpRoundTrip(d.value.Type()))
	}
	for _, sample := range samples {
		back, err := mapping.Decode(mapping.Encode(sample))
		if err != nil || back == nil {
			note(" of a sample", fmt.Errorf("it was refused: %w", err))
			continue
		}
		written, read := documentsIn(stateOf(sample), "", false), documentsIn(stateOf(back), "", false)
		for i, d := range written[:min(len(written), len(read))] {
			note(d.path+" of a sample", differs(d.value, read[i].value))
		}
	}
	return faults
}

// stateType returns the struct that has M's stored fields: the result of State, if M keeps its own private.
func stateType[M any]() reflect.Type {
	own := reflect.TypeFor[M]()
	getter, ok := reflect.PointerTo(own).MethodByName("State")
	private := own.Kind() == reflect.Struct && slices.ContainsFunc(reflect.VisibleFields(own), func(f reflect.StructField) bool {
		return !f.IsExported() && !f.Anonymous && f.Tag.Get("store") != "-"
	})
	if ok && private && getter.Type.NumIn() == 1 && getter.Type.NumOut() == 1 {
		return getter.Type.Out(0)
	}
	return own
}

func stateOf[M any](m *M) reflect.Value {
	if stateType[M]() == reflect.TypeFor[M]() {
		return reflect.ValueOf(m).Elem()
	}
	return reflect.ValueOf(m).MethodByName("State").Call(nil)[0]
}

// document is a field that is tagged `json`.
type document struct {
	path  string
	value reflect.Value
}

// documentsIn looks through value objects and owned children. With invent, it takes a zero one for each that is absent.
func documentsIn(v reflect.Value, path string, invent bool) (found []document) {
	switch kind := v.Kind(); {
	case (kind == reflect.Pointer || kind == reflect.Slice) && invent:
		return documentsIn(reflect.New(v.Type().Elem()).Elem(), path, true)
	case kind == reflect.Pointer:
		return documentsIn(v.Elem(), path, false)
	case kind == reflect.Slice && v.Type().Elem().Kind() != reflect.Uint8:
		for i := range v.Len() {
			found = append(found, documentsIn(v.Index(i), fmt.Sprintf("%s[%d]", path, i), false)...)
		}
	case kind == reflect.Struct && strings.Count(path, ".") < maxNesting:
		for field, member := range v.Fields() {
			switch options := strings.Fields(strings.ReplaceAll(field.Tag.Get("store"), ",", " ")); {
			case !field.IsExported() && !field.Anonymous, field.Name == "ReadonlyReference", slices.Contains(options, "-"):
			case slices.Contains(options, "json"):
				found = append(found, document{path + "." + field.Name, member})
			default:
				found = append(found, documentsIn(member, path+"."+field.Name, invent)...)
			}
		}
	}
	return found
}

// maxNesting ends a custom column type that contains itself.
const maxNesting = 8

// madeUpRoundTrip tries a value with something in every field. A type that converts itself
// both ways has rules of its own, so it stays zero, and only a sample puts it to the test.
func madeUpRoundTrip(t reflect.Type) error {
	written, read := reflect.New(t), reflect.New(t)
	var filler filler
	if !filler.fill(written.Elem()) {
		return nil
	}
	text, err := json.Marshal(written.Interface())
	if err == nil {
		err = json.Unmarshal(text, read.Interface())
	}
	switch {
	case err == nil:
		return differs(written.Elem(), read.Elem(), cmp.FilterPath(func(p cmp.Path) bool { return convertsItself(p.Last().Type()) }, cmp.Ignore()))
	case filler.leftZero:
		return nil // The zero may be what was refused.
	}
	return err
}

func differs(written, read reflect.Value, options ...cmp.Option) error {
	// An interface gives back JSON's own types, such as a float64 for an int.
	inAny := cmp.FilterPath(func(p cmp.Path) bool { return p.Last().Type() == reflect.TypeFor[any]() }, cmp.Comparer(func(a, b any) bool {
		x, errX := json.Marshal(a)
		y, errY := json.Marshal(b)
		return errX == nil && errY == nil && string(x) == string(y)
	}))
	leftOut := cmp.FilterPath(func(p cmp.Path) bool {
		field, ok := p.Last().(cmp.StructField)
		return ok && optedOut(p.Index(-2).Type().Field(field.Index()))
	}, cmp.Ignore())
	notInAny := cmp.FilterPath(func(p cmp.Path) bool { return p.Last().Type() != reflect.TypeFor[any]() }, cmpopts.EquateEmpty())
	options = append(options, inAny, leftOut, notInAny, cmp.Exporter(func(reflect.Type) bool { return true }))
	if diff := cmp.Diff(written.Interface(), read.Interface(), options...); diff != "" {
		return errors.New("(-written +read)\n" + diff)
	}
	return nil
}

// optedOut reports whether a field of a document says that it need not come back.
func optedOut(field reflect.StructField) bool {
	return field.Name == "_" || field.Tag.Get("store") == "-" || !field.IsExported() && field.Tag.Get("json") == "-"
}

func convertsItself(t reflect.Type) bool {
	has := reflect.PointerTo(t).Implements
	return t != reflect.TypeFor[time.Time]() &&
		(has(reflect.TypeFor[json.Marshaler]()) || has(reflect.TypeFor[encoding.TextMarshaler]())) &&
		(has(reflect.TypeFor[json.Unmarshaler]()) || has(reflect.TypeFor[encoding.TextUnmarshaler]()))
}

// filler makes up a value of any type.
type filler struct {
	within   []reflect.Type
	leftZero bool // it has a zero of a type that converts itself
}

// fill sets v, and reports whether it did.
func (f *filler) fill(v reflect.Value) (filled bool) {
	t := v.Type()
	if slices.Contains(f.within, t) || convertsItself(t) {
		f.leftZero = f.leftZero || convertsItself(t)
		return false
	}
	f.within = append(f.within, t)
	defer func() { f.within = f.within[:len(f.within)-1] }()

	switch kind := t.Kind(); {
	case t == reflect.TypeFor[time.Time]():
		v.Set(reflect.ValueOf(time.Date(2020, 1, 2, 3, 4, 5, 6, time.UTC)))
	case kind == reflect.Bool:
		v.SetBool(true)
	case kind == reflect.String, kind == reflect.Interface && t.NumMethod() == 0:
		v.Set(reflect.ValueOf("1").Convert(t)) // It suits a json.Number too.
	case v.CanInt(), v.CanUint(), v.CanFloat():
		v.Set(reflect.ValueOf(1).Convert(t))
	case kind == reflect.Struct:
		for field, member := range v.Fields() {
			filled = !optedOut(field) && f.fill(reflect.NewAt(field.Type, member.Addr().UnsafePointer()).Elem()) || filled
		}
		return filled
	case kind == reflect.Array:
		return v.Len() > 0 && f.fill(v.Index(0))
	case kind == reflect.Pointer, kind == reflect.Slice, kind == reflect.Map:
		return f.fillWithOne(v)
	default:
		return false
	}
	return true
}

// fillWithOne gives a pointer, a slice or a map an element, if one can be made up.
func (f *filler) fillWithOne(v reflect.Value) bool {
	t := v.Type()
	element := reflect.New(t.Elem())
	if !f.fill(element.Elem()) {
		return false
	}
	switch t.Kind() { //nolint:exhaustive // The third is a map.
	case reflect.Pointer:
		v.Set(element)
	case reflect.Slice:
		v.Set(reflect.Append(v, element.Elem()))
	default:
		key := reflect.New(t.Key()).Elem()
		if !f.fill(key) {
			return false
		}
		v.Set(reflect.MakeMap(t))
		v.SetMapIndex(key, element.Elem())
	}
	return true
}

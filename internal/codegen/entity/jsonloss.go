package entity

import (
	"cmp"
	"fmt"
	"go/types"
	"reflect"
	"slices"
	"strings"

	"github.com/isostore/isostore/store/value"
)

// checkJSONFields refuses each `json` field whose type encoding/json would not read back as it was written.
func (l *loader) checkJSONFields(e *Entity) {
	for _, t := range e.Tables() {
		for _, f := range t.Select(func(f *Field) bool { return f.Kind == value.KindJSON && !f.Type.RawJSON }) {
			w := &jsonWalk{loader: l, seen: map[string]bool{}}
			w.value(f.Type.Plain, jsonPlace{name: "it", addressable: true})
			for _, fault := range w.faults {
				l.refuseInVersion2f(f.pos, "%s would not be read back from JSON as it was written: %s", f.label, fault)
			}
			for _, name := range w.unconverted {
				l.warnf(f.pos, "%s holds %s, whose Value method JSON does not call, so it is stored as it is; to convert it, give it MarshalText and UnmarshalText", f.label, name)
			}
			f.Type.StrictJSON = w.holdsAny && !l.config.Version1
		}
	}
}

// jsonWalk follows a type as encoding/json does.
type jsonWalk struct {
	*loader

	seen     map[string]bool
	faults   []string // each is a reason, a semicolon and a remedy
	holdsAny bool

	unconverted []string // the user's types, inside the document, that have a form for SQL and none for JSON
}

// jsonPlace is where a value stands in the document.
type jsonPlace struct {
	name        string       // "Approval.By"
	holder      *types.Named // the nearest named type around it, if any
	addressable bool         // encoding/json can call a method of its pointer
}

const bothJSONMethods = "MarshalJSON and UnmarshalJSON"

// faultf records a reason. The remedy is a change to the place's holder, which must be the user's to change.
func (w *jsonWalk) faultf(at jsonPlace, remedy, format string, args ...any) {
	reason := fmt.Sprintf(format, args...)
	if at.holder != nil && !w.inModule(at.holder) {
		remedy = fmt.Sprintf("in place of %s, use a type of your own with %s", w.describe(at.holder), bothJSONMethods)
		if slices.ContainsFunc(w.faults, func(fault string) bool { return strings.HasSuffix(fault, remedy) }) {
			return
		}
	}
	w.faults = append(w.faults, reason+"; "+remedy)
}

func (l *loader) inModule(t *types.Named) bool {
	pkg := t.Obj().Pkg()
	return pkg == l.pkg || pkg != nil && strings.HasPrefix(pkg.Path()+"/", l.config.Module+"/")
}

// enter returns the place inside t. Within another module's type the holder stays, since the user spelled only that.
func (w *jsonWalk) enter(t types.Type, at jsonPlace) jsonPlace {
	if named, ok := types.Unalias(t).(*types.Named); ok && (at.holder == nil || w.inModule(at.holder) || w.inModule(named)) {
		at.holder = named
	}
	return at
}

func (w *jsonWalk) value(t types.Type, at jsonPlace) {
	switch underlying := t.Underlying().(type) {
	case *types.Pointer:
		at.addressable = true
		if _, named := types.Unalias(t).(*types.Named); !named || w.firstVisit(t, at) {
			w.value(underlying.Elem(), at)
		}
	case *types.Interface:
		if underlying.Empty() {
			w.holdsAny = true
		} else {
			w.faultf(at, "use a concrete type, or a struct around it with "+bothJSONMethods, "%s holds the interface %s, and JSON does not say which type was in it", at.name, w.describe(t))
		}
	default:
		if _, named := types.Unalias(t).(*types.Named); (!named || w.firstVisit(t, at)) && !w.convertsItself(t, at) {
			w.noteUnconverted(t, at)
			w.contents(t, w.enter(t, at))
		}
	}
}

// noteUnconverted finds a type that may count on Value to encrypt it. The document's own
// type is left out, since its Value mostly makes the same JSON.
func (w *jsonWalk) noteUnconverted(t types.Type, at jsonPlace) {
	named, ok := types.Unalias(t).(*types.Named)
	if ok && at.name != "it" && w.inModule(named) && method(t, "Value") != nil && method(t, "Scan") != nil && !slices.Contains(w.unconverted, w.describe(t)) {
		w.unconverted = append(w.unconverted, w.describe(t))
	}
}

func (w *jsonWalk) firstVisit(t types.Type, at jsonPlace) bool {
	key := fmt.Sprint(types.TypeString(t, nil), at.addressable)
	first := !w.seen[key]
	w.seen[key] = true
	return first
}

// convertsItself reports whether t has a method that replaces the usual encoding, and checks that it has its counterpart.
func (w *jsonWalk) convertsItself(t types.Type, at jsonPlace) bool {
	marshal, unmarshal := firstMethod(t, "MarshalJSON", "MarshalText"), firstMethod(t, "UnmarshalJSON", "UnmarshalText")
	if marshal == "" && unmarshal == "" {
		return false
	}
	name, inside := w.describe(t), w.enter(t, at)
	for _, own := range []string{marshal, unmarshal} {
		if embedded := promotedFrom(t, own); embedded != nil && (structOf(t).NumFields() > 1 || nilable(embedded.Type())) {
			w.faultf(inside, "give that field a name, or give "+name+" its own "+bothJSONMethods,
				"%s gets %s from its embedded %s, which knows nothing of the struct around it", name, own, embedded.Name())
			return true
		}
	}
	switch {
	case unmarshal == "":
		w.faultf(inside, "add Unm"+marshal[1:], "%s has %s, but no method to read what that writes", name, marshal)
	case marshal == "":
		w.faultf(inside, "add M"+unmarshal[3:], "%s has %s, but no method to write what that reads", name, unmarshal)
	case !at.addressable && types.NewMethodSet(t).Lookup(nil, marshal) == nil:
		w.faultf(at, "use *"+name+" there", "%s is in a map, where the %s of its pointer is not called", name, marshal)
	}
	return true
}

func firstMethod(t types.Type, names ...string) string {
	if i := slices.IndexFunc(names, func(name string) bool { return method(t, name) != nil }); i >= 0 {
		return names[i]
	}
	return ""
}

// promotedFrom returns the embedded field that gives t a method, or nil if it is t's own.
func promotedFrom(t types.Type, name string) *types.Var {
	if _, path, _ := types.LookupFieldOrMethod(t, true, nil, name); len(path) > 1 {
		return structOf(t).Field(path[0])
	}
	return nil
}

func nilable(t types.Type) bool {
	_, pointer := t.Underlying().(*types.Pointer)
	return pointer || types.IsInterface(t)
}

const leaveOutOfJSON = "use another type, or tag the field `json:\"-\" store:\"-\"` to do without it"

func (w *jsonWalk) contents(t types.Type, at jsonPlace) {
	switch underlying := t.Underlying().(type) {
	case *types.Basic:
		if underlying.Info()&types.IsComplex != 0 || underlying.Kind() == types.UnsafePointer {
			w.faultf(at, leaveOutOfJSON, "%s holds a %s, which JSON has no form for", at.name, w.describe(t))
		}
	case *types.Chan, *types.Signature:
		w.faultf(at, leaveOutOfJSON, "%s holds a %s, which JSON has no form for", at.name, w.describe(t))
	case *types.Array:
		w.value(underlying.Elem(), at)
	case *types.Slice:
		at.addressable = true
		w.value(underlying.Elem(), at)
	case *types.Map:
		w.mapKey(underlying.Key(), at)
		at.addressable = false
		w.value(underlying.Elem(), at)
	case *types.Struct:
		w.fields(t, at, map[string]string{}, nil)
	}
}

func (w *jsonWalk) mapKey(t types.Type, at jsonPlace) {
	writes, reads := types.NewMethodSet(t).Lookup(nil, "MarshalText") != nil, method(t, "UnmarshalText") != nil
	basic, _ := t.Underlying().(*types.Basic)
	switch {
	case !compiles(t):
	case basic != nil && basic.Info()&types.IsString != 0: // It is written as it is, whatever its methods.
	case basic != nil && basic.Info()&types.IsInteger != 0 && !writes && !reads:
	case writes && reads && !nilable(t):
	default:
		w.faultf(at, "use a string, an integer, or a type with both UnmarshalText and a MarshalText that takes no pointer",
			"%s has map keys of %s, which do not turn into text and back", at.name, w.describe(t))
	}
}

// fields checks a struct, and those that it embeds. Owners has the field that each JSON name is taken by.
func (w *jsonWalk) fields(t types.Type, at jsonPlace, owners map[string]string, embedding []types.Type) {
	members, structName := structOf(t), at.name
	if _, named := types.Unalias(t).(*types.Named); named {
		structName = w.describe(t)
	}
	embedding = append(slices.Clip(embedding), t)
	for i := range members.NumFields() {
		field, tag := members.Field(i), reflect.StructTag(members.Tag(i))
		here := at
		here.name = strings.TrimPrefix(structName+"."+field.Name(), "it.")
		key, _, _ := strings.Cut(tag.Get("json"), ",")
		target, pointer := field.Type(), false
		if p, ok := types.Unalias(target).(*types.Pointer); ok {
			target, pointer = p.Elem(), true
		}
		embedsStruct := field.Embedded() && structOf(target) != nil
		private := !field.Exported() && !embedsStruct

		switch hidden, optedOut := tag.Get("json") == "-", tag.Get("store") == "-"; {
		case field.Name() == "_", structOf(field.Type()) != nil && structOf(field.Type()).NumFields() == 0:
		case private && (hidden || optedOut), hidden && optedOut:
		case private:
			remedy := "export it, or tag it `store:\"-\"` to do without it"
			if _, named := types.Unalias(t).(*types.Named); named {
				remedy = "export it, give " + structName + " " + bothJSONMethods + ", or tag it `store:\"-\"` to do without it"
			}
			w.faultf(here, remedy, "%s is private", here.name)
		case hidden:
			// The tag is often meant for an API, as on a password's hash.
			w.faultf(here, "remove that tag, or add `store:\"-\"` to do without it", "%s is tagged `json:\"-\"`", here.name)
		case embedsStruct && pointer && !field.Exported():
			w.faultf(here, "export the type, or embed it by value", "%s is a pointer to a private struct, which cannot be made again", here.name)
		case embedsStruct && key == "" && slices.ContainsFunc(embedding, func(outer types.Type) bool { return types.Identical(outer, target) }):
			w.faultf(here, "give that field a name", "%s embeds a struct within itself", here.name)
		case embedsStruct && key == "":
			here.addressable = here.addressable || pointer
			w.fields(target, w.enter(target, here), owners, embedding)
		default:
			key = cmp.Or(key, field.Name())
			if other, taken := owners[key]; taken {
				w.faultf(here, "give one another name with a `json` tag", "%s and %s are both named %q", other, here.name, key)
			}
			owners[key] = here.name
			w.value(field.Type(), here)
		}
	}
}

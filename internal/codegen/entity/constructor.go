package entity

import (
	"fmt"
	"go/types"
	"slices"
	"strings"
)

// Constructor is the function NewX of a value object with private fields.
type Constructor struct {
	Func     *types.Func
	Pointer  bool // it returns a pointer
	Fallible bool // and an error

	// Parts has an exported field for each parameter, with the tag of the field that keeps it.
	Parts   *types.Struct
	Getters []string // for each part: ".Amount()"
}

// constructorOf returns the constructor of a struct that has private fields to store.
// If there is a NewX that cannot serve, it gives the reason and the remedy instead.
func (l *loader) constructorOf(t types.Type) (_ *Constructor, fault string) {
	named, ok := t.(*types.Named)
	if !ok || structOf(t) == nil || named.Obj().Pkg() == nil {
		return nil, ""
	}
	fields, tags := storedFields(structOf(t))
	name := "New" + named.Obj().Name()
	function, _ := named.Obj().Pkg().Scope().Lookup(name).(*types.Func)
	if function == nil || !slices.ContainsFunc(fields, hasPrivateState) {
		return nil, ""
	}
	signature := function.Signature()
	parameters, results := signature.Params(), signature.Results()
	c := &Constructor{Func: function, Fallible: results.Len() == 2 && types.Identical(results.At(1).Type(), types.Universe.Lookup("error").Type())}
	if signature.Variadic() || results.Len() != 1 && !c.Fallible || !types.Identical(withoutPointer(results.At(0).Type()), t) {
		return nil, fmt.Sprintf("%s cannot rebuild it; give that a parameter for each part, and the result %s or (%[2]s, error)", name, named.Obj().Name())
	}
	if parameters.Len() == 0 {
		return nil, name + " takes no parameters, so it cannot rebuild one; give the type Value and Scan, or MarshalText and UnmarshalText"
	}
	if parameters.Len() < len(fields) {
		return nil, fmt.Sprintf("%s has fewer parameters than it has fields, so some would be lost; add the others, or tag `-` each field that %[1]s works out", name)
	}
	c.Pointer = !types.Identical(results.At(0).Type(), t)

	var parts []*types.Var
	var partTags []string
	for parameter := range parameters.Variables() {
		part, getter := getterOf(named, parameter.Name(), parameter.Type())
		if getter == "" && parameters.Len() == 1 {
			part, getter = getterOf(named, "Value", parameter.Type())
		}
		if getter == "" || slices.Contains(c.Getters, getter) {
			return nil, fmt.Sprintf("nothing gives back the parameter %s of %s; add a method of that name, capitalised, that returns %s",
				parameter.Name(), name, l.describe(parameter.Type()))
		}
		pos, partTag := parameter.Pos(), ""
		keeps := func(f *types.Var) bool { return strings.EqualFold(f.Name(), part) || parameters.Len() == 1 }
		if i := slices.IndexFunc(fields, keeps); i >= 0 {
			pos, partTag, tags[i] = fields[i].Pos(), tags[i], ""
		}
		parts, partTags = append(parts, types.NewField(pos, function.Pkg(), part, parameter.Type(), false)), append(partTags, partTag)
		c.Getters = append(c.Getters, getter)
	}
	if i := slices.IndexFunc(tags, meantForUs.MatchString); i >= 0 {
		return nil, fmt.Sprintf("the tag of %s belongs to no parameter of %s; name the field like its parameter", fields[i].Name(), name)
	}
	c.Parts = types.NewStruct(parts, partTags)
	return c, ""
}

// storedFields returns the fields that are not tagged `-`, and their tags.
func storedFields(members *types.Struct) (fields []*types.Var, tags []string) {
	for i := range members.NumFields() {
		if options, _ := parseTag(members.Tag(i)); !options.has("-") && members.Field(i).Name() != "_" {
			fields, tags = append(fields, members.Field(i)), append(tags, members.Tag(i))
		}
	}
	return fields, tags
}

// hasPrivateState reports whether generated code cannot set the field. It can set the
// exported fields of an embedded struct, whatever that is named.
func hasPrivateState(field *types.Var) bool {
	members := structOf(field.Type())
	if field.Exported() || !field.Embedded() || members == nil {
		return !field.Exported()
	}
	fields, _ := storedFields(members)
	return slices.ContainsFunc(fields, hasPrivateState)
}

// getterOf returns the exported method or field of t that has the name, in any case, and
// gives the wanted type; and its selector.
func getterOf(t *types.Named, name string, wanted types.Type) (exact, selector string) {
	for selection := range types.NewMethodSet(types.NewPointer(t)).Methods() {
		getter := selection.Obj()
		if signature, ok := selection.Type().(*types.Signature); ok && getter.Exported() && strings.EqualFold(getter.Name(), name) &&
			signature.Params().Len() == 0 && signature.Results().Len() == 1 && types.Identical(signature.Results().At(0).Type(), wanted) {
			return getter.Name(), "." + getter.Name() + "()"
		}
	}
	for field := range structOf(t).Fields() {
		if field.Exported() && strings.EqualFold(field.Name(), name) && types.Identical(field.Type(), wanted) {
			return field.Name(), "." + field.Name()
		}
	}
	return "", ""
}

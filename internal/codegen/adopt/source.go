package adopt

import (
	"fmt"
	"go/format"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/isostore/isostore/internal/codegen/naming"
	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/internal/schema/live"
	"github.com/isostore/isostore/store/value"
)

// source returns the entity's file. It is the user's own from then on, so it has no generated header.
func (e *entity) source() ([]byte, error) {
	var out strings.Builder
	out.WriteString("package model\n\n")
	e.writeImports(&out)
	fmt.Fprintf(&out, "// %s is a row of the table %s.\n", e.name, shown(e.Name))
	writeComment(&out, e.Comment)
	fmt.Fprintf(&out, "//\n//isostore:entity table=%s\n", e.tableName)
	e.writeDirectives(&out)
	fmt.Fprintf(&out, "type %s struct {\n", e.name)
	for _, f := range e.fields {
		writeComment(&out, f.Comment)
		if f.columnName != f.Name {
			writeComment(&out, "The adopted database calls it "+strconv.Quote(f.Name)+".")
		}
		if f.Class == live.Set {
			writeComment(&out, "Some of these, in this order and with commas between: "+strings.Join(f.Labels, ", ")+".")
		}
		fmt.Fprintf(&out, "%s %s%s\n", f.name, f.typeText(), tag(strings.Join(e.optionsOf(f), ",")))
	}
	if len(e.relations) > 0 {
		out.WriteString("\nReadonlyReference *struct {\n")
		for _, r := range e.relations {
			fmt.Fprintf(&out, "%s %s%s\n", r.name, r.goType, tag(r.options))
		}
		out.WriteString("}\n")
	}
	out.WriteString("}\n")
	for _, enum := range e.enums {
		enum.write(&out)
	}
	text, err := format.Source([]byte(out.String()))
	if err != nil {
		return nil, fmt.Errorf("write the entity for %s: %w", e.Name, err)
	}
	return text, nil
}

func shown(name string) string {
	if validColumn(name) {
		return name
	}
	return strconv.Quote(name)
}

func tag(options string) string {
	if options == "" {
		return ""
	}
	return " `store:\"" + options + "\"`"
}

// writeComment keeps a line from passing for a directive.
func writeComment(out *strings.Builder, text string) {
	for line := range strings.Lines(strings.TrimSpace(text)) {
		line = strings.Join(strings.FieldsFunc(strings.ToValidUTF8(line, ""), func(r rune) bool { return !unicode.IsGraphic(r) || unicode.IsSpace(r) }), " ")
		if strings.HasPrefix(strings.ToLower(line), "isostore:") || strings.HasPrefix(line, "+build") {
			line = strconv.Quote(line)
		}
		out.WriteString("// " + line + "\n")
	}
}

func (e *entity) writeImports(out *strings.Builder) {
	paths := map[string]bool{}
	for _, f := range e.fields {
		if paths[kinds.Of(f.kind).Go.Import] = true; f.kind == value.KindJSON {
			paths["encoding/json"] = true
		}
	}
	var standard, others string
	for _, path := range slices.Sorted(maps.Keys(paths)) {
		if strings.Contains(path, ".") {
			others += strconv.Quote(path) + "\n"
		} else if path != "" {
			standard += strconv.Quote(path) + "\n"
		}
	}
	switch all := strings.TrimSpace(standard + "\n" + others); {
	case strings.Contains(all, "\n"):
		out.WriteString("import (\n" + all + "\n)\n\n")
	case all != "":
		out.WriteString("import " + all + "\n\n")
	}
}

func (ix *index) isTag() bool { return len(ix.fields) == 1 && !ix.descending[0] }

func (ix *index) verb() string {
	if ix.unique {
		return "unique"
	}
	return "index"
}

func (e *entity) writeDirectives(out *strings.Builder) {
	list := func(fields []*field, descending []bool) string {
		names := make([]string, len(fields))
		for i, f := range fields {
			if names[i] = f.name; descending != nil && descending[i] {
				names[i] = "-" + f.name
			}
		}
		return strings.Join(names, ",")
	}
	for _, ix := range e.indexes {
		if !ix.isTag() {
			fmt.Fprintf(out, "//isostore:%s %s\n", ix.verb(), list(ix.fields, ix.descending))
		}
	}
	for _, r := range e.refs {
		if len(r.fields) > 1 {
			fmt.Fprintf(out, "//isostore:ref %s to=%s\n", list(r.fields, nil), strings.Join(r.options(), " "))
		}
	}
}

func (r *reference) options() []string {
	if r.OnDelete == live.Cascade {
		return []string{r.target.name, "cascade"}
	}
	return []string{r.target.name}
}

func (f *field) typeText() string {
	goType := f.root().goType
	if f.optional && goType != "[]byte" && f.kind != value.KindJSON { // Those are NULL when nil.
		return "*" + goType
	}
	return goType
}

func (e *entity) optionsOf(f *field) (options []string) {
	if f.key {
		options = append(options, "key")
	}
	if f.role != "" {
		options = append(options, f.role)
	}
	if r := e.refOf(f); r != nil {
		options = append(options, "ref="+strings.Join(r.options(), ","))
	}
	for _, ix := range e.indexes {
		if ix.isTag() && ix.fields[0] == f {
			options = append(options, ix.verb())
		}
	}
	inherits := slices.ContainsFunc(e.refs, func(r *reference) bool {
		i := slices.Index(r.fields, f)
		return i >= 0 && r.target.fields[i] != f
	})
	switch root := f.root(); {
	case inherits, !kinds.Of(f.kind).Sized(), root.size == f.defaultSize(), f.kind == value.KindBytes && root.Padded:
	case root.size == 0:
		options = append(options, "text")
	default:
		options = append(options, "size="+strconv.Itoa(root.size))
	}
	if naming.Column(naming.Snake(f.name)) != f.columnName {
		options = append(options, "column="+f.columnName)
	}
	return options
}

func (e *enum) write(out *strings.Builder) {
	fmt.Fprintf(out, "\n// %s is one of the labels of an enum.\ntype %[1]s string\n\n// The values of %[1]s.\nconst (\n", e.name)
	for i, constant := range e.constants {
		fmt.Fprintf(out, "%s %s = %q\n", constant, e.name, e.labels[i])
	}
	fmt.Fprintf(out, ")\n\n// Valid reports whether v is one of the labels.\nfunc (v %s) Valid() bool {\n", e.name)
	fmt.Fprintf(out, "switch v {\ncase %s:\nreturn true\n}\nreturn false\n}\n", strings.Join(e.constants, ", "))
}

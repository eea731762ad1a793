package adopt

import (
	"go/build"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/isostore/isostore/internal/codegen/naming"
	"github.com/isostore/isostore/internal/schema/live"
	"github.com/isostore/isostore/internal/schema/schemafile"
)

func validTable(name string) bool {
	return schemafile.ValidName(name) && len(name) <= naming.MaxTableName && !naming.SystemTable(name)
}

func validColumn(name string) bool { return schemafile.ValidName(name) && !naming.SystemColumn(name) }

// portableNames gives each table or column its own name if every engine takes that, and else one by which find finds it.
func portableNames[T comparable](items []T, nameOf func(T) string, find func(string) T, valid func(string) bool) map[T]string {
	names, taken := map[T]string{}, map[string]bool{}
	for _, respell := range []func(string) string{func(name string) string { return name }, live.PlainName, live.MarkedName} {
		for _, item := range items {
			if name := respell(nameOf(item)); names[item] == "" && valid(name) && !taken[strings.ToLower(name)] && find(name) == item {
				names[item], taken[strings.ToLower(name)] = name, true
			}
		}
	}
	return names
}

var (
	word        = regexp.MustCompile(`[\pL\p{Nd}]+`)
	initialisms = strings.Fields("ACL API CPU CSS DNS GUID HTML HTTP HTTPS ID IP ISBN JSON JWT SKU SQL SSH TLS TTL UI UID URI URL UTC UUID VAT XML")
)

// goName returns an exported name, or a part of one.
func goName(name string) string {
	var out strings.Builder
	for _, part := range word.FindAllString(strings.ReplaceAll(name, "'", ""), -1) {
		for _, w := range naming.Words(part) {
			runes := []rune(strings.ToLower(w))
			if runes[0] = unicode.ToUpper(runes[0]); slices.Contains(initialisms, strings.ToUpper(w)) {
				runes = []rune(strings.ToUpper(w))
			}
			out.WriteString(string(runes))
		}
	}
	return out.String()
}

// exported puts a letter before a name that starts with no capital.
func exported(name string) string {
	if name == "" || !unicode.IsUpper([]rune(name)[0]) {
		return "X" + name
	}
	return name
}

// nameEntity keeps the names of its files apart too, which have no capitals.
func (a *adoption) nameEntity(e *entity, files naming.Scope) {
	plural := exported(goName(e.Name))
	for e.name = a.types.Claim(naming.Singular(plural), plural); files.Has(naming.Snake(e.name)); {
		e.name = a.types.Claim(e.name)
	}
	files.Take(naming.Snake(e.name))
	if e.file = naming.Snake(e.name) + ".go"; !alwaysBuilt(e.file) {
		e.file = files.Claim(naming.Snake(e.name)+"_entity") + ".go"
	}
}

// alwaysBuilt reports whether a file's name ends in nothing that means something to Go or to the generator.
func alwaysBuilt(file string) bool {
	nowhere := build.Context{OpenFile: func(string) (io.ReadCloser, error) { return io.NopCloser(strings.NewReader("package model")), nil }}
	built, err := nowhere.MatchFile(".", file)
	return built && err == nil && !strings.HasSuffix(file, "_test.go") && !strings.HasSuffix(file, "_gen.go")
}

func equalFold(a string) func(string) bool {
	return func(b string) bool { return strings.EqualFold(a, b) }
}

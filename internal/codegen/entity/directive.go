package entity

import (
	"go/ast"
	"go/token"
	"regexp"
	"slices"
	"strings"

	"github.com/isostore/isostore/internal/schema/spelling"
)

// directive is one //isostore: comment.
type directive struct {
	pos       token.Pos
	verb      string
	arguments string
}

// declaration is a type marked as an entity.
type declaration struct {
	name    *ast.Ident
	options tag
	indexes []directive
	refs    []directive
}

var (
	verbs            = []string{"entity", "unique", "index", "ref"}
	directivePattern = regexp.MustCompile(`^//\s*(?i:isostore):(\s*)(\S+)(.*)`)
)

// parseDirective takes a comment for a directive even with a stray space in it,
// since an entity that is passed over in silence is hard to explain.
func parseDirective(comment *ast.Comment) (directive, bool) {
	match := directivePattern.FindStringSubmatch(comment.Text)
	if match == nil || match[1] != "" && !slices.Contains(verbs, match[2]) {
		return directive{}, false
	}
	arguments, _, _ := strings.Cut(match[3], "//")
	return directive{comment.Pos(), match[2], arguments}, true
}

// declarations returns the entities that the file declares.
func (l *loader) declarations(file *ast.File) []declaration {
	documented := map[*ast.CommentGroup]*ast.TypeSpec{}
	for _, decl := range file.Decls {
		if decl, ok := decl.(*ast.GenDecl); ok {
			for _, spec := range decl.Specs {
				if spec, ok := spec.(*ast.TypeSpec); ok {
					documented[spec.Doc] = spec
					if len(decl.Specs) == 1 {
						documented[decl.Doc] = spec
					}
				}
			}
		}
	}

	var all []declaration
	for _, comments := range file.Comments {
		var directives []directive
		for _, comment := range comments.List {
			if d, ok := parseDirective(comment); ok {
				directives = append(directives, d)
			}
		}
		if len(directives) == 0 {
			continue
		}
		if spec := documented[comments]; spec == nil {
			l.refusef(directives[0].pos, "the directive belongs to no type; put it right above a struct, with no blank line between")
		} else if d := l.declaration(spec.Name, directives); d.options != nil {
			all = append(all, d)
		}
	}
	return all
}

func (l *loader) declaration(name *ast.Ident, directives []directive) declaration {
	result, misspelled := declaration{name: name}, false
	for _, d := range directives {
		switch {
		case !slices.Contains(verbs, d.verb):
			l.refusef(d.pos, "%s: %s", name, spelling.Unknown("directive", d.verb, verbs))
			misspelled = true
		case d.verb == "ref":
			result.refs = append(result.refs, d)
		case d.verb != "entity":
			result.indexes = append(result.indexes, d)
		case result.options != nil:
			l.refusef(d.pos, "%s has two entity directives; put all options in one", name)
		default:
			var faults []string
			result.options, faults = entityOptions.parse("option", d.arguments)
			for _, fault := range faults {
				l.refusef(d.pos, "%s: %s", name, fault)
			}
		}
	}
	if result.options == nil && !misspelled {
		l.refusef(directives[0].pos, "%s is not an entity, so it has no indexes; add //isostore:entity, or move this to the aggregate root, and name each field as Slice.Field", name)
	}
	if result.options != nil && !name.IsExported() {
		l.refusef(name.Pos(), "%s is not exported, so no repository can use it; capitalise it", name)
		result.options = nil
	}
	return result
}

package entity

import (
	"go/token"
	"go/types"
	"path"
	"strings"
)

// refuseInternalTypes refuses each type that generated code would spell and may not import.
func (l *loader) refuseInternalTypes(e *Entity) {
	for _, t := range e.Tables() {
		for _, f := range t.Fields {
			l.refuseInternal(f.pos, f.label, f.Type.Plain)
		}
	}
	for _, children := range e.Children {
		l.refuseInternal(children.pos, e.Name+"."+children.Path, children.Slice)
	}
}

func (l *loader) refuseInternal(pos token.Pos, label string, t types.Type) {
	spelled(t, func(part types.Type) bool {
		named, ok := part.(interface{ Obj() *types.TypeName })
		if !ok || named.Obj().Pkg() == nil || l.importable(named.Obj().Pkg().Path()) {
			return true
		}
		l.refusef(pos, "%s has the type %s, whose package is internal to %s, so generated code cannot import it; move that package out of its internal folder",
			label, l.describe(part), internalTo(named.Obj().Pkg().Path()))
		return false
	})
}

// importable reports whether all generated packages may import a package that the model can.
// What they have in common is the folder two above the model's.
func (l *loader) importable(importPath string) bool {
	owner := internalTo(importPath)
	return owner == "" || strings.HasPrefix(path.Dir(path.Dir(l.config.Path))+"/", owner+"/")
}

// internalTo returns the path below which a package may be imported, or nothing if any may.
func internalTo(importPath string) string {
	return importPath[:max(strings.LastIndex(importPath+"/", "/internal/"), 0)]
}

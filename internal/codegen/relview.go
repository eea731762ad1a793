package codegen

import (
	"go/types"
	"slices"
	"strings"

	"github.com/isostore/isostore/internal/codegen/entity"
	"github.com/isostore/isostore/internal/codegen/naming"
	"github.com/isostore/isostore/store"
)

// relView is a Rel variable. One with no members is not generated.
type relView struct {
	Name      string
	Of, Model string // whose relations they are: its name, and its qualified type
	Members   []relMember
}

type relMember struct {
	store.Join

	Kind    string // its type in package store
	Related string // the qualified type that it leads to
}

// childView is the struct of an owned slice. Its fields have the same columns in every
// table that holds it, so one Where and one Rel serve all the slices of it.
type childView struct {
	*entity.Children

	Name, Model, Where string
	Rel                relView
}

// nameRelations comes last in package repository, so that it takes no name from an entity.
func (p *projectView) nameRelations(names naming.Scope) {
	for _, e := range p.Entities {
		e.Rel = relView{Of: e.Name, Model: e.Model, Members: relMembers(e.Relations)}
		members := p.scope("repository." + e.Name + "Rel")
		for _, member := range e.Rel.Members {
			members.Take(member.Name)
		}
		for _, children := range e.Children {
			key, name := children.Def.Key, members.Claim(sliceName(children), sliceName(children)+"Owned")
			join := store.Join{Name: name, Table: children.Def.Name, From: e.Def.Key, To: key[:len(key)-1]}
			e.Rel.Members = append(e.Rel.Members, relMember{join, "Owned", p.imports.spell(children.Element)})
		}
		e.Rel.claim(names)
		if len(e.Relations) > 0 {
			e.GetWith, e.ListWith = p.nameWith(e.GetQuery, e.Lookups, names), p.nameWith(e.ListQuery, e.Filters, names)
		}
	}
	var named []types.Type
	for _, e := range p.Entities {
		for _, children := range e.Children {
			if !slices.ContainsFunc(named, func(t types.Type) bool { return types.Identical(t, children.Element) }) {
				named = append(named, children.Element)
				e.ChildViews = append(e.ChildViews, p.newChildView(e, children, names))
			}
		}
	}
}

// nameWith gives way to a filter, and to a method that the user has given the query.
func (p *projectView) nameWith(query string, filters []filterView, declared naming.Scope) string {
	members := p.scope("repository." + query)
	for _, method := range []string{"With", "WithRelations"} {
		if declared.Has(query + "." + method) {
			members.Take(method)
		}
	}
	for _, filter := range filters {
		members.Take(filter.Member)
	}
	return members.Claim("With", "WithRelations")
}

func (p *projectView) newChildView(e *entityView, children *entity.Children, names naming.Scope) childView {
	fallback := e.Name + sliceName(children)
	child := childView{Children: children, Name: fallback, Model: p.imports.spell(children.Element)}
	if t, ok := children.Element.(interface{ Obj() *types.TypeName }); ok {
		child.Name = t.Obj().Name()
	}
	child.Where = names.Claim(child.Name+"Where", fallback+"Where")
	child.Rel = relView{Of: child.Name, Model: child.Model, Members: relMembers(children.Relations())}
	child.Rel.claim(names)
	return child
}

// sliceName returns the name of an owned slice as a Where would have it: that of its table, after the entity's.
func sliceName(children *entity.Children) string {
	_, name, _ := strings.Cut(children.Def.Entity, ".")
	return name
}

func (r *relView) claim(names naming.Scope) {
	if len(r.Members) > 0 {
		r.Name = names.Claim(r.Of + "Rel")
	}
}

func relMembers(relations []entity.Relation) []relMember {
	members := make([]relMember, len(relations))
	for i, r := range relations {
		members[i] = relMember{store.Join{Name: r.Field, Position: i, Table: r.Entity.Def.Name, From: r.From, To: r.To}, "ToOne", "model." + r.Entity.Name}
		if link := r.Through; link != nil {
			members[i].Through = &store.Through{Table: link.Entity.Def.Name, From: link.From, To: link.To}
		}
		if r.Many {
			members[i].Kind = "ToMany"
		}
	}
	return members
}

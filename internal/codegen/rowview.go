package codegen

import (
	"go/types"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/isostore/isostore/internal/codegen/entity"
	"github.com/isostore/isostore/internal/codegen/naming"
	"github.com/isostore/isostore/internal/schema/backends"
)

// rowView is the row model of a table.
type rowView struct {
	*entity.Table

	Name, Plural string
	Variable     string   // for an owned table: a parameter that holds its rows
	Members      []string // for each column
	Descriptor   string   // the expression of its *driver.Table
	Parameters   []string // for each column of the key

	// Owned and Related are the fields of R: the owned tables, then ReadonlyReference.
	Owned, Related []linkView

	In map[string]*rowNames // by backend
}

// linkView is a field of a row model's R.
type linkView struct {
	Name          string
	From, To      *rowView
	Keys, Targets []int // the columns of From, and those of To that equal them
	Many          bool
	Preloads      bool // it is a field of ReadonlyReference
	Position      int  // among those
}

// rowNames give way to what is hand-written in one backend's dbmodel and marshaller.
type rowNames struct {
	Rels, R, L, Find  string
	All, Insert       string // on Spanner
	Get, List, Record string // in package marshaller
}

// Starts returns, by standard method, the function that a hand-written query starts from.
func (n *rowNames) Starts() map[string]string { return map[string]string{"Get": n.Get, "List": n.List} }

// Rows returns the entity's row model, and then its children's.
func (e *entityView) Rows() []*rowView { return append([]*rowView{e.Row}, e.ChildRows...) }

// Links returns the fields of R.
func (r *rowView) Links() []linkView { return slices.Concat(r.Owned, r.Related) }

// rowPackages returns the folders whose hand-written names [projectView.nameRows] must know.
func rowPackages(backends []string) (dirs []string) {
	for _, backend := range backends {
		dirs = append(dirs, path.Join(infrastructureDir, backend, dbmodelDir), path.Join(infrastructureDir, backend, marshallerDir))
	}
	return dirs
}

func (p *projectView) nameRows(handWritten declarations) {
	names := p.rowScope("dbmodel", "M", "NewQuery", "TableNames", "ErrSyncFail", "NullDecimal", "insertCache", "updateCache")
	if p.HasDates() {
		names.Claim("NullDate")
	}
	for _, e := range p.Entities {
		e.Row = p.newRow(&e.Table, names.ClaimFamily(e.Name, rowFamily), "mapping."+e.Mapping+".Table")
	}
	for _, e := range p.Entities {
		e.Row.Plural = names.Claim(e.Plural)
		p.nameChildRows(e, names)
	}
	for _, e := range p.Entities {
		p.linkRows(e)
	}
	for _, backend := range p.Backends {
		dirs := rowPackages([]string{backend})
		p.nameRowFunctions(backend, names, naming.NewScope(handWritten.names(dirs[0])...), p.rowScope("marshaller", handWritten.names(dirs[1])...))
	}
}

// rowScope is [projectView.scope] for names that only a project with row models has.
func (p *projectView) rowScope(owner string, taken ...string) naming.Scope {
	if !p.RowModels || !p.Uses(storedBackends...) {
		return naming.NewScope(taken...)
	}
	return p.scope(owner, taken...)
}

func (p *projectView) newRow(t *entity.Table, name, descriptor string) *rowView {
	row := &rowView{Table: t, Name: name, Descriptor: descriptor, In: map[string]*rowNames{}}
	members := p.rowScope("dbmodel."+name, "R", "L", "Insert", "Update", "Delete")
	for _, column := range t.Def.Columns {
		row.Members = append(row.Members, members.Claim(column.Field, column.Field+"Field"))
	}
	parameters := naming.NewScope("exec", "selectCols", "dialect")
	for _, column := range t.Def.Key {
		parameter := p.unexported(row.Members[column], "key")
		if row.Members[column] == "ID" {
			parameter = "id"
		}
		row.Parameters = append(row.Parameters, parameters.Claim(parameter))
	}
	return row
}

func (p *projectView) nameChildRows(e *entityView, names naming.Scope) {
	variables := naming.NewScope()
	for i, children := range e.Children {
		field := strings.ReplaceAll(children.Path, ".", "")
		name := e.Name + field
		if named, ok := types.Unalias(children.Element).(*types.Named); ok && !names.Has(named.Obj().Name()) {
			name = named.Obj().Name()
		}
		row := p.newRow(&children.Table, names.ClaimFamily(name, rowFamily), e.Row.Descriptor+".Owned["+strconv.Itoa(i)+"]")
		plural, _ := naming.Plural(row.Name)
		row.Plural, row.Variable = names.Claim(plural), variables.Claim(p.unexported(field, naming.Unexported(field)+"Rows"))
		e.ChildRows = append(e.ChildRows, row)
	}
}

// rowFamily returns the names that sqlboiler and our templates derive from a row model's.
func rowFamily(name string) []string {
	family := []string{name, name + "Slice", name + "Columns", name + "TableColumns", name + "AllColumns", name + "Where", name + "Rels"}
	for suffix := range strings.FieldsSeq(`R L Query Type Mapping PrimaryKeyMapping AllColumns PrimaryKeyColumns GeneratedColumns
		ColumnsWithDefault ColumnsWithoutDefault InsertCache UpdateCache UpsertCache InsertCacheMut UpdateCacheMut UpsertCacheMut`) {
		family = append(family, naming.Unexported(name)+suffix)
	}
	return family
}

func (p *projectView) linkRows(e *entityView) {
	members := p.rowScope("dbmodel."+e.Row.Name+".R", "NewStruct", "Preloaded")
	claim := func(name string) string {
		return members.ClaimFamily(name, func(name string) []string { return []string{name, "Get" + name} })
	}
	for i, relation := range e.Relations {
		if relation.Through != nil {
			continue // A hand-written query reaches those rows by way of the link entity's row model.
		}
		target := p.Entities[slices.IndexFunc(p.Entities, func(other *entityView) bool { return other.Entity == relation.Entity })]
		e.Row.Related = append(e.Row.Related, linkView{
			Name: claim(relation.Field), From: e.Row, To: target.Row,
			Keys: relation.From, Targets: relation.To, Many: relation.Many, Preloads: true, Position: i,
		})
	}
	for i, child := range e.ChildRows {
		selector, key := e.Children[i].Path, child.Def.Key
		e.Row.Owned = append(e.Row.Owned, linkView{
			Name: claim(selector[strings.LastIndex(selector, ".")+1:]), From: e.Row, To: child,
			Keys: e.Def.Key, Targets: key[:len(key)-1], Many: true,
		})
	}
}

// nameRowFunctions takes the names of the row models, and those that the user declares
// in the backend's two packages.
func (p *projectView) nameRowFunctions(backend string, rows, inDBModel, inMarshaller naming.Scope) {
	names := rows.With(inDBModel)
	// ofFamily is for a name that rows keeps for this very use.
	ofFamily := func(name string) string {
		if inDBModel.Has(name) {
			return names.Claim(name)
		}
		return name
	}
	query := "Mods"
	if backend == backends.Spanner {
		query = "Select"
	}
	for _, e := range p.Entities {
		for _, row := range e.Rows() {
			private := naming.Unexported(row.Name)
			row.In[backend] = &rowNames{
				Rels: ofFamily(row.Name + "Rels"), R: ofFamily(private + "R"), L: private + "L", All: ofFamily(row.Plural),
				Find: names.Claim("Find" + row.Name), Insert: names.Claim("Insert" + row.Name),
				Get: inMarshaller.Claim("Get" + row.Name + query), List: inMarshaller.Claim("List" + row.Name + query),
				Record: inMarshaller.Claim("recordOf" + row.Name),
			}
		}
	}
}

// rowData is the data of the templates that spell a row model.
type rowData struct {
	Row     *rowView
	Backend string
}

// linkData is the data of the templates that spell a link.
type linkData struct {
	linkView

	Backend string
}

// On returns the row model as a backend's template takes it.
func (r *rowView) On(backend string) rowData { return rowData{r, backend} }

// On returns the link as a backend's template takes it.
func (l linkView) On(backend string) linkData { return linkData{l, backend} }

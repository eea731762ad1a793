package spanner

import (
	"context"
	sqldriver "database/sql/driver"
	"slices"
	"strconv"
	"strings"

	"cloud.google.com/go/spanner"

	"github.com/isostore/isostore/internal/schema/casefold"
	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/render"
	"github.com/isostore/isostore/store/value"
)

// exclusiveHint stands in for FOR UPDATE, which the emulator refuses.
const exclusiveHint = "@{LOCK_SCANNED_RANGES=exclusive} "

// syntax binds a list, and the rows of an INSERT, as one parameter: a statement may have only 950.
var syntax = &render.Dialect{
	Quote:       '`',
	Parameter:   "@p",
	Alias:       "t", // A bare column with its table's name would stand for the whole row.
	NeedsWhere:  true,
	Contains:    "STRPOS({column}, {value}) > 0",
	HasSuffix:   "ENDS_WITH({column}, {value})",
	LockHints:   map[driver.Lock]string{driver.ForUpdate: exclusiveHint, driver.ForUpdateSkipLocked: exclusiveHint},
	Functions:   functions(),
	Argument:    func(kind value.Kind, v value.Value) sqldriver.Value { return scalarParam(kind, v) },
	Partitioned: writePartitioned,
	List: func(s *render.Statement, column *driver.Column, values []value.Value) {
		s.Column(column)
		s.Write(" IN UNNEST(")
		s.Param(arrayParam(column.Kind, values))
		s.Write(")")
	},
	Rows: func(s *render.Statement, table *driver.Table, rows []value.Row) {
		s.Write("SELECT ")
		if s.Adopted.Table(table.Name) == nil {
			s.Write("*")
		} else {
			for i := range table.Columns {
				if i > 0 {
					s.Write(", ")
				}
				s.Written(table, i, func() { s.Write(render.ListColumn(i)) })
			}
		}
		s.Write(" FROM UNNEST(")
		s.Param(rowsParam(table, rows))
		s.Write(")")
	},
	Fold:           func(column string, _ int) string { return casefold.Spanner(column) },
	FoldsInColumns: true,
	ContainsFold:   render.Regexp("REGEXP_CONTAINS({column}, {value})", "", `\z`),
	UpdateRows:     updateRows,
	Gathers: render.Gathers{
		Null: func(kind value.Kind) string { return "CAST(NULL AS " + typeCodes[kind].String() + ")" },
		Join: " JOIN ", Each: [2]string{", UNNEST(ARRAY(SELECT AS STRUCT ", "))"}, MaxParams: 950, MaxJoins: 20,
	},
}

// ownAlias stands for t outside hand-written queries: in a subquery, a column of that name would hide it.
const ownAlias = "isostore_0"

// syntax spares the emulator, which has no planner. Its IF would hide conditions from Cloud Spanner's.
func (t target) syntax() *render.Dialect {
	dialect := *syntax
	dialect.Alias = ownAlias
	dialect.TestsAll = t.emulator != ""
	dialect.Hints = &render.IndexHints{Spell: forceIndex, Unlimited: true}
	return &dialect
}

// updateRows makes up for the lack of UPDATE ... FROM. The join keeps it to rows that exist,
// and gives it their other columns: Spanner asks for the required ones even when it inserts
// nothing, and the emulator may clear an optional one that is left out.
func updateRows(s *render.Statement, list *render.RowList) {
	var names, values []string
	for i, column := range list.Table.Columns {
		if at := slices.Index(list.Columns, i); at >= 0 {
			names, values = append(names, quote(column.Name)), append(values, render.Listed(at))
		} else {
			names, values = append(names, quote(column.Name)), append(values, ownAlias+"."+quote(column.Name))
		}
	}
	s.Write("INSERT OR UPDATE INTO " + quote(list.Table.Name) + " (" + strings.Join(names, ", ") + ")")
	s.Write(" SELECT " + strings.Join(values, ", ") + " FROM UNNEST(")
	s.Param(rowsParam(list.Shape(), list.Rows))
	s.Write(") AS " + render.ListAlias + " JOIN ")
	s.Table(list.Table)
	s.Write(" ON ")
	s.JoinToList(list, render.Listed)
}

func quote(name string) string { return "`" + name + "`" }

// parameters holds a statement's arguments under the names that syntax gives them.
type parameters map[string]any

func parametersOf(s *render.Statement) parameters {
	p := make(parameters, len(s.Args))
	for _, arg := range s.Args {
		p.add(arg.Value)
	}
	return p
}

func parameterName(i int) string { return "p" + strconv.Itoa(i+1) }

// add returns the placeholder.
func (p parameters) add(arg sqldriver.Value) string {
	name := parameterName(len(p))
	p[name] = arg
	return "@" + name
}

func rendered(d *dialect, write func(*render.Statement)) (spanner.Statement, error) {
	s := render.New(d.Dialect)
	s.Adopted = d.learner.Known()
	if write(&s); s.Err != nil {
		return spanner.Statement{}, &faultError{Fault: driver.Fault{Code: driver.BadStatement, Detail: s.Err.Error()}, cause: s.Err}
	}
	return spanner.Statement{SQL: string(s.Text), Params: parametersOf(&s)}, nil
}

// renderQuery runs the query that write renders.
func (s session) renderQuery(ctx context.Context, write func(*render.Statement), yield func(*spanner.Row)) error {
	var hinted bool
	statement, err := rendered(s.dialect, func(sql *render.Statement) {
		write(sql)
		hinted = sql.Hinted
	})
	if err != nil {
		return err
	}
	if err = s.query(ctx, statement, yield); err != nil && hinted {
		return s.withoutHint(err)
	}
	return err
}

// renderDML runs the DML that write renders.
func (s session) renderDML(ctx context.Context, write func(*render.Statement)) (int64, error) {
	statement, err := rendered(s.dialect, write)
	if err != nil {
		return 0, err
	}
	return s.execute(ctx, statement)
}

package ddl

import (
	"fmt"
	"strings"

	"github.com/isostore/isostore/internal/schema/backends"
	"github.com/isostore/isostore/internal/schema/kinds"
	"github.com/isostore/isostore/store/driver"
)

// dialect holds how a backend spells names and types.
type dialect struct {
	backend string
	mark    string // what quotes an identifier
}

func dialectOf(backend string) *dialect {
	switch backend {
	case backends.MySQL, backends.Spanner:
		return &dialect{backend: backend, mark: "`"}
	case backends.PostgreSQL, backends.SQLite:
		return &dialect{backend: backend, mark: `"`}
	default:
		return nil
	}
}

func (d *dialect) typeOf(column *driver.Column) string {
	sql := kinds.Of(column.Kind).On(d.backend)
	if sql.Sized != "" && column.Size > 0 {
		return fmt.Sprintf(sql.Sized, column.Size)
	}
	return sql.Type
}

func (d *dialect) quote(name string) string {
	return d.mark + strings.ReplaceAll(name, d.mark, d.mark+d.mark) + d.mark
}

func (d *dialect) quoteAll(names []string) string {
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = d.quote(name)
	}
	return strings.Join(quoted, ", ")
}

package spanner

import (
	"context"

	"cloud.google.com/go/spanner"

	"github.com/isostore/isostore/store/internal/migration"
)

var _ migration.Inspector = (*migrator)(nil)

const partsOfTable = `SELECT 'column', column_name FROM information_schema.columns WHERE table_schema = '' AND table_name = @name
UNION ALL
SELECT 'index', index_name FROM information_schema.indexes
WHERE table_schema = '' AND table_name = @name AND index_type <> 'PRIMARY_KEY' AND NOT spanner_is_managed`

// Inspect implements [migration.Inspector].
func (m *migrator) Inspect(ctx context.Context, table string) (parts []migration.Part, err error) {
	err = m.query(ctx, spanner.Statement{SQL: partsOfTable, Params: map[string]any{"name": table}}, func(row *spanner.Row) {
		parts = append(parts, migration.Part{Kind: row.ColumnValue(0).GetStringValue(), Name: row.ColumnValue(1).GetStringValue()})
	})
	return parts, err
}

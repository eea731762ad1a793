package ddl

import (
	"fmt"
	"strings"

	"github.com/isostore/isostore/internal/schema/backends"
)

// script collects the statements of one migration.
type script struct {
	*dialect
	body    strings.Builder
	heading string // goes before the next statement, if there is one

	// stepwise is set by a statement that PostgreSQL must commit by itself.
	stepwise bool

	foldingDefined bool
}

// paragraph sets the statements that follow apart, under an optional comment.
func (s *script) paragraph(comment string) {
	s.heading = "\n"
	if comment != "" {
		s.heading += "-- " + comment + "\n"
	}
}

func (s *script) addf(format string, args ...any) {
	s.body.WriteString(s.heading)
	s.heading = ""
	fmt.Fprintf(&s.body, format+";\n", args...)
}

// String returns the migration in goose's format.
func (s *script) String() string {
	header := "-- +goose Up\n"
	if s.stepwise || s.backend == backends.MySQL || s.backend == backends.Spanner { // The DDL of these two cannot be rolled back.
		header = "-- +goose NO TRANSACTION\n" + header
	}
	return header + s.body.String()
}

// SpannerMutations is the most values, in tables and indexes, that one statement may write.
const SpannerMutations = 80_000

// In a migration for Spanner, these comments mark a statement that may be too large
// for one transaction, and that is safe to run twice.
const (
	Partitioned = "/* isostore:partitioned */" // runs as partitioned DML
	Repeated    = "/* isostore:repeated */"    // runs until it changes no row
)

// LeaseSuffix follows the ledger's name in that of the table by which Spanner's
// migrators take turns.
const LeaseSuffix = "_lease"

package spanner

import (
	"slices"
	"strings"

	"google.golang.org/grpc/codes"

	"github.com/isostore/isostore/store/driver"
	"github.com/isostore/isostore/store/internal/planner"
)

// forceIndex names the index, since Spanner seldom picks one that lacks a selected column.
func forceIndex(table *driver.Table, path planner.Path) string {
	index := path.Index
	if index == nil || table.RepeatsForeignKey(index) {
		return ""
	}
	// Such an index is null-filtered, and refuses a query that might want a NULL.
	if index.Unique && slices.ContainsFunc(index.Columns, func(term driver.Order) bool { return table.Columns[term.Column].Nullable }) {
		return ""
	}
	return "@{FORCE_INDEX=" + quote(index.Name) + "}"
}

// withoutHint has a query run again with no hint, if it failed for an index that is missing or still being filled.
func (s session) withoutHint(err error) error {
	answer := statusOf(err)
	refused := slices.Contains([]codes.Code{codes.InvalidArgument, codes.FailedPrecondition, codes.NotFound}, answer.Code())
	if !refused || !strings.Contains(strings.ToLower(answer.Message()), "index") {
		return err
	}
	s.dialect.Hints.Pause()
	fault := classify(err)
	fault.Transient = true
	return &faultError{Fault: fault, cause: err}
}

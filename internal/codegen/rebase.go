package codegen

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/isostore/isostore/internal/codegen/history"
	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/internal/schema/schemafile"
)

// rebase takes one side of a fork out of the history, and writes it anew at the end.
// It returns where that leads.
func (p *planner) rebase() (*schemafile.Schema, error) {
	stored, damage := p.project.Schema()
	if p.history.CheckOrder() == nil && damage == nil && p.history.CheckEnd(stored) == nil {
		return nil, errors.New("the migrations do not fork, so there is nothing to rebase; run `isostore generate` without --rebase")
	}
	moved, staying, err := p.history.Split(p.options.Rebase)
	if err != nil {
		return nil, err
	}
	if len(staying) == 0 {
		return nil, errors.New("no migration would be left to rebase on; " + startAfresh)
	}
	if err := staying.CheckOrder(); err != nil {
		return nil, fmt.Errorf("the other migrations still fork, so give --rebase a list with commas: %w", err)
	}
	p.history = staying
	for _, file := range slices.Concat(moved...) {
		p.result.Rebased, p.result.Removed = append(p.result.Rebased, file.Path()), append(p.result.Removed, file.Path())
		if err := p.changes.remove(p.abs(file.Path())); err != nil {
			return nil, err
		}
	}
	for _, file := range staying.Unrecorded(moved[0][0].Number) {
		p.warnf("%s stays before what was rebased; if it came with that, give it a later number", file)
	}

	last := -1 // The last that was generated leads to the model, whatever else the merge did to that.
	for i, m := range moved {
		if m.Change() != nil {
			last = i
		}
	}
	var schema *schemafile.Schema
	if last >= 0 {
		if schema, err = p.schemaWithout(moved, stored); err != nil {
			return nil, err
		}
	}
	for i, m := range moved {
		if m.Change() == nil {
			err = p.renumber(m)
		} else {
			schema, err = p.rewrite(m, schema, i == last)
		}
		if err != nil {
			return nil, err
		}
	}
	if last >= 0 {
		return schema, nil
	}
	if damage != nil {
		return nil, fmt.Errorf("%s has a conflict, and %s records no schema to settle it by; %s", schemafile.SchemaPath, moved[0][0].Base(), history.StartOver)
	}
	p.history = slices.Concat(p.history, p.added)
	return p.extend()
}

// schemaWithout returns the schema that the staying migrations lead to. Where the merge
// has left db/schema.json unreadable or wrong, it works back from the model.
func (p *planner) schemaWithout(moved []history.History, stored *schemafile.Schema) (*schemafile.Schema, error) {
	var undone []*schemafile.Change
	for _, m := range slices.Backward(moved) {
		if change := m.Change(); change != nil {
			undone = append(undone, change.Reversed())
		}
	}
	if stored != nil {
		if schema, err := stored.Apply(undone, p.history.Beside(moved[0]).Changes()); err == nil && p.history.CheckEnd(schema) == nil {
			return schema, nil
		}
	}
	// The model has no defaults, so it needs the older changes too.
	schema, err := p.model.Schema().Apply(undone, p.history.Changes())
	if err != nil || p.history.CheckEnd(schema) != nil {
		return nil, fmt.Errorf("cannot tell what schema the other migrations lead to; undo any edit to the model since the merge, or %s", history.StartOver)
	}
	if last := p.history[len(p.history)-1]; !last.Recorded() {
		p.warnf("%s records no schema, so the model is taken to hold only what was merged; check with `isostore migrate status`", last.Base())
	}
	return schema, nil
}

// rewrite adds a generated migration anew, after schema, and returns where it leads.
func (p *planner) rewrite(m history.History, schema *schemafile.Schema, toModel bool) (after *schemafile.Schema, err error) {
	if after = p.modelAfter(schema); !toModel {
		if after, err = schema.Apply([]*schemafile.Change{m.Change()}, nil); err != nil {
			return nil, fmt.Errorf("%s does not fit after the other migrations (%w); %s", m[0].Base(), err, history.StartOver)
		}
	}
	start, number := len(p.added), p.nextNumber()
	if err := p.add(strings.TrimSuffix(m[0].Name, history.AfterDeploySuffix), schema, after, m.Change().Losses()); err != nil {
		return nil, err
	}
	for _, old := range m {
		i := slices.IndexFunc(p.added[start:], func(f history.File) bool { return f.Backend == old.Backend && f.AfterDeploy == old.AfterDeploy })
		switch {
		case !old.Recorded() && i < 0: // It was written by hand, for a backend that needed none.
			old.Number = number
			p.added = append(p.added, old)
		case !old.Edited():
		case i < 0 || !p.added[start+i].KeepEdits(old):
			return nil, fmt.Errorf("%s was edited by hand, and its statements must now be others, so nothing was written; "+
				"copy your edits, %s, rebase, and make them again", old.Path(), old.HowToDiscardEdits())
		default:
			p.warnf("%s keeps the edits of %s; check that they still hold", p.added[start+i].Path(), old.Base())
		}
	}
	return after, nil
}

// renumber moves a migration that records no change: one written by hand, or by a
// release that kept no record.
func (p *planner) renumber(m history.History) error {
	number := p.nextNumber()
	for _, file := range m {
		switch {
		case file.Recorded():
			return fmt.Errorf("%s creates the first tables, so it cannot be the last; rebase the other one", file.Path())
		case strings.Contains(file.Text, ddl.ScratchPrefix):
			return fmt.Errorf("%s copies a table, which would lose the other branch's columns, and records no schema to write it anew from; "+
				"rebase the other one if no database has run it, or %s", file.Path(), history.StartOver)
		}
		file.Number = number
		p.added = append(p.added, file)
	}
	p.warnf("%s records no schema, so it has a new number and the same statements; check that they still hold", m[0].Name)
	return nil
}

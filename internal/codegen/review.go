package codegen

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/isostore/isostore/internal/codegen/entity"
	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/store/driver"
)

// review warns of what a change does to a service that is running, and refuses what
// the user has not allowed.
func (p *planner) review(before, after []*driver.Table, renames ddl.Renames, acceptedLosses []string) error {
	var unsafe []string
	for _, h := range slices.Concat(ddl.Hazards(before, after, renames), p.invalidZeros(before, after, renames), p.halfSetObjects(before, after, renames)) {
		switch text := p.model.At(h.ColumnRef, h.Problem); {
		case p.project.Online && h.Risk == ddl.Unsafe:
			unsafe = append(unsafe, text+"; "+h.Remedy)
		case p.project.Online && h.Risk == ddl.Waits:
			p.warnf("%s, so it waits for `migrate --after-deploy`", text)
		case h.Risk == ddl.Waits:
			p.warnf("%s; with `online: true` it would wait for `migrate --after-deploy`", text)
		default:
			p.warnf("%s; %s", text, h.Remedy)
		}
	}
	if unsafe != nil {
		return errors.New("`online: true` refuses this change, so nothing was written:\n  " + strings.Join(unsafe, "\n  "))
	}
	losses := slices.DeleteFunc(ddl.Losses(before, after, renames), func(loss string) bool { return slices.Contains(acceptedLosses, loss) })
	if len(losses) > 0 && !p.options.AllowDestructive {
		return fmt.Errorf("this change would lose data, so nothing was written:\n  %s\n"+
			"Mark a rename with was=, or pass --allow-destructive; %s", strings.Join(append(losses, p.model.Reformed(before)...), "\n  "), startAfresh)
	}
	return nil
}

// invalidZeros finds the fields that would leave the rows in place unwritable.
func (p *planner) invalidZeros(before, after []*driver.Table, renames ddl.Renames) []ddl.Hazard {
	var hazards []ddl.Hazard
	for _, ref := range ddl.Unfilled(before, after, renames) {
		if p.model.MayRefuseZero(ref) {
			hazards = append(hazards, ddl.Hazard{
				ColumnRef: ref, Risk: ddl.Caution, Remedy: "give them a stored form that it accepts with fill=, or make the field optional",
				Problem: fmt.Sprintf("the rows in place get the zero value for %s.%s, which its type may refuse in every read", ref.Table, ref.Column),
			})
			continue
		}
		verdict := p.model.ZeroValid(ref)
		if verdict == entity.Accepted {
			continue
		}
		risk, refuses := ddl.Unsafe, "refuses"
		if verdict == entity.Unknown {
			risk, refuses = ddl.Caution, "may refuse"
		}
		hazards = append(hazards, ddl.Hazard{
			ColumnRef: ref, Risk: risk, Remedy: "give them a value with fill=",
			Problem: fmt.Sprintf("the rows in place get the zero value for %s.%s, which a Valid method %s in every update", ref.Table, ref.Column, refuses),
		})
	}
	return hazards
}

// halfSetObjects finds the new columns that the optional value objects in place would lack.
func (p *planner) halfSetObjects(before, after []*driver.Table, renames ddl.Renames) []ddl.Hazard {
	var hazards []ddl.Hazard
	added := ddl.Added(before, after, renames)
	for _, ref := range added {
		object, others := p.model.NeededWherePresent(ref)
		if slices.ContainsFunc(others, func(other ddl.ColumnRef) bool { return !slices.Contains(added, other) }) {
			hazards = append(hazards, ddl.Hazard{
				ColumnRef: ref, Risk: ddl.Caution,
				Problem: fmt.Sprintf("the rows in place get NULL for %s.%s, which leaves their %s half set or absent", ref.Table, ref.Column, object),
				Remedy:  "follow this migration with a hand-written one that sets the column where " + object + " is present",
			})
		}
	}
	return hazards
}

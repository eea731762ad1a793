package history

import (
	"errors"
	"fmt"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/isostore/isostore/internal/schema/schemafile"
	"github.com/isostore/isostore/internal/schema/spelling"
)

// migrations groups the files that one run wrote: those of each backend, and their
// after-deploy companions.
func (h History) migrations() []History {
	var all []History
	for _, file := range h {
		i := len(all) - 1
		for i >= 0 && !all[i].takes(file) {
			i--
		}
		if i < 0 {
			all = append(all, History{file})
		} else {
			all[i] = append(all[i], file)
		}
	}
	return all
}

func (h History) takes(file File) bool {
	if slices.ContainsFunc(h, func(f File) bool { return f.Backend == file.Backend && f.AfterDeploy == file.AfterDeploy }) {
		return false
	}
	return slices.ContainsFunc(h, func(f File) bool {
		return f.Base() == file.Base() || f.Change != nil && file.Change != nil && f.stem() == file.stem() && f.Change.String() == file.Change.String()
	})
}

func (f File) stem() string { return strings.TrimSuffix(f.Name, AfterDeploySuffix) }

// Change returns what the files of one migration record, or nil.
func (h History) Change() *schemafile.Change {
	if i := slices.IndexFunc(h, func(f File) bool { return f.Change != nil }); i >= 0 {
		return h[i].Change
	}
	return nil
}

// Split takes out the named migrations, and the rest of their branch. It returns the
// files of each, oldest first, and those that stay.
func (h History) Split(names []string) (moved []History, staying History, err error) {
	all := h.migrations()
	moves := make([]bool, len(all))
	for _, name := range names {
		i, err := findMigration(all, name)
		if err != nil {
			return nil, nil, err
		}
		moves[i] = true
	}
	var gone History
	for i, m := range all {
		if moves[i] = moves[i] || m.buildsOn(gone, staying); moves[i] {
			gone = append(gone, m...)
		} else {
			staying = append(staying, m...)
		}
	}
	if len(gone) == 0 {
		return nil, nil, errors.New("--rebase needs the name of a migration")
	}
	for i, m := range all {
		// A number that no other has, between two of a branch, was given on that branch.
		number := m[0].Number
		alone := !slices.ContainsFunc(h, func(f File) bool { return f.Number == number && f.Name != m[0].Name })
		if moves[i] || !m[0].Recorded() && alone && gone[0].Number < number && number < gone[len(gone)-1].Number {
			moved = append(moved, m)
		}
	}
	gone = slices.Concat(moved...)
	return moved, h.where(func(f File) bool { return !slices.Contains(gone, f) }), nil
}

// buildsOn reports whether the migration starts from a schema that only the files that are gone lead to.
func (h History) buildsOn(gone, staying History) bool {
	return slices.ContainsFunc(h, func(file File) bool {
		precedes := func(f File) bool {
			return f.Recorded() && f.Backend == file.Backend && f.Number < file.Number && f.to == file.from
		}
		left := staying.on(file.Backend).where(File.Recorded)
		return slices.ContainsFunc(gone, func(f File) bool { return precedes(f) && f.from != f.to }) && (len(left) == 0 || !precedes(left[len(left)-1]))
	})
}

// findMigration takes a name with or without its folder, its number and its extension.
func findMigration(all []History, given string) (int, error) {
	name := strings.TrimSuffix(strings.ToLower(path.Base(filepath.ToSlash(strings.TrimSpace(given)))), ".sql")
	name = strings.NewReplacer(" ", "_", "-", "_").Replace(name)
	var found []int
	var known, matches []string
	for i, m := range all {
		known = append(known, m[0].stem())
		if slices.ContainsFunc(m, func(f File) bool {
			return slices.ContainsFunc([]string{f.stem(), f.Name, strings.TrimSuffix(f.Base(), path.Ext(f.Base()))}, func(spelled string) bool {
				return strings.EqualFold(strings.ReplaceAll(spelled, "-", "_"), name)
			})
		}) {
			found, matches = append(found, i), append(matches, m[0].Base())
		}
	}
	switch len(found) {
	case 0:
		slices.Sort(known)
		return 0, errors.New(spelling.Unknown("migration", given, slices.Compact(known)))
	case 1:
		return found[0], nil
	}
	return 0, fmt.Errorf("several migrations are named %s; give --rebase one of %s", given, strings.Join(matches, ", "))
}

// Beside returns the files on the other side of the fork from a migration.
func (h History) Beside(moved History) History {
	start := slices.IndexFunc(h, func(file File) bool {
		return file.Number >= moved[0].Number || slices.ContainsFunc(moved, func(f File) bool { return f.Backend == file.Backend && f.from == file.from })
	})
	if start < 0 {
		return nil
	}
	return h[start:]
}

// Changes returns those that the migrations record, oldest first.
func (h History) Changes() []*schemafile.Change {
	var changes []*schemafile.Change
	for _, m := range h.migrations() {
		if change := m.Change(); change != nil {
			changes = append(changes, change)
		}
	}
	return changes
}

// Unrecorded names the migrations after a number that record no schema.
func (h History) Unrecorded(after int64) []string {
	var names []string
	for _, file := range h.where(func(f File) bool { return !f.Recorded() && f.Number > after }) {
		names = append(names, file.Base())
	}
	return slices.Compact(names)
}

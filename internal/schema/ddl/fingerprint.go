package ddl

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/isostore/isostore/store/driver"
)

// Fingerprint identifies a schema as the backend holds it, in whatever order. Two
// schemas between which [Diff] has no step have the same one. Migrations record it,
// so that of a schema must never change.
func Fingerprint(backend string, roots []*driver.Table) string {
	var facts []string
	for _, t := range Layout(backend, roots) {
		facts = append(facts, fmt.Sprintln(t.Name, "key", t.Key))
		for _, c := range t.Columns {
			facts = append(facts, fmt.Sprintln(t.Name, "column", c.Name, c.Type, c.Nullable, c.Default))
			if c.Serial {
				facts = append(facts, fmt.Sprintln(t.Name, "serial", c.Name))
			}
		}
		for _, g := range t.Generated {
			facts = append(facts, fmt.Sprintln(t.Name, "generated", g.Name, g.Type, g.Expr))
		}
		for _, index := range t.Indexes {
			if index.Where != "" {
				facts = append(facts, fmt.Sprintln(t.Name, "index", index.Name, "where", index.Where))
			}
			for i, term := range index.Terms {
				facts = append(facts, fmt.Sprintln(t.Name, "index", index.Name, index.Unique, i, term.Column, term.Desc))
				if term.Fold {
					facts = append(facts, fmt.Sprintln(t.Name, "index", index.Name, "fold", i))
				}
			}
		}
		for _, key := range t.ForeignKeys {
			facts = append(facts, fmt.Sprintln(t.Name, "reference", key.Columns, key.Table, key.Cascade))
		}
	}
	slices.Sort(facts)
	return Digest(strings.Join(facts, ""))
}

// Digest returns a short hash of the text.
func Digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return fmt.Sprintf("%x", sum[:6])
}

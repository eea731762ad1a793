package history

import (
	"fmt"
	"path"
	"regexp"
	"strings"

	"github.com/isostore/isostore/internal/schema/ddl"
	"github.com/isostore/isostore/internal/schema/schemafile"
	"github.com/isostore/isostore/store/driver"
)

// AfterDeploySuffix ends the name of the file that holds the steps that must wait.
const AfterDeploySuffix = "_after_deploy"

// The comments that a generated file has around its statements.
const (
	afterDeployLine = "-- isostore:after-deploy\n"
	changePrefix    = "-- isostore:change "
)

var (
	schemaLine   = regexp.MustCompile(`(?m)^-- isostore:schema from=(\w+) to=(\w+)(?: sum=(\w*))?.*\n?`)
	changeLine   = regexp.MustCompile(`(?m)\n?^` + changePrefix + `(.*)\n?`)
	conflictLine = regexp.MustCompile(`(?m)^<{7} `)
)

// File is one backend's file of a migration.
type File struct {
	Backend     string
	Number      int64
	Name        string
	Text        string // without the lines that record the schema
	AfterDeploy bool
	Change      *schemafile.Change // nil in a first migration, and in one that is not Recorded

	base     string // the name that it has on disk
	onDisk   int64  // the number in that name
	from, to string // fingerprints of the backend's schema
	sum      string // of Text as it was generated
}

// First returns the migration that creates a schema on a backend.
func First(backend, text string, schema *schemafile.Schema) File {
	return File{Number: 1, Name: "init"}.Generated(backend, text, nil, schema.Tables)
}

// On returns the file of f's migration on a backend.
func (f File) On(backend string) File {
	f.Backend = backend
	return f
}

// Generated returns f on a backend, with the text that leads from one schema to another.
func (f File) Generated(backend, text string, from, to []*driver.Table) File {
	if f.AfterDeploy {
		text = afterDeployLine + text
	}
	f.Text, f.sum = text, checksum(text)
	f.from, f.to = ddl.Fingerprint(backend, from), ddl.Fingerprint(backend, to)
	return f.On(backend)
}

func checksum(text string) string { return ddl.Digest(strings.Join(strings.Fields(text), " ")) }

// Base returns the name of the file.
func (f File) Base() string {
	if f.base != "" && f.onDisk == f.Number {
		return f.base
	}
	return fmt.Sprintf("%05d_%s.sql", f.Number, f.Name)
}

// Path returns the path of the file under the project's root.
func (f File) Path() string { return path.Join(folder(f.Backend), f.Base()) }

func folder(backend string) string { return path.Join("db", backend, "migrations") }

// Recorded reports whether the file says which schema it starts from and leads to.
func (f File) Recorded() bool { return f.from != "" }

// Edited reports whether the file holds something that generating it would not.
func (f File) Edited() bool { return !f.Recorded() || f.sum != "" && f.sum != checksum(f.Text) }

// HowToDiscardEdits says what makes an edited file pass for one that is not.
func (f File) HowToDiscardEdits() string {
	if !f.Recorded() {
		return "delete the file"
	}
	return "delete `sum=" + f.sum + "` from its first line"
}

// KeepEdits takes the text of an edited file, if that was generated as f is.
func (f *File) KeepEdits(edited File) bool {
	if f.sum != edited.sum {
		return false
	}
	f.Text = edited.Text
	return true
}

// Format returns the content of the file.
func (f File) Format() []byte {
	if !f.Recorded() {
		return []byte(f.Text)
	}
	text := fmt.Appendf(nil, "-- isostore:schema from=%s to=%s sum=%s\n%s", f.from, f.to, f.sum, f.Text)
	if f.Change != nil {
		text = fmt.Appendf(text, "\n%s%s\n", changePrefix, f.Change)
	}
	return text
}

func (f *File) parse(data []byte) (err error) {
	f.Text = string(schemafile.Text(data))
	if conflictLine.MatchString(f.Text) {
		return fmt.Errorf("%s has a merge conflict: two migrations have one number and one name, which --rebase cannot tell apart; %s", f.Path(), StartOver)
	}
	f.AfterDeploy = strings.Contains(f.Text, afterDeployLine)
	schema := schemaLine.FindStringSubmatch(f.Text)
	if schema == nil {
		return nil
	}
	f.from, f.to, f.sum = schema[1], schema[2], schema[3]
	if change := changeLine.FindStringSubmatch(f.Text); change != nil {
		if f.Change, err = schemafile.ParseChange(strings.TrimSpace(change[1])); err != nil {
			return fmt.Errorf("%s: its line `%s...` is damaged (%w); restore it from version control", f.Path(), changePrefix, err)
		}
	}
	f.Text = changeLine.ReplaceAllString(schemaLine.ReplaceAllString(f.Text, ""), "")
	return nil
}

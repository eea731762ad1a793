package migration

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io/fs"
	"path"
	"slices"
	"strings"
)

// File is one migration, in goose's format.
type File struct {
	Backend     string
	Version     int64
	Name        string
	Statements  []string // of its Up section
	Atomic      bool     // false after NO TRANSACTION
	AfterDeploy bool     // it waits until the previous binary is gone
	Generated   bool     // it says which schema it leads to
	Rebuilds    []Rebuild

	// Flaw, if set, is why the file cannot run. It may have run under version 1.
	Flaw error

	lastLines []int  // of each statement
	version1  *split // nil if version 1 refuses the file
}

// Words returns the words of a statement.
func (f *File) Words(statement int) Words { return Split(f.Backend, f.Statements[statement]) }

// OnlyCreates returns the tables of a generated file that creates them and changes no other, and otherwise nil.
func (f *File) OnlyCreates() (tables []string) {
	if !f.Generated {
		return nil
	}
	for _, w := range f.between(0, len(f.Statements)) {
		var changed Words
		switch {
		case w.Is("CREATE TABLE"):
			tables = append(tables, w[2:].Name())
			continue
		case w.Is("ALTER TABLE") && w.Has("ADD CONSTRAINT"):
			changed = w[2:]
		case w.Is("CREATE") && w[1:].Skip("UNIQUE", "NULL_FILTERED").Is("INDEX"):
			changed = w[slices.Index(w, "ON")+1:]
		}
		if !slices.Contains(tables, changed.Name()) {
			return nil
		}
	}
	return tables
}

// Hint returns advice to add to an engine's error, if a statement that is not done
// looks like the first part of a longer one.
func (f *File) Hint(done int) string {
	for _, w := range f.between(done, len(f.Statements)) {
		if w.Is("CREATE") && w.Has("TRIGGER", "PROCEDURE", "FUNCTION", "EVENT") && w.Has("BEGIN") && !w.Has("END") {
			return "; put a body that has semicolons between `-- +goose StatementBegin` and `-- +goose StatementEnd`"
		}
	}
	return ""
}

// Progress returns what the ledger holds once n statements are done. The checksum
// covers only those, so that the rest of a file that stopped may still be fixed.
// A finished file is put in version 1's terms, which every binary accepts.
func (f *File) Progress(n int) (count int, sum string) {
	if n == len(f.Statements) && f.version1 != nil {
		return len(f.version1.statements), checksum(f.version1.statements)
	}
	return n, checksum(f.Statements[:n])
}

// Match is the reverse of [File.Progress]. It reports false if the statements that
// ran are not the file's.
func (f *File) Match(count int, sum string, finished bool) (done int, ok bool) {
	ran := func(statements []string) bool {
		return count >= 0 && count <= len(statements) && checksum(statements[:count]) == sum && (!finished || count == len(statements))
	}
	switch {
	case ran(f.Statements):
		return count, true
	case f.version1 == nil || !ran(f.version1.statements):
		return count, false
	case finished:
		return len(f.Statements), true
	}
	// Here count is not zero, or the first case would have held.
	last, ok := slices.BinarySearch(f.lastLines, f.version1.lastLines[count-1])
	return last + 1, ok
}

func checksum(statements []string) string {
	sum := sha256.Sum256([]byte(strings.Join(statements, "\x00")))
	return hex.EncodeToString(sum[:])
}

// Read returns a backend's migrations, oldest first.
func Read(fsys fs.FS, backend string) ([]*File, error) {
	if fsys == nil {
		return nil, nil
	}
	folder := path.Join(backend, "migrations")
	entries, err := fs.ReadDir(fsys, folder)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	var files []*File
	for _, entry := range entries {
		name, extension := entry.Name(), path.Ext(entry.Name())
		if entry.IsDir() || !strings.EqualFold(extension, ".sql") {
			continue
		}
		// Neither goose nor a program built by version 1 would see it.
		if extension != ".sql" {
			return nil, Refusef("the migration %s must end in .sql, in lower case: rename it", name)
		}
		text, err := fs.ReadFile(fsys, path.Join(folder, name))
		if err != nil {
			return nil, err
		}
		file, err := Parse(backend, name, string(text))
		if err != nil {
			return nil, err
		}
		files = append(files, file)
	}
	slices.SortStableFunc(files, func(a, b *File) int { return cmp.Compare(a.Version, b.Version) })
	for i := 1; i < len(files); i++ {
		if a, b := files[i-1], files[i]; a.Version == b.Version {
			return nil, Refusef("the migrations %s and %s have the same number, so neither knows of the other: "+
				"run `isostore generate --rebase NAME` on the one that no database has run", a.Name, b.Name)
		}
	}
	return files, nil
}

package codegen

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
)

// journal changes files in a way that can be taken back.
type journal struct {
	undo []func() error
}

// remember notes how a file is now, or that there is none.
func (j *journal) remember(file string) error {
	text, err := os.ReadFile(file)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		j.undo = append(j.undo, func() error { return removeFile(file) })
	case err != nil:
		return err
	default:
		j.undo = append(j.undo, func() error { return writeFile(file, text) })
	}
	return nil
}

func (j *journal) write(file string, text []byte) error {
	if err := j.remember(file); err != nil {
		return err
	}
	return writeFile(file, text)
}

func (j *journal) remove(file string) error {
	if err := j.remember(file); err != nil {
		return err
	}
	return removeFile(file)
}

// rollback puts every file back as it was.
func (j *journal) rollback() error {
	var errs []error
	for _, undo := range slices.Backward(j.undo) {
		errs = append(errs, undo())
	}
	return errors.Join(errs...)
}

// writeFile goes through a rename, so that a killed run leaves no half of a file.
func writeFile(file string, text []byte) error {
	if err := os.MkdirAll(filepath.Dir(file), 0o755); err != nil {
		return err
	}
	partial := filepath.Join(filepath.Dir(file), ".isostore.partial")
	err := os.WriteFile(partial, text, 0o644)
	if err == nil {
		err = os.Rename(partial, file)
	}
	if err != nil {
		return errors.Join(err, removeFile(partial))
	}
	return nil
}

// removeFile also removes the folders that this leaves empty.
func removeFile(file string) error {
	if err := os.Remove(file); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	for dir := filepath.Dir(file); ; dir = filepath.Dir(dir) {
		// Lstat, since Remove would take a link to a folder however full that is.
		if info, err := os.Lstat(dir); err != nil || !info.IsDir() || os.Remove(dir) != nil {
			return nil //nolint:nilerr // A folder that stays is no failure.
		}
	}
}

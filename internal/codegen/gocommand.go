package codegen

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
)

// run returns what a program prints. Its error holds what the program complained of.
func run(ctx context.Context, dir, program string, args ...string) ([]byte, error) {
	var complaints bytes.Buffer
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Dir, cmd.Stderr = dir, &complaints
	output, err := cmd.Output()
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if err != nil {
		return nil, fmt.Errorf("%s %s: %w\n%s", filepath.Base(program), strings.Join(args, " "), err, bytes.TrimSpace(complaints.Bytes()))
	}
	return output, nil
}

// require makes the module provide what the generated packages import from others.
// It leaves go.mod alone if that already does, and the framework's own in any case.
func (m *module) require(ctx context.Context, generated, imported []string, changes *journal) error {
	// Like a build, this fails unless go.mod and go.sum cover all that the packages import.
	list := func(args ...string) error {
		_, err := run(ctx, m.root, "go", append([]string{"list", "-deps", "-f={{.Name}}"}, args...)...)
		return err
	}
	if m.file.Module.Mod.Path == frameworkPath || list(append([]string{"-test"}, generated...)...) == nil {
		return nil
	}
	if err := m.remember(changes); err != nil {
		return err
	}
	// With -e, since the user's own files may import what is missing, or yet to be generated.
	_, err := run(ctx, m.root, "go", "mod", "tidy", "-e")
	if err = cmp.Or(err, list(imported...)); err != nil {
		return fmt.Errorf("add what the generated code imports to go.mod: %w", err)
	}
	return nil
}

// remember lets changes take back what the go command does to the module's files.
func (m *module) remember(changes *journal) error {
	return errors.Join(changes.remember(filepath.Join(m.root, "go.mod")), changes.remember(filepath.Join(m.root, "go.sum")))
}

package codegen

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
)

// goEnv is the settings of the go command that concern us, from the environment or from `go env -w`.
type goEnv struct{ GOFLAGS, GOWORK string }

func (m *module) readEnv(ctx context.Context) error {
	text, err := m.run(ctx, m.root, "go", "env", "-json", "GOFLAGS", "GOWORK")
	if err != nil {
		return err
	}
	return json.Unmarshal(text, &m.env)
}

// tagsFlag matches -tags among flags, each of which may be in quotes.
var tagsFlag = regexp.MustCompile(`(?:^|\s)(?:--?tags=(\S*)|'--?tags=([^']*)'|"--?tags=([^"]*)")`)

// buildTags returns the tags that a build gets. Of several lists the last counts.
func (e goEnv) buildTags() (tags []string) {
	for _, match := range tagsFlag.FindAllStringSubmatch(e.GOFLAGS, -1) {
		tags = strings.Fields(strings.ReplaceAll(cmp.Or(match[1:]...), ",", " "))
	}
	return tags
}

// run returns what a program prints. Its error holds what the program complained of.
func (m *module) run(ctx context.Context, dir, program string, args ...string) ([]byte, error) {
	var complaints bytes.Buffer
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Dir, cmd.Stderr = dir, &complaints
	if m.staleVendor {
		cmd.Env = append(cmd.Environ(), "GOFLAGS="+m.env.GOFLAGS+" -mod=readonly")
	}
	output, err := cmd.Output()
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if err != nil {
		return nil, fmt.Errorf("%s %s: %w\n%s", filepath.Base(program), strings.Join(args, " "), err, bytes.TrimSpace(complaints.Bytes()))
	}
	return output, nil
}

// list fails, like a build, unless the module provides all that the packages import.
func (m *module) list(ctx context.Context, args ...string) error {
	_, err := m.run(ctx, m.root, "go", append([]string{"list", "-deps", "-f={{.Name}}"}, args...)...)
	return err
}

// require makes the module provide what the generated packages import from others.
// It leaves go.mod alone if that already does, and the framework's own in any case.
func (m *module) require(ctx context.Context, generated, imported []string, changes *journal) error {
	if m.file.Module.Mod.Path == frameworkPath || m.list(ctx, append([]string{"-test"}, generated...)...) == nil {
		return nil
	}
	if err := m.prepareToChange(changes); err != nil {
		return err
	}
	// With -e, since the user's own files may import what is missing, or yet to be generated.
	_, err := m.run(ctx, m.root, "go", "mod", "tidy", "-e")
	if err = cmp.Or(err, m.list(ctx, imported...)); err != nil {
		return fmt.Errorf("add what the generated code imports to go.mod: %w", err)
	}
	return nil
}

// prepareToChange lets changes take back what the go command does to the module's files.
func (m *module) prepareToChange(changes *journal) error {
	folder, _ := m.vendorFolder()
	m.staleVendor = folder != ""
	return errors.Join(changes.remember(filepath.Join(m.root, "go.mod")), changes.remember(filepath.Join(m.root, "go.sum")))
}

// vendorFolder returns the module's or its workspace's vendor folder, if it has one, and the go command that writes it.
func (m *module) vendorFolder() (folder, verb string) {
	folder, verb = filepath.Join(m.root, "vendor"), "mod"
	if work := m.env.GOWORK; work != "" && work != "off" {
		folder, verb = filepath.Join(filepath.Dir(work), "vendor"), "work"
	}
	if _, err := os.Stat(filepath.Join(folder, "modules.txt")); err != nil {
		return "", ""
	}
	return folder, verb
}

// syncVendor writes the vendor folder anew if go.mod may have changed or it lacks one of the
// packages, and reports whether it did. No journal holds that folder, so this is a run's last step.
func (m *module) syncVendor(ctx context.Context, packages []string) (bool, error) {
	folder, verb := m.vendorFolder()
	if folder == "" || !m.staleVendor && (len(packages) == 0 || m.list(ctx, append([]string{"-mod=vendor"}, packages...)...) == nil) {
		return false, nil
	}
	// Beside it, so that renaming swaps the two; the go command passes over a name with a dot.
	scratch, err := os.MkdirTemp(filepath.Dir(folder), ".isostore-vendor-")
	if err != nil {
		return false, err
	}
	defer os.RemoveAll(scratch)
	fresh, old := filepath.Join(scratch, "new"), filepath.Join(scratch, "old")
	if _, err := m.run(ctx, m.root, "go", verb, "vendor", "-e", "-o", fresh); err != nil {
		return false, fmt.Errorf("bring vendor up to date: %w", err)
	}
	if err := os.Rename(folder, old); err != nil {
		return false, err
	}
	if err := os.Rename(fresh, folder); err != nil {
		return false, errors.Join(err, os.Rename(old, folder))
	}
	return true, nil
}

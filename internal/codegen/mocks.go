package codegen

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"runtime"

	"golang.org/x/sync/errgroup"
)

const (
	mockModule  = "go.uber.org/mock"
	mockVersion = "v0.6.0"
	gomock      = mockModule + "/gomock"
	mockgen     = mockModule + "/mockgen"
)

// mock returns what the go:generate directives of the sources in dir would write.
func (m *module) mock(ctx context.Context, dir string, sources []string) (files, error) {
	if len(sources) == 0 {
		return nil, nil
	}
	scratch, err := os.MkdirTemp("", "isostore-mockgen-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(scratch)
	program, err := m.mockgenProgram(ctx, dir, scratch)
	if err != nil {
		return nil, fmt.Errorf("the mocks need mockgen, which `isostore init` adds to go.mod: %w", err)
	}
	outputs := make([][]byte, len(sources))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, source := range sources {
		group.Go(func() (err error) {
			outputs[i], err = m.run(ctx, dir, program, "-source="+source, "-package=mock_repository")
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}

	mocks := files{}
	for i, source := range sources {
		// mockgen quotes its command line, where the directive has a destination too.
		flag := "-source=" + source
		mocks[path.Join(mockDir, source)] = bytes.Replace(outputs[i], []byte(flag), []byte(flag+" -destination=mock/"+source), 1)
	}
	return mocks, nil
}

// mockgenProgram returns the path of mockgen, which it may build in the folder scratch.
func (m *module) mockgenProgram(ctx context.Context, dir, scratch string) (string, error) {
	if m.staleVendor { // `go tool` takes no -mod, so it cannot pass the vendor folder by.
		program := filepath.Join(scratch, "mockgen.exe") // Windows needs the suffix, and no other system minds it.
		_, err := m.run(ctx, dir, "go", "build", "-o", program, mockgen)
		return program, err
	}
	// Asking once spares `go tool` a check of its build cache for each file.
	program, err := m.run(ctx, dir, "go", "tool", "-n", mockgen)
	return string(bytes.TrimSpace(program)), err
}

package codegen

import (
	"bytes"
	"context"
	"fmt"
	"path"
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
	// Asking once spares `go tool` a check of its build cache for each file.
	program, err := m.run(ctx, dir, "go", "tool", "-n", mockgen)
	if err != nil {
		return nil, fmt.Errorf("the mocks need mockgen, which `isostore init` adds to go.mod: %w", err)
	}
	outputs := make([][]byte, len(sources))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, source := range sources {
		group.Go(func() (err error) {
			outputs[i], err = m.run(ctx, dir, string(bytes.TrimSpace(program)), "-source="+source, "-package=mock_repository")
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

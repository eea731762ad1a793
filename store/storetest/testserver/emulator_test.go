//go:build unix

package testserver

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// standInDocker notes how it was called, and whether it was asked to stop.
const standInDocker = `#!/bin/sh
trap 'echo stopped >>"$DOCKER_CONFIG/calls"; exit' TERM
echo "$@" >>"$DOCKER_CONFIG/calls"
while :; do sleep 1 & wait; done
`

// This needs no Docker, and so shows only what is asked of it.
func TestAContainerIsOnLoopbackAndIsAskedToStop(t *testing.T) {
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "docker"), []byte(standInDocker), 0o700); err != nil {
		t.Fatal(err)
	}
	t.Setenv("PATH", dir+string(os.PathListSeparator)+os.Getenv("PATH"))
	t.Setenv("DOCKER_CONFIG", dir)
	calls := func() string {
		text, _ := os.ReadFile(filepath.Join(dir, "calls"))
		return string(text)
	}

	box := new(sandbox)
	defer box.close()
	r, err := emulatorInDocker(box, "--flag")
	if err == nil {
		_, err = box.start(r.command("1234"))
	}
	if err != nil {
		t.Fatal(err)
	}
	for deadline := time.Now().Add(time.Minute); calls() == ""; time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("docker did not run with the user's settings:\n%s", box.logTail())
		}
	}
	if err := box.close(); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{" --rm ", " --publish=127.0.0.1:1234:9010 ", " --flag\nstopped\n"} {
		if !strings.Contains(calls(), want) {
			t.Errorf("no %q in:\n%s", want, calls())
		}
	}
}

func TestEveryFileNamesTheSameImage(t *testing.T) {
	for _, file := range []string{"scripts/install-servers", "compose.yaml"} {
		if text, err := os.ReadFile("../../../" + file); !strings.Contains(string(text), emulatorImage) {
			t.Errorf("%s does not name %s (error %v)", file, emulatorImage, err)
		}
	}
}

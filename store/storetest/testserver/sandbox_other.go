//go:build !unix

package testserver

import "os/exec"

// Without a shell and process groups, tests need the environment to name servers.
const canRunServers = false

func isolate(*exec.Cmd, *account) {}

//go:build unix

package testserver

import (
	"os/exec"
	"syscall"
)

const canRunServers = true

func isolate(cmd *exec.Cmd, owner *account) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	if owner != nil {
		cmd.SysProcAttr.Credential = &syscall.Credential{Uid: uint32(owner.uid), Gid: uint32(owner.gid)} //nolint:gosec // ids from the user database
	}
}

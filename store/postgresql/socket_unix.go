//go:build unix

package postgresql

import (
	"errors"
	"net"
	"syscall"
)

// hungUp reports, without waiting, whether an idle socket has anything to read:
// its end, or the server's last words.
func hungUp(socket net.Conn) bool {
	conn, ok := socket.(syscall.Conn)
	if !ok {
		return false
	}
	raw, err := conn.SyscallConn()
	if err != nil {
		return true
	}
	var reading error
	err = raw.Control(func(fd uintptr) {
		var one [1]byte
		_, reading = syscall.Read(int(fd), one[:]) //nolint:gosec // A file descriptor.
	})
	return err != nil || !errors.Is(reading, syscall.EAGAIN)
}

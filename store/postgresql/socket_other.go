//go:build !unix

package postgresql

import "net"

// hungUp cannot tell here, so only the ping of a connection that has idled finds out.
func hungUp(net.Conn) bool { return false }

//go:build !linux

package page

import (
	"errors"
	"net"
	"time"
)

// Socket works only on Linux.
type Socket struct{ net.PacketConn }

func newSocket() (*Socket, error)        { return nil, errors.ErrUnsupported }
func (*Socket) arrival(uint16) time.Time { return time.Time{} }

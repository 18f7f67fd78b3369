//go:build !linux

package page

import (
	"context"
	"errors"
	"net"
	"time"
)

// Socket works only on Linux.
type Socket struct{ net.PacketConn }

func newSocket() (*Socket, error)        { return nil, errors.ErrUnsupported }
func (*Socket) arrival(uint16) time.Time { return time.Time{} }

type stream struct{ arrived time.Time }

func (*stream) dial(context.Context, string, string) (net.Conn, error) {
	return nil, errors.ErrUnsupported
}

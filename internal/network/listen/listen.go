// Package listen opens ports, keeps strangers from filling them, and says what to do when one cannot be opened.
package listen

import (
	"errors"
	"fmt"
	"net"
	"os"
	"strconv"
	"syscall"
	"time"
)

// maxPortTries limits the search for a port number that is free for both protocols.
const maxPortTries = 10

// Both opens one port number for UDP and for TCP. admitTimeout is as for TCP.
func Both(addr string, admitTimeout time.Duration) (*net.UDPConn, *Listener, error) {
	host, port, _ := net.SplitHostPort(addr) // ListenPacket reports a bad address
	for tries := 0; ; tries++ {
		udp, err := net.ListenPacket("udp", addr)
		if err != nil {
			return nil, nil, err
		}
		udpPort := udp.LocalAddr().(*net.UDPAddr).Port
		tcp, err := TCP(net.JoinHostPort(host, strconv.Itoa(udpPort)), admitTimeout)
		if err == nil {
			return udp.(*net.UDPConn), tcp, nil
		}
		udp.Close()
		// With port 0 the system chose a number that was free for UDP only. Another may do.
		if port != "0" || tries == maxPortTries {
			return nil, nil, err
		}
	}
}

// Explain describes err, from listening on addr, which the named setting gave.
func Explain(setting, addr string, err error) error {
	_, malformed := errors.AsType[*net.AddrError](err)
	switch {
	case malformed:
		return fmt.Errorf("the %s address %q is malformed: write it as :PORT or HOST:PORT", setting, addr)
	case errors.Is(err, syscall.EADDRINUSE):
		return fmt.Errorf("the %s address %s is already in use: stop the program that has it, or choose another with -%[1]s", setting, addr)
	case errors.Is(err, syscall.EADDRNOTAVAIL):
		return fmt.Errorf("the %s address %s is not one of this machine's: choose another with -%[1]s", setting, addr)
	case errors.Is(err, os.ErrPermission):
		return fmt.Errorf("the %s address %s needs more rights: choose a port above 1023 with -%[1]s", setting, addr)
	}
	return fmt.Errorf("cannot listen on the %s address %s: %w", setting, addr, err)
}

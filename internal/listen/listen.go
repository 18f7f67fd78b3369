// Package listen puts a failure to open a port into one line that says what to do.
package listen

import (
	"errors"
	"fmt"
	"net"
	"os"
	"syscall"
)

// Explain describes err, from listening on addr, which the named setting gave.
func Explain(setting, addr string, err error) error {
	switch _, malformed := errors.AsType[*net.AddrError](err); {
	case malformed:
		return fmt.Errorf("the %s address %q must look like :8080 or 127.0.0.1:8080", setting, addr)
	case errors.Is(err, syscall.EADDRINUSE):
		return fmt.Errorf("the %s address %s is already in use: stop the program that has it, or choose another with -%[1]s", setting, addr)
	case errors.Is(err, syscall.EADDRNOTAVAIL):
		return fmt.Errorf("the %s address %s is not one of this machine's: choose another with -%[1]s", setting, addr)
	case errors.Is(err, os.ErrPermission):
		return fmt.Errorf("the %s address %s needs more rights: choose a port above 1023 with -%[1]s", setting, addr)
	}
	return fmt.Errorf("cannot listen on the %s address %s: %w", setting, addr, err)
}

package rig

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

const isolatedVariable = "E2E_ISOLATED"

// OrdinaryAddress is the tests' own address on an interface that is not
// loopback. Browsers use no other unless a flag tells them to.
const OrdinaryAddress = "198.51.100.1"

// isolate makes a command start in network and mount namespaces of its own.
func isolate(cmd *exec.Cmd) error {
	attr := &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET, Unshareflags: syscall.CLONE_NEWNS, Pdeathsig: syscall.SIGKILL}
	if os.Geteuid() != 0 {
		attr.Cloneflags |= syscall.CLONE_NEWUSER
		attr.UidMappings = []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}}
		attr.GidMappings = []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}}
	}
	trial := exec.Command("ip", "link", "set", "lo", "up")
	trial.SysProcAttr = attr
	if out, err := trial.CombinedOutput(); err != nil {
		return fmt.Errorf("these tests need a network namespace, and cannot set one up (%w %s): "+
			"install iproute2, and run them as root or allow unprivileged user namespaces", err, out)
	}
	cmd.SysProcAttr = attr
	cmd.Env = append(cmd.Env, isolatedVariable+"=1")
	return nil
}

func prepareNetwork() error {
	if os.Getenv(isolatedVariable) == "" {
		return fmt.Errorf("%s is set, but this is not the tests' own network namespace", binaryVariable)
	}
	cmd := exec.Command("ip", "-batch", "-")
	cmd.Stdin = strings.NewReader(`link set lo up
link add lan type veth peer name lan-end
link set lan addrgenmode none
link set lan-end addrgenmode none
address add ` + OrdinaryAddress + `/24 dev lan
link set lan up
link set lan-end up
route add default dev lan
`)
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("setting up the network: %w\n%s", err, out)
	}
	return nil
}

func ownGroup(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
}

func killGroup(pid int) { _ = syscall.Kill(-pid, syscall.SIGKILL) } // it may be gone already

// openTun makes a device whose IP packets are read from the file, and written to it.
func openTun(name string) (*os.File, error) {
	request, err := unix.NewIfreq(name)
	if err != nil {
		return nil, err
	}
	request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI)
	// Go must not poll the file until it has a device, so os.OpenFile would not do.
	fd, err := unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	if err := unix.IoctlIfreq(fd, unix.TUNSETIFF, request); err != nil {
		return nil, errors.Join(err, unix.Close(fd))
	}
	return os.NewFile(uintptr(fd), name), nil
}

package rig

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
)

// Drop loses every packet to a port, and returns what ends that. protocols is "udp", "tcp" or "udp, tcp".
func Drop(t T, protocols string, port uint16) (mend func()) {
	t.Helper()
	table := fmt.Sprint("drop", port, strings.ReplaceAll(protocols, ", ", ""))
	const rules = `table inet %s { chain in { type filter hook input priority 0; meta l4proto { %s } th dport %d drop; }; }`
	Firewall(t, fmt.Sprintf(rules, table, protocols, port))
	mend = sync.OnceFunc(func() { Firewall(t, "delete table inet "+table) })
	t.Cleanup(mend)
	return mend
}

// Firewall runs an nftables script in the tests' network namespace.
func Firewall(t T, script string) {
	t.Helper()
	Run(t, script, "nft", "-f", "-")
}

// IP runs lines of ip(8) in the tests' network namespace.
func IP(t T, script string) {
	t.Helper()
	// Chromium learns of a change late, and then drops its connections. By then it might serve another test.
	stopIdleChromiums()
	Run(t, script, "ip", "-batch", "-")
}

// Host is another machine: a network namespace at the other end of the interface "here".
// Browsers notice a new interface, so a test that has one must not be parallel.
type Host struct {
	t   T
	pid string
}

// NewHost gives this end and the host's end their addresses, such as 203.0.113.2/24.
func NewHost(t T, here, there string) Host {
	t.Helper()
	h := newNamespace(t)
	const up = "link set %s addrgenmode none\naddress add %s dev %[1]s nodad\nlink set %[1]s up\n"
	IP(t, "link add here type veth peer name there netns "+h.pid+"\n"+fmt.Sprintf(up, "here", here))
	t.Cleanup(func() { IP(t, "link delete here") })
	h.Run("link set lo up\n"+fmt.Sprintf(up, "there", there), "ip", "-batch", "-")
	return h
}

// newNamespace returns a host that has no interface yet.
func newNamespace(t T) Host {
	t.Helper()
	holder := Start(t, exec.Command(Need(t, "unshare"), "--net", "sh", "-c", "echo ready; exec sleep infinity"))
	holder.Prints(t, "ready")
	return Host{t, strconv.Itoa(holder.Process.Pid)}
}

// Run runs a command there.
func (h Host) Run(input string, command ...string) {
	h.t.Helper()
	Run(h.t, input, "nsenter", append([]string{"--net", "--target", h.pid}, command...)...)
}

// Demo starts a demo there, on every address and with HTTPS.
func (h Host) Demo(flags ...string) *Server {
	h.t.Helper()
	command := []string{Need(h.t, "nsenter"), "--net", "--target", h.pid, Binary(), "demo", "-password", Password, "-handsets=false"}
	addresses := []string{"-https=:8443", "-sip=:5060", "-media=:8189"}
	return Launch(h.t, h.t.TempDir(), command, append(addresses, flags...)...)
}

// Name makes a host name lead to an address, for the programs that the test starts.
func Name(t T, name, address string) {
	t.Helper()
	hosts := filepath.Join(t.TempDir(), "hosts")
	if err := os.WriteFile(hosts, []byte("127.0.0.1 localhost\n"+address+" "+name+"\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	Run(t, "", "mount", "--bind", hosts, "/etc/hosts") // in the tests' own mount namespace
	t.Cleanup(func() { Run(t, "", "umount", "/etc/hosts") })
}

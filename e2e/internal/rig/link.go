package rig

import (
	"errors"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

const (
	linkMTU = 1400
	// mostUnderWay is how many packets one direction of a link holds. Any more are lost.
	mostUnderWay = 4096
	// lateAfter is how long after its time a packet counts as delivered late.
	lateAfter = 10 * time.Millisecond
)

// linksMade gives each link names and an address of its own.
var linksMade atomic.Uint32

// Link carries IP packets to and from a far network namespace, and impairs them, so that TCP suffers as UDP does.
// A Browser runs there if Options.Behind says so. It can reach only OrdinaryAddress, where Reachable puts a server.
// The near side gets no new address, so tests that have links may be parallel.
type Link struct {
	t   T
	far Host

	mu       sync.Mutex
	up, down direction
	nat      nat
}

// direction is one half of a Link.
type direction struct {
	farEnd int // source for packets from the far side, or else destination
	impairment
	traffic Traffic
}

// Traffic counts what was sent into one direction of a Link, whether or not it arrived.
type Traffic struct {
	Packets  int
	Bytes    int // with IP headers
	TCPBytes int // the part of Bytes that was TCP
	Lost     int // packets
	Late     int // packets that the relay itself delayed by over 10 ms, as the machine was busy
}

// delivery is a packet that is under way.
type delivery struct {
	packet packet
	due    time.Time
}

// NewLink returns a link that does nothing to packets yet. It is removed with the test.
func NewLink(t T) *Link {
	t.Helper()
	n := linksMade.Add(1)
	nearName, farName := fmt.Sprint("near", n), fmt.Sprint("far", n)
	farAddress := netip.AddrFrom4([4]byte{198, 18, byte(n >> 8), byte(n)}) // reserved for benchmarks by RFC 2544
	l := &Link{t: t, far: newNamespace(t), up: direction{farEnd: source}, down: direction{farEnd: destination}}
	l.Set(Conditions{})

	var relaying sync.WaitGroup
	t.Cleanup(relaying.Wait) // runs once the devices are closed
	near, far := newTun(t, nearName), newTun(t, farName)
	// The routes name TCP's congestion control, so that results do not depend on the machine's default.
	const start = "link set %[1]s addrgenmode none\nlink set %[1]s mtu %[2]d up\nroute add %[3]s dev %[1]s congctl cubic\n"
	Run(t, fmt.Sprintf(start+"link set %[4]s netns %[5]s", nearName, linkMTU, farAddress, farName, l.far.pid), "ip", "-batch", "-")
	l.far.Run(fmt.Sprintf(start+"address add %[4]s dev %[1]s\nlink set lo up", farName, linkMTU, "default", farAddress), "ip", "-batch", "-")

	relay := func(d *direction, from, to *os.File) {
		underWay := make(chan delivery, mostUnderWay)
		relaying.Go(func() { l.receive(d, from, underWay) })
		relaying.Go(func() { l.deliver(d, underWay, to) })
	}
	relay(&l.up, far, near)
	relay(&l.down, near, far)
	return l
}

// newTun makes a tun device, which goes when the test closes it.
func newTun(t T, name string) *os.File {
	t.Helper()
	device, err := openTun(name)
	if err != nil {
		t.Fatalf("an impaired link needs a tun device, so this user must be able to open /dev/net/tun: %v", err)
	}
	t.Cleanup(func() { device.Close() })
	return device
}

// Set changes both directions. Their fades start afresh, and do not coincide.
func (l *Link) Set(c Conditions) {
	l.t.Helper()
	l.SetEach(c, c)
}

// SetEach is Set with other conditions up from the far side than down to it.
func (l *Link) SetEach(up, down Conditions) {
	l.t.Helper()
	for _, c := range []Conditions{up, down} {
		if c.Loss < 0 || c.Loss > 1 {
			l.t.Fatalf("a link's Loss is a share from 0 to 1, not %v", c.Loss)
		}
		if c.Loss > 0 && c.Fade <= 0 {
			l.t.Fatal("a link with Loss needs the length of a Fade")
		}
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.up.set(up, source, time.Now())
	l.down.set(down, destination, time.Now())
}

// Cut starts an outage in both directions, and returns what ends it. The other conditions stay.
func (l *Link) Cut() (mend func()) {
	l.setOutage(true)
	return func() { l.setOutage(false) }
}

func (l *Link) setOutage(outage bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.up.conditions.Outage = outage
	l.down.conditions.Outage = outage
}

// ChangePorts gives each UDP socket of the far side a new source port, as a NAT does
// that has forgotten them. What is sent to an old port is lost. TCP goes on.
func (l *Link) ChangePorts() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.nat.forget()
}

// Traffic returns the counts so far, up from the far side and down to it.
func (l *Link) Traffic() (up, down Traffic) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.up.traffic, l.down.traffic
}

// receive puts a device's packets under way, until the device is closed.
func (l *Link) receive(d *direction, from *os.File, underWay chan<- delivery) {
	defer close(underWay)
	server := netip.MustParseAddr(OrdinaryAddress)
	buffer := make([]byte, linkMTU)
	for {
		n, err := from.Read(buffer)
		if err != nil {
			l.reportUnlessClosed(err)
			return
		}
		p := packet(buffer[:n])
		// A browser's own look-ups have nowhere to go, and must not count.
		if p.valid() && (p.address(source) == server || p.address(destination) == server) {
			l.admit(d, slices.Clone(p), underWay)
		}
	}
}

func (l *Link) admit(d *direction, p packet, underWay chan<- delivery) {
	l.mu.Lock()
	defer l.mu.Unlock()
	d.traffic.Packets++
	d.traffic.Bytes += len(p)
	if p.protocol() == protocolTCP {
		d.traffic.TCPBytes += len(p)
	}
	if !l.nat.translate(p, d.farEnd) {
		d.traffic.Lost++
		return
	}
	due, arrives := d.admit(time.Now(), flow{p.protocol(), p.port(d.farEnd)}, len(p))
	if !arrives {
		d.traffic.Lost++
		return
	}
	select {
	case underWay <- delivery{p, due}:
	default:
		d.traffic.Lost++
	}
}

// deliver writes each packet to a device at its time.
func (l *Link) deliver(d *direction, underWay <-chan delivery, to *os.File) {
	for next := range underWay {
		time.Sleep(time.Until(next.due))
		if _, err := to.Write(next.packet); err != nil {
			l.reportUnlessClosed(err)
			return
		}
		if time.Since(next.due) > lateAfter {
			l.mu.Lock()
			d.traffic.Late++
			l.mu.Unlock()
		}
	}
}

func (l *Link) reportUnlessClosed(err error) {
	if !errors.Is(err, os.ErrClosed) {
		l.t.Errorf("the link has stopped: %v", err)
	}
}

// enter returns what makes a command run on the far side.
func (l *Link) enter() func(*exec.Cmd) {
	l.t.Helper()
	nsenter := Need(l.t, "nsenter")
	return func(cmd *exec.Cmd) {
		cmd.Args = slices.Concat([]string{nsenter, "--net", "--target", l.far.pid, cmd.Path}, cmd.Args[1:])
		cmd.Path = nsenter
		ownGroup(cmd)
	}
}

package listen

import (
	"errors"
	"io"
	"net"
	"strconv"
	"testing"
	"time"
)

// enter returns both ends of a new connection.
func enter(t *testing.T, l *Listener) (client, server net.Conn) {
	t.Helper()
	client, err := net.Dial("tcp", l.Addr().String())
	if err == nil {
		server, err = l.Accept()
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { client.Close() })
	_ = client.SetDeadline(time.Now().Add(20 * time.Second))
	return client, server
}

func open(t *testing.T, admitTimeout time.Duration) *Listener {
	l, err := TCP("127.0.0.1:0", admitTimeout)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		l.Close()
		l.Clear()
		if len(l.conns)+l.strangers.Len()+len(l.admitted) > 0 {
			t.Error("the listener is not empty")
		}
	})
	return l
}

func closed(client net.Conn) bool {
	_, err := client.Read(make([]byte, 1))
	return errors.Is(err, io.EOF)
}

func stays(server net.Conn) bool {
	_, err := server.Write([]byte{1})
	return err == nil
}

func TestTheOldestStrangerMakesWay(t *testing.T) {
	l := open(t, time.Hour)
	_, known := enter(t, l)
	Admit(WithConn(t.Context(), known), "ann")
	start := time.Now()
	oldest, _ := enter(t, l)
	_, second := enter(t, l)
	for range MaxStrangers - 1 {
		enter(t, l)
	}
	if !closed(oldest) || !stays(second) || !stays(known) || time.Since(start) < grace {
		t.Error("the wrong connection was closed, or too soon")
	}
}

func TestAStrangersTimeRunsOut(t *testing.T) {
	l := open(t, time.Second)
	_, known := enter(t, l)
	l.Admit(known.RemoteAddr().String(), "ann")
	if stranger, _ := enter(t, l); !closed(stranger) || !stays(known) {
		t.Error("the wrong connection was closed")
	}
}

func TestOneUserCannotFillThePort(t *testing.T) {
	l := open(t, time.Hour)
	for i := range maxPerOwner + 4 {
		_, conn := enter(t, l)
		owner := "bob"
		if i < maxPerOwner+3 {
			owner = "ann"
		}
		for range 2 {
			Admit(WithConn(t.Context(), conn), owner)
		}
	}
	if l.strangers.Len() != 3 {
		t.Errorf("%d are still strangers", l.strangers.Len())
	}
}

// These connections have no sockets, as few machines give a process that many.
func TestAFullPortTurnsNewcomersAway(t *testing.T) {
	l, taken := open(t, time.Hour), 0
	for i := range 10 * MaxConnections {
		c := &conn{TCPConn: &net.TCPConn{}, listener: l, remote: strconv.Itoa(i)}
		added, evicted := l.add(c)
		if evicted != nil {
			t.Fatalf("%s had to go for %s", evicted.remote, c.remote)
		}
		if added {
			taken++
			l.Admit(c.remote, c.remote)
		}
	}
	l.Dismiss("0")
	if _, conn := enter(t, l); taken != MaxConnections || !stays(conn) {
		t.Errorf("%d were taken, or there was no room after one had left", taken)
	}
}

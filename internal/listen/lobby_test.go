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
func enter(t *testing.T, l *Lobby) (client, server net.Conn) {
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

func open(t *testing.T, patience time.Duration) *Lobby {
	l, err := TCP("127.0.0.1:0", patience)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		l.Close()
		if l.Clear(); len(l.guests)+l.strangers.Len()+len(l.owners) > 0 {
			t.Error("the lobby is not empty")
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
	for i := range maxEach + 4 {
		_, conn := enter(t, l)
		for range 2 {
			Admit(WithConn(t.Context(), conn), map[bool]string{true: "ann", false: "bob"}[i < maxEach+3])
		}
	}
	if l.strangers.Len() != 3 {
		t.Errorf("%d are still strangers", l.strangers.Len())
	}
}

// These guests have no sockets, as few machines give a process that many.
func TestAFullPortTurnsNewcomersAway(t *testing.T) {
	l, seated := open(t, time.Hour), 0
	for i := range 10 * MaxConnections {
		g := &guest{TCPConn: &net.TCPConn{}, lobby: l, remote: strconv.Itoa(i)}
		if unwelcome := l.seat(g); unwelcome == nil {
			seated++
			l.Admit(g.remote, g.remote)
		} else if unwelcome != g {
			t.Fatalf("%s had to go for %s", unwelcome.remote, g.remote)
		}
	}
	l.Dismiss("0")
	if _, conn := enter(t, l); seated != MaxConnections || !stays(conn) {
		t.Errorf("%d were seated, or there was no room after one had left", seated)
	}
}

package udp

import (
	"bytes"
	"net"
	"net/netip"
	"testing"
	"time"
)

func listen(t testing.TB, network, addr string) *net.UDPConn {
	t.Helper()
	conn, err := net.ListenPacket(network, addr)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(20 * time.Second))
	_ = conn.(*net.UDPConn).SetReadBuffer(1 << 20)
	return conn.(*net.UDPConn)
}

// exchange calls a socket at an address, and checks that batches come back whole, in order, and from there.
func exchange(t *testing.T, network, bound, called string) {
	s, err := New(listen(t, network, bound))
	if err != nil {
		t.Fatal(err)
	}
	const count = 2*batchSize + 5
	datagram := func(i int) []byte { return bytes.Repeat([]byte{byte(i)}, 1+i*i*i%1200) }
	go s.Serve(func(_ []byte, local netip.Addr, remote netip.AddrPort) {
		batch, back, nowhere := s.NewBatch(), NewTarget(local, remote), NewTarget(local, netip.AddrPortFrom(remote.Addr(), 0))
		for i := range count {
			if i%9 == 0 {
				batch.Add(append(batch.Buffer(), 1), &nowhere) // the system refuses this one
			}
			batch.Add(append(batch.Buffer(), datagram(i)...), &back)
		}
		batch.Flush()
	})
	client, server := listen(t, "udp4", "127.0.0.1:0"), netip.AddrPortFrom(netip.MustParseAddr(called), s.Addr().Port())
	if _, err := client.WriteToUDPAddrPort([]byte("hello"), server); err != nil {
		t.Fatal(err)
	}
	for i, buffer := 0, make([]byte, MaxDatagram); i < count; i++ {
		if n, from, err := client.ReadFromUDPAddrPort(buffer); err != nil || from != server || !bytes.Equal(buffer[:n], datagram(i)) {
			t.Fatalf("datagram %d has %d bytes, from %v: %v", i, n, from, err)
		}
	}
}

func TestBatchesArriveWholeAndInOrder(t *testing.T) { exchange(t, "udp", "127.0.0.1:0", "127.0.0.1") }

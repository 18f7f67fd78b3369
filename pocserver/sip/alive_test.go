package sip

import (
	"net/netip"
	"testing"
	"time"
)

func TestRTPAloneOrRTCPAloneKeepsADispatcherAlive(t *testing.T) {
	receiverReport := []byte{0x80, 201, 0, 1, 0, 0, 0, 1}
	for name, send := range map[string]func(*socket){
		"RTP":                  func(s *socket) { s.sendRTP(0, uint32(s.seq)*160, make([]byte, 160)) },
		"RTCP on the RTP port": func(s *socket) { s.write(receiverReport) },
		"RTCP on the next port": func(s *socket) {
			_, _ = s.conn.WriteToUDPAddrPort(receiverReport, netip.AddrPortFrom(s.to.Addr(), s.to.Port()+1))
		},
	} {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t, quickStillAlive)
			desk := w.peer("desk")
			desk.mu.Lock()
			desk.mute = true
			desk.mu.Unlock()
			desk.call("fleet")
			ann := w.peer("ann").call("fleet")
			end := time.Now().Add(2 * w.core.Settings().StillAlive.Gone)
			w.until("the limit has passed twice", func() bool { send(desk.audio); return time.Now().After(end) })
			if ann.got("BYE") {
				t.Fatal("the packets did not count")
			}
			ann.hungUp("dispatcher-gone")
		})
	}
}

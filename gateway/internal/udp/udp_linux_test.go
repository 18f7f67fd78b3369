//go:build !portable

package udp

import (
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

func TestAWildcardAnswersFromTheAddressThatWasCalled(t *testing.T) {
	for _, network := range []string{"udp", "udp4"} {
		exchange(t, network, ":0", "127.0.0.9")
	}
}

func TestVoiceIsMarkedExpedited(t *testing.T) {
	receiver := listen(t, "udp4", "127.0.0.1:0")
	raw, _ := receiver.SyscallConn()
	_ = raw.Control(func(fd uintptr) { _ = unix.SetsockoptInt(int(fd), unix.IPPROTO_IP, unix.IP_RECVTOS, 1) })
	for _, bound := range []string{":0", "127.0.0.1:0"} {
		s, err := New(listen(t, "udp", bound))
		if err != nil {
			t.Fatal(err)
		}
		to := (&Socket{conn: receiver}).Addr()
		batch, target := s.NewBatch(), NewTarget(to.Addr(), to)
		batch.Add(append(batch.Buffer(), 1), &target)
		batch.Flush()
		control := make([]byte, 64)
		_ = receiver.SetDeadline(time.Now().Add(20 * time.Second))
		_, n, _, _, err := receiver.ReadMsgUDP(make([]byte, 1), control)
		if _, tos, _, _ := unix.ParseOneSocketControlMessage(control[:max(n, unix.SizeofCmsghdr)]); err != nil || len(tos) != 1 || tos[0]>>2 != 46 {
			t.Errorf("from %s, the class is %v: %v", bound, tos, err)
		}
	}
}

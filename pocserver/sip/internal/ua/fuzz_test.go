package ua

import (
	"bufio"
	"bytes"
	"testing"

	"github.com/emiago/sipgo/sip"
)

// A stranger's stream is framed within the limit, and leaves nothing behind.
func FuzzStream(f *testing.F) {
	f.Add([]byte("\r\n\r\nINVITE sip:a@b SIP/2.0\r\nv: SIP/2.0/TCP h;branch=z9hG4bK1\r\nf: <sip:c@d>;tag=1\r\nt: <sip:a@b>\r\ni: 1\r\nCSeq: 1 INVITE\r\nl: 2\r\n\r\nhi"))
	a, err := Listen(Config{Addr: "127.0.0.1:0", Authenticate: func(*Message) *Message { return Response(401) }})
	if err != nil {
		f.Fatal(err)
	}
	f.Cleanup(a.Close)
	f.Fuzz(func(t *testing.T, stream []byte) {
		for r := bufio.NewReader(bytes.NewReader(stream)); ; {
			data, err := nextMessage(r)
			if err != nil {
				return
			}
			// Not through receive, which would only log a panic.
			parsed, err := a.parser.ParseSIP(data)
			if request, ok := parsed.(*sip.Request); ok && err == nil && answerable(request) {
				a.receiveRequest(request, Flow{Transport: TCP})
			}
			if len(data) > maxMessage || len(a.servers)+len(a.dialogs) > 0 {
				t.Fatalf("%d bytes left %v and %v", len(data), a.servers, a.dialogs)
			}
		}
	})
}

package sip

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/sip/internal/body"
	"github.com/talkburst/talkburst/pocserver/sip/internal/header"
	"github.com/talkburst/talkburst/pocserver/sip/internal/port"
	"github.com/talkburst/talkburst/pocserver/sip/internal/sdp"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
)

// Whatever is offered, our answer and our next offer are sound SDP with a line for each of theirs.
func FuzzOffer(f *testing.F) {
	f.Add("v=0\r\nc=IN IP4 127.0.0.1\r\nm=audio 4 RTP/AVP 97 101\r\na=rtpmap:97 AMR/8000\r\na=fmtp:97 mode-set=0,2\r\na=ptime:160\r\na=label:a\r\n" +
		"m=application 6 udp TBCP\r\na=floorid:0 mstrm:a\r\nm=video 8 RTP/SAVP 96\r\na=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:" + strings.Repeat("A", 40) + "\r\n")
	ip := netip.MustParseAddr("127.0.0.1")
	p, err := port.Range{IP: ip, First: 20000, Last: 29999}.Open(false, func([]byte) {})
	if err != nil {
		f.Fatal(err)
	}
	f.Cleanup(p.Close)
	f.Fuzz(func(t *testing.T, text string) {
		offer, err := sdp.Parse([]byte(text), ip)
		if err != nil {
			return
		}
		ls := lines(nil).readOffer(offer, false)
		terms := ls.terms()
		for i := range terms.Streams {
			terms.Streams[i].ID = i + 1
		}
		ls.applyAgreed(terms)
		for _, ls := range []lines{ls, ls.withStreams(terms.Streams).readAnswer(offer), firstOffer(true, false).readAnswer(offer)} {
			for i := range ls {
				ls[i].port = p
			}
			ours := ls.description(pocserver.Session{}, true).Marshal(ip, 1, 1)
			if again, err := sdp.Parse(ours, ip); err != nil || len(again.Media) != len(ls) {
				t.Fatalf("we wrote %q: %v", ours, err)
			}
		}
	})
}

func FuzzBodies(f *testing.F) {
	f.Add("multipart/mixed;boundary=part", multipart("application/resource-lists+xml", list(`uri="sip:a@b" cp:copyControl="cc"`), "text/plain", "hi"))
	f.Add(body.TypeConference, string(body.Conference{}.Marshal()))
	f.Fuzz(func(t *testing.T, contentType, data string) {
		_, _ = body.ParseSettings([]byte(data))
		_, _ = body.ParseConference([]byte(data))
		b, err := parseBodies(ua.Request("INVITE").WithBody(contentType, []byte(data)))
		if again, err2 := body.ParseList(body.List(b.list)); err == nil && (err2 != nil || len(again) != len(b.list)) {
			t.Fatalf("%v came back as %v, %v", b.list, again, err2)
		}
	})
}

// Any name stays a name, and any value can be read.
func FuzzAddress(f *testing.F) {
	f.Add(`"A \"b\", <c>" <sip:a%20b;x@[::1]:5060;method=BYE?Subject=x>;tag=1`)
	f.Fuzz(func(t *testing.T, text string) {
		parseSSRC(header.ParseAddress(text).URI)
		a := ua.Request("INVITE", "From", header.NameAddr(text, "sip:ann@poc.example")+";tag=1").Address("From")
		if a.URI.Raw != "sip:ann@poc.example" || len(a.Params) != 1 {
			t.Fatalf("the name %q made the address %+v", text, a)
		}
	})
}

package sip

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/pocserver/sip/internal/body"
	"github.com/talkburst/talkburst/pocserver/sip/internal/talker"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// upstreamLeg is a leg to the server that controls a session. On it we are the
// client, in the name of one local user. It implements pocserver.UpstreamLeg.
type upstreamLeg struct {
	*leg
	peer       Peer
	sessionURI string      // the PoC Session Identity; set before Start
	anonymous  atomic.Bool // the local user has asked for privacy
	repeater   talker.Repeater
	roster     upstreamRoster

	// Only the session's goroutine uses these.
	spoke   bool   // speech has gone out since the last Release
	lastSeq uint16 // of the last packet of speech that went out
}

// newUpstreamLeg gives a new call its leg.
func newUpstreamLeg(c *call, peer Peer) *upstreamLeg {
	l := &upstreamLeg{leg: c.newLeg(), peer: peer}
	l.upstream = l
	l.repeater.Write = func(m tbcp.Message) { c.media.sendTBCP(pocserver.SpeechFloor, m) }
	l.repeater.Unanswered = func() {
		if p := c.participant(); p != nil {
			p.TBCP(tbcp.Deny{Reason: tbcp.DenyServerFault})
		}
	}
	return l
}

// Start implements pocserver.Leg.
func (l *upstreamLeg) Start(p *pocserver.Participant) {
	l.leg.Start(p)
	s := l.call.server
	s.upstream.addLeg(p.Session.ID, l)
	s.agent.Go(func() {
		defer s.upstream.removeLeg(p.Session.ID)
		l.followRoster(p)
		<-l.call.dialog.Context().Done()
	})
}

// End implements pocserver.Leg.
func (l *upstreamLeg) End(cause pocserver.Cause) {
	l.repeater.Stop()
	l.leg.End(cause)
}

// RTP sends the local user's speech.
func (l *upstreamLeg) RTP(packet media.Packet) {
	if seq, sent := l.call.media.sendSpeech(packet); sent {
		l.spoke, l.lastSeq = true, seq
	}
}

// TBCP sends the local user's floor message. Their speech gets new sequence
// numbers on its way through us, so a Release must name our last packet.
func (l *upstreamLeg) TBCP(m tbcp.Message) {
	if m.Subtype() == tbcp.SubtypeRelease {
		m = tbcp.Release{LastSeq: l.lastSeq, IgnoreSeq: !l.spoke}
		l.spoke = false
	}
	l.repeater.Send(m)
}

// receive takes the upstream server's floor message.
func (l *upstreamLeg) receive(p *pocserver.Participant, m tbcp.Message) {
	l.repeater.Received(m)
	if taken, ok := m.(tbcp.Taken); ok && taken.AckWanted {
		l.repeater.Send(tbcp.Ack{Of: m.Subtype()})
		taken.AckWanted = false
		m = taken
	}
	p.TBCP(m)
}

// Expel sends a REFER formed as clause 6.1.13 asks of a client.
func (l *upstreamLeg) Expel(ctx context.Context, target pocserver.Target) error {
	c := l.call
	request := c.server.withIdentity(ua.Request("REFER", "Refer-Sub", "false"), c.user, l.anonymous.Load())
	switch uris := l.targetURIs(target); len(uris) {
	case 0:
		return pocserver.ErrNotParticipant
	case 1:
		request.With("Refer-To", "<"+uris[0]+";method=BYE>", "Require", "norefersub")
	default:
		entries := make([]body.Entry, len(uris))
		for i, uri := range uris {
			entries[i].URI = uri + "?method=BYE"
		}
		request.With(
			"Refer-To", "<cid:expel@talkburst.invalid>;method=BYE",
			"Require", "multiple-refer, norefersub",
			"Content-ID", "<expel@talkburst.invalid>",
			"Content-Disposition", "recipient-list",
		).WithBody(body.TypeList, body.List(entries))
	}
	response, err := c.dialog.Do(ctx, c.withOwnHeaders(request))
	if !response.OK() {
		return errorFrom(response, err)
	}
	return nil
}

// targetURIs names the participants to be expelled as the upstream server knows them.
func (l *upstreamLeg) targetURIs(target pocserver.Target) (uris []string) {
	if target.All {
		return []string{"*"}
	}
	for _, ssrc := range target.SSRCs {
		uris = append(uris, fmt.Sprint("ssrc:", ssrc))
	}
	roster := l.roster.current()
	for _, id := range target.IDs {
		at := slices.IndexFunc(roster, func(p pocserver.ParticipantInfo) bool { return p.ID == id })
		switch {
		case at >= 0 && roster[at].Anonymous && roster[at].SSRC != 0:
			uris = append(uris, fmt.Sprint("ssrc:", roster[at].SSRC))
		case at >= 0:
			uris = append(uris, roster[at].Address)
		case !strings.ContainsAny(id, `<>"@;?, `): // these would change the meaning of the URI
			uris = append(uris, "sip:"+id+"@"+l.peer.Domain)
		}
	}
	if target.Anonymous {
		uris = append(uris, "anonymous")
	}
	return uris
}

package sip

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/sip/internal/body"
	"github.com/talkburst/talkburst/pocserver/sip/internal/header"
	"github.com/talkburst/talkburst/pocserver/sip/internal/talker"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

const (
	maxRoster = 10_000
	// rosterExpires is renewed at half time.
	rosterExpires = 600
)

// far is a leg to the server that controls a session, on which we are the
// client. It implements pocserver.UpstreamLeg.
type far struct {
	*leg
	upstream *upstream
	peer     Peer
	session  string // the PoC Session Identity; set before Start
	repeater talker.Repeater

	mu        sync.Mutex
	anonymous bool
	lastSeq   uint16
	spoke     bool
	roster    []pocserver.ParticipantInfo
	version   int
}

func (u *upstream) newFar(c *call, peer Peer, anonymous bool) *far {
	f := &far{leg: c.newLeg(), upstream: u, peer: peer, anonymous: anonymous}
	f.repeater.Write = func(m tbcp.Message) { c.sendTBCP(pocserver.SpeechFloor, m) }
	f.repeater.Unanswered = func() {
		if p := c.participant(); p != nil {
			p.TBCP(tbcp.Deny{Reason: tbcp.DenyServerFault})
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	f.far = f
	return f
}

func (f *far) setAnonymous(anonymous bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.anonymous = anonymous
}

func (f *far) Start(p *pocserver.Participant) {
	f.leg.Start(p)
	u, gone := f.upstream, f.call.gone
	u.state.Lock()
	u.byes[p.Session.ID] = gone
	u.state.Unlock()
	u.agent.Go(func() {
		f.followRoster(p)
		select {
		case <-gone:
		case <-u.agent.Context().Done():
		}
		u.state.Lock()
		defer u.state.Unlock()
		delete(u.byes, p.Session.ID)
	})
}

func (f *far) end() { f.repeater.Stop() }

func (f *far) sent(seq uint16) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.lastSeq, f.spoke = seq, true
}

// send passes on the local user's message. Their speech has been numbered anew
// on its way here, so a Release must name our last packet.
func (f *far) send(m tbcp.Message) {
	if m.Subtype() == tbcp.SubtypeRelease {
		f.mu.Lock()
		m, f.spoke = tbcp.Release{LastSeq: f.lastSeq, IgnoreSeq: !f.spoke}, false
		f.mu.Unlock()
	}
	f.repeater.Send(m)
}

func (f *far) receive(p *pocserver.Participant, m tbcp.Message) {
	f.repeater.Received(m)
	if taken, ok := m.(tbcp.Taken); ok && taken.AckWanted {
		f.repeater.Send(tbcp.Ack{Of: m.Subtype()})
		taken.AckWanted = false
		m = taken
	}
	p.TBCP(m)
}

// Expel sends a REFER formed as clause 6.1.13 asks of a client.
func (f *far) Expel(ctx context.Context, target pocserver.Target) error {
	f.mu.Lock()
	request := f.upstream.asserted(ua.Request("REFER", "Refer-Sub", "false"), f.call.user, f.anonymous)
	var uris []string
	for _, ssrc := range target.SSRCs {
		uris = append(uris, fmt.Sprint("ssrc:", ssrc))
	}
	for _, id := range target.IDs {
		switch at := slices.IndexFunc(f.roster, func(p pocserver.ParticipantInfo) bool { return p.ID == id }); {
		case at >= 0 && f.roster[at].Anonymous && f.roster[at].SSRC != 0:
			uris = append(uris, fmt.Sprint("ssrc:", f.roster[at].SSRC))
		case at >= 0:
			uris = append(uris, f.roster[at].Address)
		case !strings.ContainsAny(id, `<>"@;?, `):
			uris = append(uris, "sip:"+id+"@"+f.peer.Domain)
		}
	}
	f.mu.Unlock()
	if target.Anonymous {
		uris = append(uris, "anonymous")
	}
	if target.All {
		uris = []string{"*"}
	}
	switch len(uris) {
	case 0:
		return pocserver.ErrNotParticipant
	case 1:
		request.With("Refer-To", "<"+uris[0]+";method=BYE>", "Require", "norefersub")
	default:
		entries := make([]body.Entry, len(uris))
		for i, uri := range uris {
			entries[i].URI = uri + "?method=BYE"
		}
		request.With("Refer-To", "<cid:expel@talkburst.invalid>;method=BYE", "Require", "multiple-refer, norefersub",
			"Content-ID", "<expel@talkburst.invalid>", "Content-Disposition", "recipient-list").WithBody(body.TypeList, body.List(entries))
	}
	response, err := f.call.dialog.Do(ctx, f.call.about(request))
	if response.OK() {
		return nil
	}
	return errorFrom(response, err)
}

// followRoster subscribes to the conference state until the call ends. Without
// it the call still works, with only the local user on its roster.
func (f *far) followRoster(p *pocserver.Participant) {
	u, ctx := f.upstream, f.call.dialog.Context()
	// The server must have our answer before it counts us as a participant.
	release, ok := f.call.takeTurn(ctx)
	if !ok {
		return
	}
	release()
	dialog := u.dial(f.peer, f.call.user, f.session, f.session, func(in *ua.Incoming) { f.notified(p, in) })
	defer dialog.Close()
	for retry := notifyInterval; ; {
		request := ua.Request("SUBSCRIBE", "Event", "conference", "Accept", body.TypeConference, "Expires", fmt.Sprint(rosterExpires),
			"Contact", u.clientContact(f.call.user, f.peer.flow(), false))
		response, _ := dialog.Do(ctx, u.asserted(request, f.call.user, false))
		wait := retry
		if retry = min(4*retry, rosterExpires*time.Second); response.OK() {
			wait = time.Duration(max(response.Number("Expires", rosterExpires), 10)) * time.Second / 2
		}
		select {
		case <-time.After(wait):
		case <-ctx.Done():
			return
		}
	}
}

func (f *far) notified(p *pocserver.Participant, in *ua.Incoming) {
	if in.Method != "NOTIFY" {
		in.Reply(ua.Response(405, "Allow", "NOTIFY"))
		return
	}
	doc, err := body.ParseConference(in.Body)
	if err != nil && len(in.Body) > 0 {
		in.Reply(f.upstream.errorResponse(malformedError{err}))
		return
	}
	defer in.Reply(ua.Response(200)) // last, so that the next NOTIFY cannot overtake this one
	f.mu.Lock()
	if err != nil || doc.Version <= f.version && f.version != 0 {
		f.mu.Unlock()
		return
	}
	roster := slices.Clone(f.roster)
	if f.version = doc.Version; doc.State != "partial" {
		roster = []pocserver.ParticipantInfo{}
	}
	for _, user := range doc.Users.List {
		who := identityOf(header.Address{Name: user.Name, URI: header.ParseURI(user.Entity)})
		roster = slices.DeleteFunc(roster, func(p pocserver.ParticipantInfo) bool { return p.Address == who.Address })
		if user.State != "deleted" && user.Endpoint.Status != "disconnected" && len(roster) < maxRoster {
			roster = append(roster, pocserver.ParticipantInfo{Identity: who, SSRC: user.Endpoint.Media.SSRC,
				Dispatcher: user.Role == "dispatcher", Standby: user.Role == "standby", Status: pocserver.Connected})
		}
	}
	f.roster = roster
	f.mu.Unlock()
	p.Roster(roster)
}

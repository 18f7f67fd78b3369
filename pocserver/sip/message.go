package sip

import (
	"cmp"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/sip/internal/body"
	"github.com/talkburst/talkburst/pocserver/sip/internal/header"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
)

// maxTexts limits the messages on their way to one handset. Any more are not sent to it.
const maxTexts = 16

// message takes a text message (RFC 3428) for a user or a group.
func (s *Server) message(in *ua.Incoming) {
	part := body.Part{Type: cmp.Or(in.Get("Content-Type"), "text/plain")}
	if !part.Is("text/plain") {
		in.Reply(ua.Response(415, "Accept", "text/plain"))
		return
	}
	to := s.localName(header.ParseURI(in.URI))
	if _, err := s.service.messages.Send(in.Context, actorOf(in.User), to, string(in.Body)); err != nil {
		in.Reply(s.errorResponse(err))
		return
	}
	in.Reply(ua.Response(202))
}

// Text implements pocserver.TextEndpoint. It does not block.
func (b *binding) Text(t pocserver.Text) {
	b.server.agent.Go(func() {
		underWay := b.texts.Add(1)
		defer b.texts.Add(-1)
		if underWay <= maxTexts {
			b.sendText(t)
		}
	})
}

// sendText tries once. A handset that misses a message cannot fetch it later, but the sender sees that it was missed.
func (b *binding) sendText(t pocserver.Text) {
	s := b.server
	flow, path := b.route()
	from := header.NameAddr(t.From.Name, t.From.Address)
	to := "<" + s.addressOf(cmp.Or(t.Group, t.To)) + ">"
	dialog := s.agent.Dial(flow, b.contact, from, to, path, nil)
	defer dialog.Close()
	request := ua.Request("MESSAGE").WithBody("text/plain;charset=UTF-8", []byte(t.Body))
	response, err := dialog.Do(s.agent.Context(), request)
	if err == nil && response.OK() {
		_ = s.service.messages.Confirm(actorOf(b.user), t.ID) // every user may
	}
}

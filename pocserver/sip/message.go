package sip

import (
	"cmp"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/sip/internal/body"
	"github.com/talkburst/talkburst/pocserver/sip/internal/header"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
)

// maxTexts limits the messages on their way to one handset. More are not sent to it.
const maxTexts = 16

// message takes a text message (RFC 3428) for a user or a group.
func (s *Server) message(in *ua.Incoming) {
	if !(body.Part{Type: cmp.Or(in.Get("Content-Type"), "text/plain")}).Is("text/plain") {
		in.Reply(ua.Response(415, "Accept", "text/plain"))
	} else if _, err := s.commands.SendText(in.Context, in.User, s.localName(header.ParseURI(in.URI)), string(in.Body)); err != nil {
		in.Reply(s.errorResponse(err))
	} else {
		in.Reply(ua.Response(202))
	}
}

// Text implements pocserver.TextEndpoint.
func (b *binding) Text(t pocserver.Text) {
	s := b.server
	s.agent.Go(func() {
		defer b.texts.Add(-1)
		if b.texts.Add(1) > maxTexts {
			return
		}
		flow, path := b.route()
		dialog := s.agent.Dial(flow, b.contact, header.NameAddr(t.From.Name, t.From.Address), "<"+s.addressOf(cmp.Or(t.Group, t.To))+">", path, nil)
		defer dialog.Close()
		// A handset that misses it has no way to fetch it later, but the sender sees that it did.
		response, err := dialog.Do(s.agent.Context(), ua.Request("MESSAGE").WithBody("text/plain;charset=UTF-8", []byte(t.Body)))
		if err == nil && response.OK() {
			s.core.TextReceived(t.ID, b.user)
		}
	})
}

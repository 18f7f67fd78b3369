package pocserver

import (
	"context"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// MaxText is the most characters that a text message may have.
const MaxText = 1000

// Text is a text message. It always bears its sender's real name.
type Text struct {
	ID   string
	Time time.Time
	From Identity
	// It is either to a group, or to one user.
	Group, To string
	// Restricted says that only the group's dispatchers may read it, as only they would hear its sender.
	Restricted bool
	Body       string
	// Readers are the users it is for, apart from its sender.
	Readers []string
}

// TextEndpoint is an Endpoint that can also take text messages.
type TextEndpoint interface {
	Endpoint
	// Text must not block.
	Text(Text)
}

// receiptKeeper is an Auditor that also keeps track of who has which message.
type receiptKeeper interface {
	// KeepReceipt must not block. The sender is told only of a receipt that is shown.
	KeepReceipt(text, user string, shown bool)
}

// TextReceived notes that the message with an ID has reached one of a user's devices.
// Its sender learns of that unless the user is hiding, as it could unmask an alias.
func (s *Server) TextReceived(id, user string) {
	if keeper, ok := s.auditor.(receiptKeeper); ok {
		keeper.KeepReceipt(id, user, !s.hidesPresence(user))
	}
}

// SendText sends a message to a group or a user, by name. Those who are online
// get it now; it leaves as a TextSent event to be kept for the others.
func (s *Server) SendText(ctx context.Context, from, to, body string) (Text, error) {
	directory := s.Directory()
	t := Text{ID: newID("t"), Time: time.Now(), From: s.identityOf(from), Body: strings.TrimSpace(strings.ReplaceAll(body, "\r\n", "\n"))}
	group, isGroup := directory.Groups[to]
	rights, member := group.Members[from]
	_, known := directory.Users[from]
	if IsOperator(from) {
		rights, member, known = Rights{Dispatcher: true}, true, true
	}
	_, isUser := directory.Users[to]
	switch {
	case !known || rights.ListenOnly:
		return t, ErrForbidden
	case t.Body == "" || utf8.RuneCountInString(t.Body) > MaxText || !utf8.ValidString(t.Body) ||
		strings.ContainsFunc(t.Body, func(r rune) bool { return unicode.IsControl(r) && r != '\n' && r != '\t' }):
		return t, ErrText
	case isGroup && !member:
		return t, ErrNotMember
	case isGroup:
		t.Group, t.Restricted = to, group.Kind == Dispatch && !rights.Dispatcher && !group.FleetHearsFleet
	case isUser:
		t.To, group.Members = to, map[string]Rights{to: {}}
	default:
		return t, ErrNotFound
	}
	for user, rights := range group.Members {
		if user != from && (!t.Restricted || rights.Dispatcher) {
			t.Readers = append(t.Readers, user)
		}
	}
	s.events.publish(Event{Type: TextSent, Text: t})
	s.AwaitStorage(ctx) // so that whoever is told of it can find it
	s.events.publish(Event{Type: TextStored, Text: t})
	for _, user := range t.Readers {
		for _, e := range s.endpointsOf(user) {
			if e, ok := e.(TextEndpoint); ok {
				e.Text(t)
			}
		}
	}
	return t, nil
}

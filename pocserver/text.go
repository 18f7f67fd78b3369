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
	// Group names the group that the message is for, or else To names the one user.
	Group, To string
	// Restricted says that only the group's dispatchers may read it, as only they would hear its sender.
	Restricted bool
	Body       string
	// Readers are the users that the message is for, apart from its sender.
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
func (srv *Server) TextReceived(id, user string) {
	if keeper, ok := srv.auditor.(receiptKeeper); ok {
		keeper.KeepReceipt(id, user, !srv.hidesPresence(user))
	}
}

// SendText sends a message to a group or a user, by name. Those who are online
// get it now; it leaves as a TextSent event to be kept for the others.
func (srv *Server) SendText(ctx context.Context, from, to, body string) (Text, error) {
	directory := srv.Directory()
	body = strings.TrimSpace(strings.ReplaceAll(body, "\r\n", "\n"))
	t := Text{ID: newID("t"), Time: time.Now(), From: srv.identityOf(from), Body: body}
	if err := directory.mayText(from, to); err != nil {
		return t, err
	}
	if !isPlainText(body) {
		return t, ErrText
	}
	if err := t.address(directory, from, to); err != nil {
		return t, err
	}
	srv.events.publish(Event{Type: TextSent, Text: t})
	srv.AwaitStorage(ctx) // so that whoever is told of the message can find it
	srv.events.publish(Event{Type: TextStored, Text: t})
	for _, user := range t.Readers {
		for _, e := range srv.endpointsOf(user) {
			if e, ok := e.(TextEndpoint); ok {
				e.Text(t)
			}
		}
	}
	return t, nil
}

// isPlainText says that a body has 1 to MaxText characters, and no control character but newline and tab.
func isPlainText(body string) bool {
	if body == "" || utf8.RuneCountInString(body) > MaxText {
		return false
	}
	if !utf8.ValidString(body) {
		return false
	}
	return !strings.ContainsFunc(body, func(r rune) bool { return unicode.IsControl(r) && r != '\n' && r != '\t' })
}

// address fills in whom the message is for. to names a group or a user.
func (t *Text) address(directory *Directory, from, to string) error {
	if group, isGroup := directory.Groups[to]; isGroup {
		return t.addressGroup(group, from, to)
	}
	if _, isUser := directory.Users[to]; !isUser {
		return ErrNotFound
	}
	t.To = to
	if to != from {
		t.Readers = []string{to}
	}
	return nil
}

func (t *Text) addressGroup(group Group, from, to string) error {
	if err := group.mayTextGroup(from); err != nil {
		return err
	}
	t.Group = to
	fromUnit := !IsOperator(from) && !group.hasDispatcher(from)
	t.Restricted = fromUnit && group.Kind == Dispatch && !group.FleetHearsFleet
	for user, rights := range group.Members {
		if user == from {
			continue
		}
		if rights.Dispatcher || !t.Restricted {
			t.Readers = append(t.Readers, user)
		}
	}
	return nil
}

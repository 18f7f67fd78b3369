package gateway

import (
	"context"
	"errors"

	"github.com/talkburst/talkburst/gateway/internal/message"
	"github.com/talkburst/talkburst/pocserver"
)

func refusal(code, text string) error { return &pocserver.Error{Code: code, Text: text} }

var (
	errTooManyConnections = refusal("too-many-connections", "There are too many connections. Close another Talkburst window.")
	errTooManyCalls       = refusal("too-many-calls", "This window is in too many calls. Leave one first.")
	errTooManyRequests    = refusal("too-many-requests", "Too many requests are waiting. Try again in a moment.")
	errVersion            = refusal("version", "This server speaks protocol version 1. Reload the page.")
	errSignedOut          = refusal("signed-out", "You have been signed out. Sign in again.")
	errTokenExpired       = refusal("token-expired", "This page's token has expired.")
	// errSignInExpired has the code on which a page reconnects, with whatever credential it has by then.
	errSignInExpired = refusal("token-expired", "This page's sign-in has expired.")
	errReplaced      = refusal("replaced", "This connection was taken over by another window.")
	errNoPath        = refusal("no-media-path", "There is no sound path to the server yet.")
	errNotInCall     = refusal("not-in-call", "You are not in that call.")
	errNotConnected  = refusal("not-connected", "That user has no page connected that could take the call.")
	errCancelled     = refusal("cancelled", "The call was cancelled.")
	errTooLongAgo    = refusal("too-long-ago", "It was lost more than 15 minutes ago.")
	errOverrun       = refusal("overrun", "This connection fell too far behind.")
	errBye           = refusal("bye", "The page has closed its connection.")
	errExpired       = errors.New("the page did not come back")
)

func problemOf(err error) message.Problem {
	if errors.Is(err, context.Canceled) {
		err = errCancelled
	}
	if e, ok := errors.AsType[*pocserver.Error](err); ok {
		return message.Problem(*e)
	}
	return message.Problem{Code: "failed", Text: err.Error()}
}

func goodbye(why error) []byte { return message.Encode(message.Goodbye{Error: problemOf(why)}) }

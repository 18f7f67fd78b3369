package sip

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/pocserver/sip/internal/body"
	"github.com/talkburst/talkburst/pocserver/sip/internal/header"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
)

const warningIsFocus = 105

type status struct {
	err           error
	code, warning int
	text          string // of a numbered warning
}

// statuses is read both ways; a response takes the first row that fits it.
var statuses = []status{
	{pocserver.ErrTooMany, 486, 102, "Too many participants"},
	{pocserver.ErrOtherDispatcher, 486, 110, "Dispatch group has already another active dispatcher"},
	{pocserver.ErrNotDispatcher, 403, 113, "User is not a dispatcher for the group"},
	{pocserver.ErrQoE, 403, 114, "QoE Assignment Error"},
	{pocserver.ErrAnonymity, 403, 119, "Anonymity not allowed"},
	{pocserver.ErrTooDeep, 403, 128, "Too many embedded groups"},
	{err: pocserver.ErrNobodyListed, code: 400},
	{err: pocserver.ErrText, code: 400},
	{err: pocserver.ErrForbidden, code: 403},
	{err: pocserver.ErrNotMember, code: 403},
	{err: pocserver.ErrExpelled, code: 403},
	{err: pocserver.ErrNotParticipant, code: 403},
	{err: pocserver.ErrNotFound, code: 404},
	{err: pocserver.ErrUnknownScope, code: 404},
	{err: pocserver.ErrContentSize, code: 413},
	{err: pocserver.ErrContentType, code: 415},
	{err: pocserver.ErrUnavailable, code: 480},
	{err: pocserver.ErrNoDispatcher, code: 480},
	{err: pocserver.ErrBusy, code: 486},
	{err: pocserver.ErrGroupBusy, code: 486},
	{err: context.Canceled, code: 487},
	{err: pocserver.ErrNoMedia, code: 488},
	{err: pocserver.ErrTransferPending, code: 491},
	{err: pocserver.ErrOverloaded, code: 503},
	{err: pocserver.ErrClosed, code: 503},
	{err: pocserver.ErrDeclined, code: 603},
}

// malformed is a fault in a request, which is answered with 400.
type malformedError struct{ error }

func statusOf(err error) status {
	if _, ok := errors.AsType[malformedError](err); ok {
		return status{code: 400}
	}
	if at := slices.IndexFunc(statuses, func(s status) bool { return errors.Is(err, s.err) }); at >= 0 {
		return statuses[at]
	}
	return status{code: 480}
}

func (s *Server) warningHeader(number int, text string) string {
	if number != 0 {
		text = fmt.Sprint(number, " ", text)
	}
	return "399 " + s.domain + " " + header.Quote(text)
}

// refusal returns a response that says in a Warning why it refuses.
func (s *Server) refusal(code int, text string) *ua.Message {
	return ua.Response(code, "Warning", s.warningHeader(0, text))
}

// responseTo words an error as a final response.
func (s *Server) errorResponse(err error) *ua.Message {
	st, text := statusOf(err), err.Error()
	if st.warning != 0 {
		text = st.text
	} else if missing := media.Missing(); st.code == 488 && missing != "" {
		text += " On this server " + missing + "."
	}
	response := ua.Response(st.code, "Warning", s.warningHeader(st.warning, text))
	if st.code == 415 {
		response.With("Accept", strings.Join(append([]string{body.TypeSDP, body.TypeList}, s.contentTypes...), ", "))
	}
	return response
}

// warningIn returns a response's PoC warning. Its text may be translated, so only the number counts.
func warningOf(m *ua.Message) (number int, text string) {
	for _, value := range m.List("Warning") {
		_, text, _ = strings.Cut(strings.TrimSuffix(value, `"`), `"`)
		if number, err := strconv.Atoi(text[:min(len(text), 3)]); err == nil {
			return number, text
		}
	}
	return 0, text
}

// errorIn returns the meaning of a response that is not a 2xx, or of there being none.
func errorFrom(m *ua.Message, err error) error {
	switch {
	case errors.Is(err, ua.ErrNoResponse), err == nil && slices.Contains([]int{408, 503, 504}, m.Status):
		return pocserver.ErrUnavailable
	case err != nil:
		return err
	case m.Status == 600:
		return pocserver.ErrBusy
	}
	warning, text := warningOf(m)
	for _, match := range []func(status) bool{
		func(s status) bool { return s.warning != 0 && s.warning == warning || s.err.Error() == text },
		func(s status) bool { return s.warning == 0 },
	} {
		if at := slices.IndexFunc(statuses, func(s status) bool { return s.code == m.Status && match(s) }); at >= 0 {
			return statuses[at].err
		}
	}
	return fmt.Errorf("the far end answered with SIP status %d", m.Status)
}

// reason words a cause for the Reason header of a BYE (RFC 3326).
func reasonHeader(cause pocserver.Cause) string {
	return "SIP;text=" + header.Quote(cause.Text()) + ";poc-cause=" + string(cause)
}

func causeOfBYE(bye *ua.Message) pocserver.Cause {
	_, params := header.Token(bye.Get("Reason"))
	return pocserver.Cause(params["poc-cause"])
}

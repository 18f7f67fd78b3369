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

// warningIsFocus is the PoC warning by which an invitee says that it is itself a group.
const warningIsFocus = 105

// status is how SIP says one of the core's errors.
type status struct {
	err     error
	code    int
	warning int    // the number of its PoC warning, or 0
	text    string // of that warning
}

// statuses turns errors into responses, and responses into errors. The first row that fits is taken.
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

// malformedError is a fault in a request, which is answered with 400.
type malformedError struct{ error }

// statusOf returns the row for an error. An error with no row counts as 480.
func statusOf(err error) status {
	if _, ok := errors.AsType[malformedError](err); ok {
		return status{code: 400}
	}
	if at := slices.IndexFunc(statuses, func(s status) bool { return errors.Is(err, s.err) }); at >= 0 {
		return statuses[at]
	}
	return status{code: 480}
}

// warningHeader returns the value of a Warning header. A PoC warning's number goes at the start of its text.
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

// errorResponse returns the final response that says an error.
func (s *Server) errorResponse(err error) *ua.Message {
	status, text := statusOf(err), err.Error()
	if status.warning != 0 {
		text = status.text
	}
	if missing := media.Missing(); status.code == 488 && missing != "" {
		text += " On this server " + missing + "."
	}
	response := ua.Response(status.code, "Warning", s.warningHeader(status.warning, text))
	if status.code == 415 {
		accepted := append([]string{body.TypeSDP, body.TypeList}, s.contentTypes...)
		response.With("Accept", strings.Join(accepted, ", "))
	}
	return response
}

// warningOf returns the number and text of a response's PoC warning. If no
// Warning has a number, it returns 0 and the text of the last one.
func warningOf(response *ua.Message) (number int, text string) {
	for _, value := range response.List("Warning") {
		_, text, _ = strings.Cut(strings.TrimSuffix(value, `"`), `"`)
		if number, err := strconv.Atoi(text[:min(len(text), 3)]); err == nil {
			return number, text
		}
	}
	return 0, text
}

// errorFrom returns the core's error for a request of ours that failed, with err or with a response other than 2xx.
func errorFrom(response *ua.Message, err error) error {
	if errors.Is(err, ua.ErrNoResponse) {
		return pocserver.ErrUnavailable
	}
	if err != nil {
		return err
	}
	switch response.Status {
	case 408, 503, 504:
		return pocserver.ErrUnavailable
	case 600:
		return pocserver.ErrBusy
	}
	// A PoC warning is known by its number, as its text may be translated. Another Talkburst sends our own texts.
	warning, text := warningOf(response)
	for _, row := range statuses {
		sameWarning := warning != 0 && row.warning == warning
		if row.code == response.Status && (sameWarning || row.err.Error() == text) {
			return row.err
		}
	}
	for _, row := range statuses {
		if row.code == response.Status && row.warning == 0 {
			return row.err
		}
	}
	return fmt.Errorf("the far end answered with SIP status %d", response.Status)
}

// reasonHeader returns the Reason header (RFC 3326) of a BYE that we send for a cause.
func reasonHeader(cause pocserver.Cause) string {
	return "SIP;text=" + header.Quote(cause.Text()) + ";poc-cause=" + string(cause)
}

// causeOfBYE reads what reasonHeader wrote. It returns "" for a BYE with no such cause.
func causeOfBYE(bye *ua.Message) pocserver.Cause {
	_, params := header.Token(bye.Get("Reason"))
	return pocserver.Cause(params["poc-cause"])
}

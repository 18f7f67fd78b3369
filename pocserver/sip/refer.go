package sip

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/sip/internal/header"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
)

// referral is a REFER being acted on. This file reads it and answers it.
// refercommands.go carries out what it asks for.
type referral struct {
	server  *Server
	in      *ua.Incoming
	call    *call          // nil outside a dialog
	to      header.Address // the Refer-To
	bodies  bodies
	session pocserver.Session // the session that it is about, if any
}

// outcome waits for the end of what a REFER started. It returns the response that reports it in the last NOTIFY.
type outcome func(context.Context) *ua.Message

// refer takes a REFER. c is the call that it came in, or nil.
func (s *Server) refer(in *ua.Incoming, c *call) {
	r := &referral{server: s, in: in, call: c, to: in.Address("Refer-To")}
	if report := r.answer(); report != nil {
		report.finish(in.Context)
	}
}

// answer starts what the REFER asks for, and sends the response. It returns the report that is still due, if any.
func (r *referral) answer() *referReport {
	if r.call != nil {
		// A REFER can end the very call that it came in. Our BYE must then wait for the response.
		if !r.call.owner.beginReply() {
			r.in.Reply(ua.Response(481))
			return nil
		}
		defer r.call.owner.endReply()
	}
	if err := r.parse(); err != nil {
		r.in.Reply(r.server.errorResponse(err))
		return nil
	}
	result, err := r.act()
	if err != nil {
		r.in.Reply(r.server.errorResponse(err))
		return nil
	}
	return r.accept(result)
}

func (r *referral) parse() (err error) {
	r.bodies, err = parseBodies(r.in.Message)
	if err != nil {
		return err
	}
	listMissing := r.to.URI.Scheme == "cid" && !r.bodies.hasList
	if len(r.in.List("Refer-To")) != 1 || listMissing {
		return malformedError{errors.New("a REFER needs one Refer-To, and the resource list that a cid: names")}
	}
	r.session = r.server.sessionAbout(r.in.Message, r.call)
	return nil
}

// act works out which command the REFER is, and starts it.
func (r *referral) act() (outcome, error) {
	if wantsPrivacy(r.in.Message) && !r.mayBeAnonymous() {
		return nil, pocserver.ErrAnonymity
	}
	if r.session.ID == "" {
		inPreestablished := r.call != nil && r.call.preestablished != nil
		if inPreestablished && !asksForBYE(r.to) {
			return r.enter()
		}
		return nil, pocserver.ErrNotFound
	}

	targets := r.targets()
	if asksForBYE(r.to) {
		return r.expel(targets)
	}
	if slices.ContainsFunc(targets, asksForBYE) {
		return r.expel(slices.DeleteFunc(targets, func(a header.Address) bool { return !asksForBYE(a) }))
	}
	if method := r.to.Param("method"); method != "" && !strings.EqualFold(method, "INVITE") {
		return nil, pocserver.ErrForbidden
	}
	if strings.Contains(r.to.URI.Headers["accept-contact"], "g.poc.dispatcher") {
		return r.transfer()
	}
	return r.invite(targets)
}

func (r *referral) mayBeAnonymous() bool {
	if r.session.Group == "" {
		return true
	}
	return r.server.core.Directory().Groups[r.session.Group].Members[r.in.User].Anonymous
}

// targets returns the Refer-To address, or the entries of the list that it points to (RFC 5368).
func (r *referral) targets() (targets []header.Address) {
	if r.to.URI.Scheme != "cid" {
		return []header.Address{r.to}
	}
	for _, entry := range r.bodies.list {
		targets = append(targets, header.ParseAddress(entry.URI))
	}
	return targets
}

func asksForBYE(a header.Address) bool { return strings.EqualFold(a.Param("method"), "BYE") }

// sessionAbout returns the session that a REFER or SUBSCRIBE is about, or the
// zero Session. c is the call that the request came in, or nil.
//
// A session named in the Request-URI comes first. Next is the session that the
// call is in. Outside a call, a group's name stands for the whole group's session.
func (s *Server) sessionAbout(request *ua.Message, c *call) pocserver.Session {
	name := s.localName(header.ParseURI(request.URI))
	if info, err := s.core.Session(name); err == nil {
		return info.Session
	}
	if c != nil {
		return c.session()
	}
	for _, session := range s.core.Sessions() {
		if session.Upstream || session.Announcement || session.Scope == pocserver.SubGroup {
			continue
		}
		if session.Group == name {
			return session
		}
	}
	return pocserver.Session{}
}

// referReport is the subscription that a REFER makes (RFC 3515). It has two
// NOTIFYs: one at once, and one with the outcome.
type referReport struct {
	dialog     *ua.Dialog
	ownsDialog bool // the REFER came outside a call, and so made the dialog
	event      string
	contact    string
	first      *ua.Pending
	result     outcome
}

// accept answers 202 and sends the first NOTIFY. It returns nil if the sender wants no NOTIFY (RFC 4488).
func (r *referral) accept(result outcome) *referReport {
	response := ua.Response(202)
	var contact string
	if r.call != nil {
		contact = r.call.contact()
	} else {
		contact = focusContact(r.server.sessionURI(r.session, r.in.Flow))
		response.With("Supported", "norefersub")
	}
	response.With("Contact", contact)
	if wanted, _ := header.Token(r.in.Get("Refer-Sub")); wanted == "false" {
		r.in.Reply(response.With("Refer-Sub", "false"))
		return nil
	}

	report := &referReport{event: "refer;id=" + strconv.Itoa(r.in.Number("CSeq", 0)), contact: contact, result: result}
	if r.call != nil {
		report.dialog = r.call.dialog
	} else {
		report.dialog, report.ownsDialog = r.in.Dialog(nil), true
	}
	r.in.Reply(response)
	report.first = report.dialog.Send(report.notify("active;expires=180", ua.Response(100)))
	return report
}

// notify returns a NOTIFY that quotes a response.
func (report *referReport) notify(state string, quoted *ua.Message) *ua.Message {
	fragment := strings.TrimSuffix(quoted.String(), "\r\n")
	request := ua.Request("NOTIFY", "Event", report.event, "Subscription-State", state, "Contact", report.contact)
	return request.WithBody("message/sipfrag;version=2.0", []byte(fragment))
}

// finish waits for the outcome and reports it, provided that the first NOTIFY was accepted.
func (report *referReport) finish(ctx context.Context) {
	if report.ownsDialog {
		defer report.dialog.Close()
	}
	response, err := report.first.Wait(ctx)
	if err != nil || !response.OK() {
		return
	}
	last := report.notify("terminated;reason=noresource", report.result(ctx))
	_, _ = report.dialog.Do(ctx, last) // the subscription is over, whatever the response
}

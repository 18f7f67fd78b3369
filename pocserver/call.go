package pocserver

import (
	"cmp"
	"context"
	"mime"
	"slices"
)

// Call asks to start or join a session. It names a Session, or a Group, or
// neither, for a 1-1 or ad hoc session with Users.
type Call struct {
	From    string // the authenticated user
	Session string
	Group   string
	Users   []string // to invite; with a dispatch group, the sub-group
	Scope   Scope    // as given, which may be unknown; empty is inferred from Users
	Terms   Terms
	QoE     QoE // empty means Basic
	// ResourcePriority asks for admission ahead of others (RFC 4412).
	ResourcePriority bool
	// Boxes asks to reach the invitees' PoC Boxes.
	Boxes   bool
	Content Content
}

// Call puts a leg into a session. If the call invites others, it blocks until
// the first of them answers, all have refused, or ctx ends. On an error the leg
// has either heard nothing, or both Start and End.
//
// A user has one leg in a session: calling again replaces the older one.
func (s *Server) Call(ctx context.Context, call Call, leg Leg) (*Participant, error) {
	directory := s.Directory()
	if _, ok := directory.Users[call.From]; !ok {
		return nil, ErrForbidden
	}
	if group := directory.Groups[call.Group]; call.Session == "" && group.Upstream != "" {
		return s.callUpstream(ctx, call, group, leg)
	}
	var p *Participant
	var err error
	if call.Session != "" {
		err = s.inSession(call.Session, func(ss *session) (err error) {
			p, err = ss.rejoin(call, leg)
			return err
		})
	} else {
		err = s.inGroup(call.Group, func(c *controller) (err error) {
			p, err = c.admit(call, leg)
			return err
		})
	}
	if err != nil {
		return nil, err
	}
	select {
	case err = <-p.setup:
	case <-ctx.Done():
		p.Leave()
		err = ctx.Err()
	}
	if err != nil {
		return nil, err
	}
	return p, nil
}

func (c *controller) admit(call Call, leg Leg) (*Participant, error) {
	if c.name == "" {
		return c.callUsers(call, leg)
	}
	group, ok := c.server.Directory().Groups[c.name]
	if !ok {
		return nil, ErrNotFound
	}
	if err := group.admits(call); err != nil {
		return nil, err
	}
	if call.Terms.Dispatcher && group.Kind == Dispatch {
		return c.callAsDispatcher(call, group, leg)
	}
	// Of a dispatch group's sessions, a member may enter the one for the entire
	// group, or else redial their own.
	running := cmp.Or(
		c.find(func(s *session) bool { return s.Scope != SubGroup }),
		c.find(func(s *session) bool { return s.originator == call.From && s.byUser[call.From] != s.dispatcher }))
	if running != nil {
		return running.rejoin(call, leg)
	}
	about := Session{Kind: group.Kind}
	if group.Kind == Dispatch {
		about.Scope = SubGroup
	}
	s, err := c.openChecked(about, group, call, leg)
	if err != nil {
		return nil, err
	}
	p := s.caller
	switch group.Kind {
	case Dispatch:
		s.seekDispatcher()
	case Prearranged:
		s.inviteAll(group.members(false))
	default:
		if s.stand(); s.callsIn() {
			s.inviteAll(group.members(false))
		}
	}
	return p, nil
}

// admits checks the caller's rights in the group.
func (g Group) admits(call Call) error {
	rights, member := g.Members[call.From]
	switch {
	case g.Kind == Dispatch && call.Terms.Dispatcher && !rights.Dispatcher && call.Session == "":
		return ErrNotDispatcher
	case !member:
		return ErrNotMember
	case call.Terms.Anonymous && !rights.Anonymous:
		return ErrAnonymity
	}
	return nil
}

// callAsDispatcher checks in the order of clause 7.2.1.3.2.
func (c *controller) callAsDispatcher(call Call, group Group, leg Leg) (*Participant, error) {
	scope := cmp.Or(call.Scope, EntireGroup)
	if call.Scope == "" && len(call.Users) > 0 {
		scope = SubGroup
	}
	if scope != EntireGroup && scope != SubGroup {
		return nil, ErrUnknownScope
	}
	if _, err := c.server.settings.Content.screen(call.Content); err != nil {
		return nil, err
	}
	if active := c.activeDispatcher(); active != "" && active != call.From {
		return nil, ErrOtherDispatcher
	}
	if scope == EntireGroup && c.find(func(s *session) bool { return s.Scope == EntireGroup }) != nil {
		return nil, ErrGroupBusy
	}
	users := group.members(false)
	if scope == SubGroup {
		var err error
		if users, err = listed(call, group.Members, ErrNotMember); err != nil {
			return nil, err
		}
	}
	s, err := c.openChecked(Session{Kind: Dispatch, Scope: scope}, group, call, leg)
	if err != nil {
		return nil, err
	}
	p := s.caller
	if scope == SubGroup {
		s.subGroup = users
	}
	s.promote(p)
	s.inviteAll(users)
	if scope == EntireGroup {
		s.stand() // units may come on shift later
	}
	return p, nil
}

func (c *controller) callUsers(call Call, leg Leg) (*Participant, error) {
	if len(call.Users)+1 > c.server.settings.MaxAdHoc {
		return nil, ErrTooMany
	}
	users, err := listed(call, c.server.Directory().Users, ErrNotFound)
	if err != nil {
		return nil, err
	}
	about := Session{Kind: AdHoc}
	if len(call.Users) == 1 {
		about.Kind = OneToOne
	}
	s, err := c.openChecked(about, Group{}, call, leg)
	if err != nil {
		return nil, err
	}
	p := s.caller
	s.inviteAll(users)
	return p, nil
}

// listed returns the call's other users that are known. If none is, because
// all are unknown, it returns that error.
func listed[T any](call Call, known map[string]T, unknown error) (users []string, err error) {
	err = ErrNobodyListed
	for _, user := range call.Users {
		if _, ok := known[user]; !ok {
			err = unknown
		} else if user != call.From {
			users = append(users, user)
		}
	}
	if len(users) == 0 {
		return nil, err
	}
	return users, nil
}

// openChecked checks a call's content, media and QoE profile, then opens its session.
func (c *controller) openChecked(about Session, group Group, call Call, leg Leg) (_ *session, err error) {
	if call.Content, err = c.server.settings.Content.screen(call.Content); err != nil {
		return nil, err
	}
	// The clause puts QoE first when the group has a session, and media first otherwise.
	about.QoE, about.QoEMandatory, err = c.server.assignQoE(call, group)
	if len(call.Terms.Formats) == 0 && (err == nil || len(c.sessions) == 0) {
		return nil, ErrNoMedia
	}
	if err != nil {
		return nil, err
	}
	return c.open(about, group, call, leg)
}

func (s *Server) assignQoE(call Call, group Group) (qoe QoE, mandatory bool, err error) {
	offered := cmp.Or(call.QoE, QoEBasic)
	switch {
	case call.ResourcePriority && offered != QoEGovernment:
		return "", false, ErrQoE
	case call.ResourcePriority && !s.Directory().Users[call.From].ResourcePriority:
		return "", false, ErrForbidden
	case call.ResourcePriority:
		return QoEGovernment, false, nil
	case offered.level() < max(group.QoE.level(), 0):
		return "", false, ErrQoE
	}
	return cmp.Or(group.QoE, offered), group.QoE != "", nil
}

// rejoin admits a caller to a session that is already running.
func (s *session) rejoin(call Call, leg Leg) (*Participant, error) {
	if s.Group != "" {
		if err := s.group.admits(call); err != nil {
			return nil, err
		}
	}
	_, expelled := s.expelled[call.From]
	byInvitation := s.Group == "" || s.Scope == SubGroup && !s.rightsOf(call.From).Dispatcher
	switch {
	case expelled && !s.server.inEmergency(s.Group, call.From):
		return nil, ErrExpelled
	case s.relay != nil, byInvitation && s.invitees[call.From] == nil:
		return nil, ErrForbidden
	case len(call.Terms.Formats) == 0:
		return nil, ErrNoMedia
	}
	delete(s.expelled, call.From)
	if s.Kind == Dispatch && s.dispatcher == nil && call.From != s.originator {
		return s.joinAsDispatcher(call.From, leg, call.Terms) // picks up a member's call
	}
	return s.join(call.From, leg, call.Terms), nil
}

// screen returns the content that may go on to invitees.
func (p ContentPolicy) screen(c Content) (Content, error) {
	allowed := slices.DeleteFunc(slices.Clone(c.Parts), func(part Part) bool {
		mediaType, _, _ := mime.ParseMediaType(part.Type)
		return !slices.Contains(p.Types, mediaType)
	})
	if len(allowed) < len(c.Parts) && !p.Strip {
		return c, ErrContentType
	}
	size := 0
	for _, part := range allowed {
		size += len(part.Body)
	}
	if c.Parts = allowed; size > p.MaxSize {
		if !p.Strip {
			return c, ErrContentSize
		}
		c.Parts = nil
	}
	if p.StripSubject {
		c.Subject = ""
	}
	if p.StripInfo {
		c.AlertInfo, c.CallInfo = "", ""
	}
	return c, nil
}

package pocserver

import (
	"cmp"
	"context"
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
func (srv *Server) Call(ctx context.Context, call Call, leg Leg) (*Participant, error) {
	directory := srv.Directory()
	if err := directory.mayCall(call.From); err != nil {
		return nil, err
	}
	if group := directory.Groups[call.Group]; call.Session == "" && group.Upstream != "" {
		return srv.callUpstream(ctx, call, group, leg)
	}
	p, err := srv.admit(call, leg)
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

// admit puts a caller on a session's roster. They may still have to wait for an answer.
func (srv *Server) admit(call Call, leg Leg) (p *Participant, err error) {
	switch {
	case call.Session != "":
		err = srv.inSession(call.Session, func(s *session) (err error) {
			p, err = s.control.rejoin(call, leg)
			return err
		})
	case call.Group != "":
		err = srv.inGroup(call.Group, func(l *loop) (err error) {
			p, err = l.callGroup(call, leg)
			return err
		})
	default:
		err = srv.inNewLoop("", func(l *loop) (err error) {
			p, err = l.callUsers(call, leg)
			return err
		})
	}
	return p, err
}

func (l *loop) callGroup(call Call, leg Leg) (*Participant, error) {
	group, ok := l.server.Directory().Groups[l.group]
	if !ok {
		return nil, ErrNotFound
	}
	if err := group.mayJoin(call); err != nil {
		return nil, err
	}
	if call.Terms.Dispatcher && group.Kind == Dispatch {
		return l.callAsDispatcher(call, group, leg)
	}
	if running := l.sessionFor(call.From); running != nil {
		return running.rejoin(call, leg)
	}
	about := Session{Kind: group.Kind}
	if group.Kind == Dispatch {
		about.Scope = SubGroup // a unit's call is to the dispatcher alone
	}
	s, err := l.checkAndOpen(about, group, call, leg)
	if err != nil {
		return nil, err
	}
	p := s.caller
	switch group.Kind {
	case Dispatch:
		s.seekDispatcher()
	case Prearranged:
		s.invitations.inviteAll(group.units())
	default:
		s.answerCaller() // a chat waits for nobody
		if s.keepsCalling() {
			s.invitations.inviteAll(group.units())
		}
	}
	return p, nil
}

// sessionFor returns the running session that a member's call to the group enters, or nil.
// That is the one for the whole group, or else the member's own call to the dispatcher.
func (l *loop) sessionFor(member string) *localSession {
	if s := l.find(func(s *localSession) bool { return s.Scope != SubGroup }); s != nil {
		return s
	}
	return l.find(func(s *localSession) bool { return s.originator == member && s.byUser[member] != s.dispatcher })
}

// scopeOf infers the scope of a dispatcher's call from the users that it lists.
func scopeOf(listed []string) Scope {
	if len(listed) > 0 {
		return SubGroup
	}
	return EntireGroup
}

// callAsDispatcher checks in the order of clause 7.2.1.3.2.
func (l *loop) callAsDispatcher(call Call, group Group, leg Leg) (*Participant, error) {
	scope := cmp.Or(call.Scope, scopeOf(call.Users))
	if scope != EntireGroup && scope != SubGroup {
		return nil, ErrUnknownScope
	}
	if _, err := l.server.settings.Content.filter(call.Content); err != nil {
		return nil, err
	}
	if err := l.mayTakeRole(call.From); err != nil {
		return nil, err
	}
	if scope == EntireGroup {
		return l.callEntireGroup(call, group, leg)
	}
	return l.callSubGroup(call, group, leg)
}

func (l *loop) callEntireGroup(call Call, group Group, leg Leg) (*Participant, error) {
	if l.find(func(s *localSession) bool { return s.Scope == EntireGroup }) != nil {
		return nil, ErrGroupBusy
	}
	s, err := l.checkAndOpen(Session{Kind: Dispatch, Scope: EntireGroup}, group, call, leg)
	if err != nil {
		return nil, err
	}
	p := s.caller
	s.promote(p)
	s.invitations.inviteAll(group.units())
	s.answerCaller() // at once, as units may come on shift later
	return p, nil
}

func (l *loop) callSubGroup(call Call, group Group, leg Leg) (*Participant, error) {
	users, err := listedUsers(call, group.Members, ErrNotMember)
	if err != nil {
		return nil, err
	}
	s, err := l.checkAndOpen(Session{Kind: Dispatch, Scope: SubGroup}, group, call, leg)
	if err != nil {
		return nil, err
	}
	p := s.caller
	s.subGroup = users
	s.promote(p)
	s.invitations.inviteAll(users)
	return p, nil
}

// callUsers starts a 1-1 or ad hoc session.
func (l *loop) callUsers(call Call, leg Leg) (*Participant, error) {
	if len(call.Users)+1 > l.server.settings.MaxAdHoc {
		return nil, ErrTooMany
	}
	users, err := listedUsers(call, l.server.Directory().Users, ErrNotFound)
	if err != nil {
		return nil, err
	}
	about := Session{Kind: AdHoc}
	if len(call.Users) == 1 {
		about.Kind = OneToOne
	}
	s, err := l.checkAndOpen(about, Group{}, call, leg)
	if err != nil {
		return nil, err
	}
	p := s.caller
	s.invitations.inviteAll(users)
	return p, nil
}

// listedUsers returns the known users that a call lists, apart from the caller.
// If there are none, it fails: with errUnknown if some listed user is not known.
func listedUsers[T any](call Call, known map[string]T, errUnknown error) ([]string, error) {
	var users []string
	someUnknown := false
	for _, user := range call.Users {
		if _, ok := known[user]; !ok {
			someUnknown = true
		} else if user != call.From {
			users = append(users, user)
		}
	}
	if len(users) > 0 {
		return users, nil
	}
	if someUnknown {
		return nil, errUnknown
	}
	return nil, ErrNobodyListed
}

// checkAndOpen checks a call's content, media and QoE profile, then opens its session.
func (l *loop) checkAndOpen(about Session, group Group, call Call, leg Leg) (*localSession, error) {
	var err error
	call.Content, err = l.server.settings.Content.filter(call.Content)
	if err != nil {
		return nil, err
	}
	// Clause 7.2.1.3.2 checks media before QoE, unless the group has a session already.
	noMedia := len(call.Terms.Formats) == 0
	if noMedia && len(l.sessions) == 0 {
		return nil, ErrNoMedia
	}
	about.QoE, about.QoEMandatory, err = l.server.assignQoE(call, group)
	if err != nil {
		return nil, err
	}
	if noMedia {
		return nil, ErrNoMedia
	}
	return l.open(about, group, call, leg)
}

func (srv *Server) assignQoE(call Call, group Group) (qoe QoE, mandatory bool, err error) {
	offered := cmp.Or(call.QoE, QoEBasic)
	if call.ResourcePriority {
		if offered != QoEGovernment {
			return "", false, ErrQoE
		}
		if err := srv.Directory().mayUseResourcePriority(call.From); err != nil {
			return "", false, err
		}
		return QoEGovernment, false, nil
	}
	if offered.level() < 0 {
		return "", false, ErrQoE // no such profile
	}
	if offered.level() < group.QoE.level() {
		return "", false, ErrQoE // below the group's
	}
	if group.QoE != "" {
		return group.QoE, true, nil
	}
	return offered, false, nil
}

func (s *localSession) rejoin(call Call, leg Leg) (*Participant, error) {
	if err := s.mayRejoin(call); err != nil {
		return nil, err
	}
	if len(call.Terms.Formats) == 0 {
		return nil, ErrNoMedia
	}
	delete(s.expelled, call.From)
	if s.lacksDispatcher() && call.From != s.originator {
		return s.joinAsDispatcher(call.From, leg, call.Terms) // picks up a member's call
	}
	return s.join(call.From, leg, call.Terms), nil
}

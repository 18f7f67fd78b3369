package pocserver

// The rules of who may do what. Each is a method named may..., which returns nil
// or the refusal. No rule changes anything.
//
// An upstreamSession takes no command but Expel. Server.inLocalSession refuses the rest.

// rightsOf returns what the directory gives a user in this session.
func (s *session) rightsOf(user string) Rights {
	if s.Group == "" {
		return Rights{Anonymous: true, Invite: true, Expel: user == s.originator}
	}
	rights := s.group.Members[user]
	if s.Announcement {
		return Rights{Anonymous: rights.Anonymous, ListenOnly: true}
	}
	if s.Kind != Dispatch {
		rights.Dispatcher = false // only a dispatch session has the role
	}
	return rights
}

// mayTakePart says whether the directory allows a user in this session at all.
func (s *session) mayTakePart(user string) error {
	_, known := s.server.Directory().Users[user]
	if s.Group == "" {
		if !known {
			return ErrNotFound
		}
		return nil
	}
	if !known || !s.group.has(user) {
		return ErrNotMember
	}
	return nil
}

// mayCall says whether a user may place calls at all.
func (d *Directory) mayCall(user string) error {
	if _, known := d.Users[user]; !known {
		return ErrForbidden
	}
	return nil
}

// mayUseResourcePriority says whether a user's call may be admitted ahead of others.
func (d *Directory) mayUseResourcePriority(user string) error {
	if !d.Users[user].ResourcePriority {
		return ErrForbidden
	}
	return nil
}

// mayJoin says whether a caller may enter the group's sessions on the terms that they ask for.
func (g Group) mayJoin(call Call) error {
	rights, member := g.Members[call.From]
	// In a call that names a session, Terms.Dispatcher says only what the device can do.
	asksToDispatch := g.Kind == Dispatch && call.Terms.Dispatcher && call.Session == ""
	if asksToDispatch && !rights.Dispatcher {
		return ErrNotDispatcher
	}
	if !member {
		return ErrNotMember
	}
	if call.Terms.Anonymous && !rights.Anonymous {
		return ErrAnonymity
	}
	return nil
}

// mayDeliver says whether an upstream server's invitation to this group may go on to a local user.
func (g Group) mayDeliver(inv Invitation) error {
	if g.Upstream == "" {
		return ErrNotFound // the group is unknown, or is controlled here
	}
	if !g.has(inv.To) {
		return ErrNotFound // another server is not told who has an account
	}
	if inv.AsDispatcher && !g.Members[inv.To].Dispatcher {
		return ErrNotDispatcher
	}
	return nil
}

// mayRejoin says whether a caller may enter this running session.
func (s *localSession) mayRejoin(call Call) error {
	if s.Group != "" {
		if err := s.group.mayJoin(call); err != nil {
			return err
		}
	}
	_, expelled := s.expelled[call.From]
	if expelled && !s.server.inEmergency(s.Group, call.From) {
		return ErrExpelled
	}
	if s.invitations.includes(call.From) {
		return nil
	}
	if s.Group == "" {
		return ErrForbidden // a session with no group is only for those who were invited
	}
	if s.Scope == SubGroup && !s.rightsOf(call.From).Dispatcher {
		return ErrForbidden // so is a sub-group's, but for the group's dispatchers
	}
	return nil
}

// mayDispatch says whether a user may become this session's active dispatcher, on a device with these terms.
func (s *localSession) mayDispatch(user string, terms Terms) error {
	if !terms.Dispatcher {
		return ErrNotDispatcher // the device cannot
	}
	if !s.rightsOf(user).Dispatcher {
		return ErrNotDispatcher // the user has no such right
	}
	return s.loop.mayTakeRole(user)
}

// mayTakeRole says whether the group's one dispatcher role is free for a user.
func (l *loop) mayTakeRole(user string) error {
	if active := l.activeDispatcher(); active != "" && active != user {
		return ErrOtherDispatcher
	}
	return nil
}

// mayTransfer says whether an actor may hand the dispatcher's role on.
func (s *localSession) mayTransfer(actor string) error {
	if s.dispatcher == nil {
		return ErrForbidden // there is no role to hand on
	}
	if IsOperator(actor) || s.isDispatcher(actor) {
		return nil
	}
	return ErrForbidden
}

// mayDirect says whether an actor is in charge of the session, and so may alert, patch and unpatch it.
func (s *localSession) mayDirect(actor string) error {
	if s.Group == "" {
		return ErrForbidden // nobody is in charge of a call between users
	}
	if s.Announcement {
		return ErrForbidden // the session only plays its sound
	}
	if IsOperator(actor) {
		return nil
	}
	p := s.byUser[actor]
	if p == nil || !p.started {
		return ErrForbidden // a user must be in the session
	}
	if s.Kind == Dispatch && p != s.dispatcher {
		return ErrForbidden // a standby is not in charge, and nor is a unit
	}
	if s.Kind != Dispatch && !s.server.Directory().Dispatches(actor, s.Group) {
		return ErrForbidden // in other kinds of group, any of its dispatchers is, and nobody else
	}
	return nil
}

// mayTakeFloor says whether an actor may cut off the talker. Whoever could expel the talker may.
func (s *localSession) mayTakeFloor(actor string) error {
	if s.mayDirect(actor) == nil {
		return nil
	}
	return s.mayExpel(actor)
}

// mayExpel says whether an actor may remove others, and bring back those who were removed.
func (s *localSession) mayExpel(actor string) error {
	if IsOperator(actor) || s.isDispatcher(actor) {
		return nil
	}
	if !s.rightsOf(actor).Expel {
		return ErrForbidden
	}
	return nil
}

// mayExpel says whether an actor may ask the upstream server to expel. That server then applies its own rules.
func (s *upstreamSession) mayExpel(actor string) error {
	if actor != s.member.user {
		return ErrForbidden // the request would go in the member's name
	}
	return nil
}

// mayRelease says whether a user's leaving ends the session for everyone.
func (s *localSession) mayRelease(user string) error {
	if !s.policy.SessionRelease {
		return ErrForbidden // each participant leaves alone
	}
	if s.exemptFromPolicy() {
		return ErrForbidden // only what opened the session ends it
	}
	if s.policy.AnyoneReleases || user == s.originator {
		return nil
	}
	return s.mayExpel(user)
}

// mayInvite says whether an actor may add participants.
func (s *localSession) mayInvite(actor string) error {
	if IsOperator(actor) {
		return nil
	}
	p := s.byUser[actor]
	if p == nil || !p.started {
		return ErrForbidden // a user must be in the session
	}
	if p != s.dispatcher && !p.rights.Invite {
		return ErrForbidden // anyone but the dispatcher needs the right
	}
	return nil
}

// mayBeInvited says whether an actor who may invite may name this Identity.ID.
func (s *localSession) mayBeInvited(id, actor string) error {
	user, byAlias := s.resolve(id)
	if err := s.mayTakePart(user); err != nil {
		return err
	}
	// Only the identity that was expelled is refused here. To refuse the user's
	// other one would tie an alias to its name, so inviteMore fails that quietly.
	if was, expelled := s.expelled[user]; expelled && was.Anonymous == byAlias {
		return s.mayExpel(actor)
	}
	return nil
}

// mayChangeStreams says whether a participant may change or remove a stream for everybody.
func (s *localSession) mayChangeStreams(p *Participant) error {
	if p.user == s.originator || p == s.dispatcher {
		return nil
	}
	return ErrForbidden
}

// mayAnnounce says whether an actor may play an announcement to the group.
func (g Group) mayAnnounce(actor string) error {
	if !IsOperator(actor) {
		return ErrForbidden // users speak for themselves
	}
	if g.Upstream != "" {
		return ErrForbidden // the floor is another server's
	}
	return nil
}

// mayText says whether an actor may send a text message. to names a group or a user.
func (d *Directory) mayText(actor, to string) error {
	if IsOperator(actor) {
		return nil
	}
	if _, known := d.Users[actor]; !known {
		return ErrForbidden // the account has gone
	}
	if d.Groups[to].Members[actor].ListenOnly {
		return ErrForbidden // whoever may not talk to a group may not write to it
	}
	return nil
}

// mayTextGroup is the further rule for a message to a group.
func (g Group) mayTextGroup(actor string) error {
	if !IsOperator(actor) && !g.has(actor) {
		return ErrNotMember
	}
	return nil
}

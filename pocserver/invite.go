package pocserver

// Invite adds users, named as in Identity, to a running session. It needs the
// invite right, and the expel right to bring back someone who was expelled.
// It returns at once; the channel gets one outcome for each user, nil if they came.
func (srv *Server) Invite(actor, sessionID string, ids []string, content Content) (<-chan error, error) {
	content, err := srv.settings.Content.filter(content)
	if err != nil {
		return nil, err
	}
	outcomes := make(chan error, len(ids))
	err = srv.inLocalSession(sessionID, func(s *localSession) error {
		if err := s.mayInvite(actor); err != nil {
			return err
		}
		if err := s.invitations.checkList(actor, ids); err != nil {
			return err
		}
		for _, id := range ids {
			s.invitations.inviteMore(actor, id, content, outcomes)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return outcomes, nil
}

// checkList refuses the whole of an Invite command's list if any of it is wrong.
func (in *invitations) checkList(actor string, ids []string) error {
	s := in.session
	if len(ids) == 0 {
		return ErrNobodyListed
	}
	total := len(in.byUser)
	for _, id := range ids {
		if err := s.mayBeInvited(id, actor); err != nil {
			return err
		}
		if user, _ := s.resolve(id); !in.includes(user) {
			total++
		}
	}
	if s.Group == "" && total > s.server.settings.MaxAdHoc {
		return ErrTooMany
	}
	return nil
}

// inviteMore invites one user of an Invite command's list.
func (in *invitations) inviteMore(actor, id string, content Content, outcome chan<- error) {
	s := in.session
	user, byAlias := s.resolve(id)
	if p := s.byUser[user]; p != nil && p.ID == id {
		outcome <- nil
		return
	}
	if in.wouldUnmask(actor, user, byAlias) {
		outcome <- ErrUnavailable // as for an absent user
		return
	}
	delete(s.expelled, user)
	in.invite(&invitee{
		Invitation:   Invitation{To: user, From: s.identityOf(actor), Content: content},
		knownByAlias: byAlias,
		outcomes:     []chan<- error{outcome},
	})
}

// wouldUnmask says that a user is or was in the session under another identity
// than the one that the actor named, and that a true answer would tie the two together.
func (in *invitations) wouldUnmask(actor, user string, byAlias bool) bool {
	s := in.session
	if s.byUser[user] != nil {
		return true
	}
	was, expelled := s.expelled[user]
	if !expelled {
		return false
	}
	if was.Anonymous && !byAlias {
		return true
	}
	return s.mayExpel(actor) != nil
}

package service

import (
	"context"
	"slices"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

// CallCore is what Calls needs of the sessions.
type CallCore interface {
	directorySource
	Session(id string) (pocserver.SessionInfo, error)
	Sessions() []pocserver.Session
	Call(ctx context.Context, call pocserver.Call, leg pocserver.Leg) (*pocserver.Participant, error)
	Invite(actor, session string, users []string, content pocserver.Content) (<-chan error, error)
	Expel(ctx context.Context, actor, session string, target pocserver.Target) ([]pocserver.ParticipantInfo, error)
	TakeFloor(actor, session string) error
	Alert(ctx context.Context, actor, session string) error
	Transfer(ctx context.Context, actor, session, to string) error
	Patch(actor string, sessions []string) error
	Unpatch(actor, session string) error
	Announce(ctx context.Context, actor string, a pocserver.Announcement) (pocserver.Session, error)
}

// Calls is the use cases that start calls and act on running ones.
type Calls struct {
	core CallCore
}

// NewCalls returns the use cases of calls alone. They keep no state.
func NewCalls(core CallCore) *Calls { return &Calls{core} }

// CheckCall returns the refusal that Call would give before it reaches a session.
func (c *Calls) CheckCall(a Actor, call pocserver.Call) error {
	if err := CheckTerms(a, call.Terms); err != nil {
		return err
	}
	if call.Session != "" {
		return c.checkCovered(a, call.Session)
	}
	if !a.Covers(call.Group) {
		return ErrNotGranted
	}
	return nil
}

// CheckTerms refuses terms on which the actor may neither make a call nor accept one.
func CheckTerms(a Actor, terms pocserver.Terms) error {
	if err := a.May(Call); err != nil {
		return err
	}
	if terms.Anonymous && !a.hasRight(store.RightAnonymous) {
		return ErrNotGranted
	}
	if terms.Dispatcher && !a.MayDispatch() {
		return ErrNotGranted
	}
	return nil
}

// Call starts or joins a call in the actor's name.
func (c *Calls) Call(ctx context.Context, a Actor, call pocserver.Call, leg pocserver.Leg) (*pocserver.Participant, error) {
	if err := c.CheckCall(a, call); err != nil {
		return nil, err
	}
	call.From = a.name
	return c.core.Call(ctx, call, leg)
}

// Placer makes a call from one of a user's devices.
type Placer interface {
	Place(ctx context.Context, user, group string, users []string) (pocserver.Session, error)
}

// CallForUser has a user's device call a group, or a list of users, as if the user had asked for it there.
func (c *Calls) CallForUser(ctx context.Context, a Actor, devices Placer, user, group string, users []string) (pocserver.SessionInfo, error) {
	if err := a.May(CallForUser); err != nil {
		return pocserver.SessionInfo{}, err
	}
	if _, known := c.core.Directory().Groups[group]; !known && group != "" {
		return pocserver.SessionInfo{}, NotFoundError{Kind: "group", ID: group, Referenced: true}
	}
	session, err := devices.Place(ctx, user, group, users)
	if err != nil {
		return pocserver.SessionInfo{}, err
	}
	return c.Describe(session), nil
}

// Sessions returns the running sessions that the actor oversees.
func (c *Calls) Sessions(a Actor) ([]pocserver.Session, error) {
	if err := a.May(WatchSessions); err != nil {
		return nil, err
	}
	return slices.DeleteFunc(c.core.Sessions(), func(s pocserver.Session) bool { return !c.Oversees(a, s.Group) }), nil
}

// Describe adds the roster to a session that Sessions has just returned. If it has ended since, the roster is empty.
func (c *Calls) Describe(session pocserver.Session) pocserver.SessionInfo {
	info, _ := c.core.Session(session.ID)
	info.Session = session
	return info
}

// Session returns a running session that the actor oversees.
func (c *Calls) Session(a Actor, id string) (pocserver.SessionInfo, error) {
	if err := a.May(WatchSessions); err != nil {
		return pocserver.SessionInfo{}, err
	}
	return c.overseenSession(a, id)
}

// Oversees reports whether the actor may look into a group, and act on it, without taking part.
func (c *Calls) Oversees(a Actor, group string) bool { return a.oversees(c.core.Directory(), group) }

// Invite adds users to a session. The channel gets one outcome for each of them.
func (c *Calls) Invite(a Actor, session string, users []string, content pocserver.Content) (<-chan error, error) {
	if err := c.check(a, Invite, session); err != nil {
		return nil, err
	}
	return c.core.Invite(a.name, session, users, content)
}

// Expel removes participants from a session, and returns them.
func (c *Calls) Expel(ctx context.Context, a Actor, session string, target pocserver.Target) ([]pocserver.ParticipantInfo, error) {
	if err := c.check(a, Expel, session); err != nil {
		return nil, err
	}
	return c.core.Expel(ctx, a.name, session, target)
}

// TakeFloor cuts off a session's talker.
func (c *Calls) TakeFloor(a Actor, session string) error {
	if err := c.check(a, TakeFloor, session); err != nil {
		return err
	}
	return c.core.TakeFloor(a.name, session)
}

// Alert plays the alert tone in a session, and returns when it is over.
func (c *Calls) Alert(ctx context.Context, a Actor, session string) error {
	if err := c.check(a, Alert, session); err != nil {
		return err
	}
	return c.core.Alert(ctx, a.name, session)
}

// Transfer hands the dispatcher's role to another user.
func (c *Calls) Transfer(ctx context.Context, a Actor, session, to string) error {
	if err := c.check(a, Transfer, session); err != nil {
		return err
	}
	return c.core.Transfer(ctx, a.name, session, to)
}

// Patch joins sessions under one floor.
func (c *Calls) Patch(a Actor, sessions []string) error {
	if err := c.check(a, Patch, sessions...); err != nil {
		return err
	}
	return c.core.Patch(a.name, sessions)
}

// Unpatch takes apart the patch that a session is in.
func (c *Calls) Unpatch(a Actor, session string) error {
	if err := c.check(a, Unpatch, session); err != nil {
		return err
	}
	return c.core.Unpatch(a.name, session)
}

// Announce plays a sound to a group, and returns when it is over.
func (c *Calls) Announce(ctx context.Context, a Actor, announcement pocserver.Announcement) (pocserver.Session, error) {
	if err := a.May(Announce); err != nil {
		return pocserver.Session{}, err
	}
	// A caller who hangs up must not cut a sentence in half.
	return c.core.Announce(context.WithoutCancel(ctx), a.name, announcement)
}

// check refuses a command that the actor may not use, or not in those sessions.
func (c *Calls) check(a Actor, command Command, sessions ...string) error {
	if err := a.May(command); err != nil {
		return err
	}
	if a.takesPart() {
		return c.checkCovered(a, sessions...)
	}
	for _, id := range sessions {
		if _, err := c.overseenSession(a, id); err != nil {
			return err
		}
	}
	return nil
}

// checkCovered refuses a session that the actor's token leaves out.
// It passes over a session that does not exist, for the command to say so.
func (c *Calls) checkCovered(a Actor, sessions ...string) error {
	if !a.isToken() {
		return nil
	}
	for _, s := range c.core.Sessions() {
		if slices.Contains(sessions, s.ID) && !a.Covers(s.Group) {
			return ErrNotGranted
		}
	}
	return nil
}

// overseenSession gives the same answer for a session that the actor may not see as for one that does not exist.
func (c *Calls) overseenSession(a Actor, id string) (pocserver.SessionInfo, error) {
	info, err := c.core.Session(id)
	if err != nil || !c.Oversees(a, info.Group) {
		return pocserver.SessionInfo{}, notFound("running session", id)
	}
	return info, nil
}

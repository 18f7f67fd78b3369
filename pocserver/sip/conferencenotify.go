package sip

import (
	"context"
	"slices"
	"strconv"
	"time"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/sip/internal/body"
	"github.com/talkburst/talkburst/pocserver/sip/internal/ua"
)

const (
	// usersPerNotify keeps a NOTIFY inside one datagram. The rest of a large roster follows as partial state.
	usersPerNotify = 60
	// notifyInterval gathers the changes that come close together into one NOTIFY.
	notifyInterval = 100 * time.Millisecond
)

// rosterUpdate is what a subscriber is to be told next.
type rosterUpdate struct {
	info       pocserver.SessionInfo
	departures map[string]pocserver.Cause
	full       bool          // send the whole state, not only the changes
	remaining  time.Duration // until the subscription expires
	endReason  string        // why the subscription ends with this update, or ""
}

// serve sends NOTIFYs until the subscription ends.
func (sub *subscription) serve(ctx context.Context) {
	remaining := maxExpires * time.Second
	for {
		select {
		case <-sub.wake:
		case <-time.After(remaining):
		case <-ctx.Done():
			return
		}
		update := sub.nextUpdate()
		accepted := sub.notify(ctx, update)
		if !accepted || update.endReason != "" {
			return
		}
		remaining = update.remaining
		time.Sleep(notifyInterval)
	}
}

func (sub *subscription) nextUpdate() rosterUpdate {
	info, err := sub.server.core.Session(sub.session.ID)
	sub.mu.Lock()
	update := rosterUpdate{info: info, departures: sub.departures, full: sub.needsFull, remaining: time.Until(sub.expires)}
	sub.needsFull = false
	sub.departures = make(map[string]pocserver.Cause)
	sub.mu.Unlock()

	switch {
	case err != nil: // the session has ended, so everyone has left
		update.endReason = "noresource"
		update.full = false
		update.info.Participants = nil
	case !sub.server.maySeeRoster(sub.user, info): // it goes on without the subscriber, who learns only who has left
		update.endReason = "noresource"
		update.full = false
		hasLeft := func(p pocserver.ParticipantInfo) bool { return update.departures[p.ID] != "" }
		update.info.Participants = slices.DeleteFunc(slices.Clone(sub.reported.Participants), hasLeft)
	case update.remaining <= 0:
		update.endReason = "timeout"
	}
	return update
}

// notify sends an update, in as many NOTIFYs as it needs. It reports whether the subscriber accepted them all.
func (sub *subscription) notify(ctx context.Context, update rosterUpdate) bool {
	users := sub.changedUsers(update)
	if len(users) == 0 && !update.full && update.endReason == "" {
		return true
	}
	finalState := "active;expires=" + strconv.Itoa(wholeSeconds(update.remaining))
	if update.endReason != "" {
		finalState = "terminated;reason=" + update.endReason
	}
	documentState := "partial"
	if update.full {
		documentState = "full"
	}
	for {
		n := min(len(users), usersPerNotify)
		isLast := n == len(users)
		sub.version++
		doc := body.Conference{Entity: sub.uri, State: documentState, Version: sub.version, Count: len(update.info.Participants)}
		doc.Users.State, doc.Users.List = documentState, users[:n]
		state := finalState
		if !isLast {
			state = "active;expires=60" // even an ending subscription must last until the rest has come
		}
		request := ua.Request("NOTIFY", "Event", sub.event, "Subscription-State", state, "Contact", focusContact(sub.uri))
		response, err := sub.dialog.Do(ctx, request.WithBody(body.TypeConference, doc.Marshal()))
		if err != nil || !response.OK() {
			return false
		}
		if isLast {
			return true
		}
		users, documentState = users[n:], "partial"
	}
}

// changedUsers returns what an update has that the subscriber has not been told, and counts it as told.
func (sub *subscription) changedUsers(update rosterUpdate) (users []body.User) {
	info := update.info
	for i, p := range info.Participants { // the floor and still-alive are not conference state
		info.Participants[i] = pocserver.ParticipantInfo{Identity: p.Identity, SSRC: p.SSRC, Dispatcher: p.Dispatcher, Standby: p.Standby}
	}
	if update.full {
		sub.reported = pocserver.SessionInfo{}
	}
	changed, gone := info.Diff(sub.reported)
	sub.reported = info
	for _, p := range changed {
		users = append(users, connectedUser(p))
	}
	for _, p := range gone {
		users = append(users, disconnectedUser(p, update.departures[p.ID]))
	}
	return users
}

func connectedUser(p pocserver.ParticipantInfo) body.User {
	u := body.User{Entity: p.Address, State: "full", Name: p.Name, Role: "participant"}
	if p.Dispatcher {
		u.Role = "dispatcher"
	} else if p.Standby {
		u.Role = "standby"
	}
	u.Endpoint.Entity = p.Address
	u.Endpoint.Status = "connected"
	u.Endpoint.Media.ID = "1"
	u.Endpoint.Media.SSRC = p.SSRC
	return u
}

func disconnectedUser(p pocserver.ParticipantInfo, cause pocserver.Cause) body.User {
	u := connectedUser(p)
	u.Role = "participant"
	u.Endpoint.Status = "disconnected"
	switch cause {
	case pocserver.CauseLeft, pocserver.CauseReplaced, "":
		u.Endpoint.Method = "departed"
	case pocserver.CauseLostContact:
		u.Endpoint.Method = "failed"
	default:
		u.Endpoint.Method = "booted"
	}
	return u
}

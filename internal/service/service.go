// Package service holds Talkburst's use cases, each once, with the rules of who may use them.
//
// An edge (the WebSocket, REST, the console, SIP or the command line) finds out who is asking,
// makes an Actor of that, and calls a method here. Each use case first checks its Command in the
// table in rules.go. That table refuses whatever it does not list. A few methods only show an
// actor its own part of something, as Presence.SeenBy does. Those refuse nobody, and have no Command.
//
// Rights inside a running call, such as who may expel whom, depend on the state of that call.
// So pocserver checks those, after the checks here have passed.
package service

import (
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

// Service is all the use cases of one running server. Its edges should share one:
// an emergency that could not be stored is known only to the Service that it was raised in.
type Service struct {
	Activity    *Activity
	Calls       *Calls
	Directory   *Directory
	Emergencies *Emergencies
	Feed        *Feed
	Incidents   *Incidents
	Messages    *Messages
	Preferences *Preferences
	Presence    *Presence
	Push        *Push
	Takes       *Takes
}

// Core is all that the service needs of the sessions. A *pocserver.Server is one.
type Core interface {
	CallCore
	MessageCore
	emergencyCore
	incidentCore
	presenceCore
	takeCore
}

// directorySource gives the directory that is in force.
type directorySource interface {
	Directory() *pocserver.Directory
}

// New returns the service of a server. Call Emergencies.Reload before the first call is made.
func New(core Core, db *store.Store) *Service {
	return &Service{
		Activity:    NewActivity(db),
		Calls:       NewCalls(core),
		Directory:   NewDirectory(db),
		Emergencies: newEmergencies(core, db),
		Feed:        &Feed{db},
		Incidents:   &Incidents{core, db},
		Messages:    NewMessages(core),
		Preferences: &Preferences{db},
		Presence:    &Presence{core},
		Push:        NewPush(db),
		Takes:       newTakes(core, db),
	}
}

// Close stops the service's timers.
func (s *Service) Close() { s.Emergencies.close() }

package gateway

import (
	"github.com/talkburst/talkburst/internal/fault"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

// The interfaces in this file are all that the gateway knows of the sessions. None of them has
// a command that needs a right: those go through internal/service. Their arguments are plain
// values, apart from the Endpoint through which the sessions call back.

// sessions is what a *pocserver.Server is to the gateway.
type sessions interface {
	endpoints
	sessionEvents
	Settings() pocserver.Settings
	Directory() *pocserver.Directory
	Sessions() []pocserver.Session
	Whereabouts(user string) []pocserver.Whereabouts
}

// endpoints keeps track of where each user can be called.
type endpoints interface {
	Attach(user string, at pocserver.Endpoint)
	Detach(user string, at pocserver.Endpoint, as pocserver.Availability)
	Conceal(user string, at pocserver.Endpoint, concealed bool)
	ReportFaults(user string, at pocserver.Endpoint, faults fault.Set)
}

// sessionEvents says when a session has changed, and how it is now.
type sessionEvents interface {
	Subscribe(f func(pocserver.Event)) (cancel func())
	Session(id string) (pocserver.SessionInfo, error)
}

// participant is one leg's way into its session, as a *pocserver.Participant is.
type participant interface {
	TBCP(tbcp.Message)
	RTP(media.Packet)
	Alive()
	Hearing(can bool)
	Narrow(bool)
	ReportFaults(fault.Set)
	Unreachable()
	Gone()
	Leave()
	LeaveDevice()
}

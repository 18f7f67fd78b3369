// Package pocserver is the core of an OMA PoC server: groups, sessions, rights,
// release policy and still-alive. It knows nothing of SIP, WebRTC, HTTP or SQL.
//
// It is for programs that build their own edge, such as a gateway to another
// kind of radio. To embed the whole server, use package talkburst.
//
// Participants reach the core as Legs, and users are called through Endpoints.
// Commands are methods of Server. What happens leaves as one stream of Events.
// Clause numbers in comments are those of the OMA PoC Control Plane.
package pocserver

// Where to start reading:
//
//	server.go     the registry of sessions, and the way onto their goroutines
//	loop.go       the goroutine that owns a group's sessions
//	session.go    what every session has, and the interface of its two types
//	local.go      a session that is controlled here
//	upstream.go   a session that another server controls
//	authority.go  who may do what
//	speech.go     the path of a packet from the talker to the listeners

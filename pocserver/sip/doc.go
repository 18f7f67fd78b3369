// Package sip is the server's edge for SIP. It gives handsets, phones and other
// PoC servers their legs in a session, and it is their registrar. It finds out
// who sent a request, and passes what they ask for to internal/service.
//
// The package is wiring: the root package sets it up. An embedder needs only its Config.
//
// Where things are:
//
//   - server.go takes requests outside a dialog, once authenticate.go has let them in.
//   - core.go lists what the package needs of the PoC server.
//   - call.go is an INVITE dialog. Its signalling state is in owner.go, and its
//     RTP and TBCP are in callmedia.go and receive.go. leg.go joins it to a session.
//   - incoming.go and outgoing.go start calls. modify.go and reoffer.go change them.
//   - lines.go, offer.go and answer.go work out SDP.
//   - refer.go and message.go turn requests into commands.
//   - registrar.go, publish.go and conference.go take REGISTER, PUBLISH and SUBSCRIBE.
//   - The upstream files make us the client of a server that controls a group.
//
// Clause numbers in comments are those of the OMA PoC Control Plane.
package sip

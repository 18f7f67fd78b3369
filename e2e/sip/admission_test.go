package sip

import (
	"strings"
	"testing"

	"github.com/talkburst/talkburst/e2e/internal/rig"
	"github.com/talkburst/talkburst/pocserver/sip/handset"
)

func TestSIPpDispatchAdmission(t *testing.T) {
	startCapture(t)
	s := demo(t, "-content-max-size=100")
	s.Run("user", "set", "dispatch-1", "-resource-priority")
	s.Run("group", "set", "secure", "-qoe=premium")
	s.Run("group", "set", "busy")
	s.Run("group", "add", "busy", "dispatch-1", "dispatch-2", "unit-1")
	s.Stop()
	s.Restart()
	s.Handset(handset.Config{User: "unit-1"})
	rig.Dial(t, s.Handset(handset.Config{User: "dispatch-2", Dispatcher: true}), "busy")

	const priority, government = "Resource-Priority: ets.0", "a=poc-qoe:government"
	desk := func() *scenario { return as("dispatch-1") }
	for name, scenario := range map[string]*scenario{
		"not a dispatcher":         as("unit-2").tagged(";+g.poc.dispatcher").invite("fleet").refused(403, `"113 `),
		"anonymity barred":         desk().invite("secure", "Privacy: id").refused(403, `"119 `),
		"unknown dispatch type":    desk().invite("fleet;dispatch=everyone").refused(404),
		"barred content":           desk().invite("fleet", multipart(sdp(pcmu), "Content-Type: application/x-film\n\nx")).refused(415, "Accept: application/sdp"),
		"content too large":        desk().invite("fleet", multipart(sdp(pcmu), "Content-Type: text/plain\n\n"+strings.Repeat("x", 101))).refused(413),
		"another dispatcher":       desk().invite("busy").refused(486, `"110 `),
		"second entire group":      as("dispatch-2").invite("busy;dispatch=entire-group").refused(486, "already running"),
		"no acceptable media":      desk().invite("fleet", sdp(g729)).refused(488),
		"priority, other profile":  desk().invite("fleet", priority, sdp(pcmu, "a=poc-qoe:premium")).refused(403, `"114 `),
		"priority, government":     desk().invite("fleet", priority, sdp(pcmu, government)).answered("poc-qoe:government").hangUp(),
		"priority without a right": as("dispatch-2").invite("fleet", priority, sdp(pcmu, government)).refused(403),
		"profile below the group":  desk().invite("secure").refused(403, `"114 `),
		"the group's profile":      desk().invite("secure", sdp(pcmu, "a=poc-qoe:professional")).answered("poc-qoe:premium mandatory").hangUp(),
		"the offered profile":      desk().invite("fleet", sdp(pcmu, "a=poc-qoe:professional")).answered("poc-qoe:professional[^ ]", "dispatch=entire-group>;isfocus").hangUp(),
		"a sub-group":              desk().invite("fleet;dispatch=sub-group", multipart(sdp(pcmu), list("sip:unit-1@poc.example"))).answered("dispatch=sub-group").hangUp(),
	} {
		t.Run(name, func(t *testing.T) {
			scenario.start(t, s.SIP).succeeds()
			s.Await("talkburst_sessions", 1)
		})
	}
	t.Run("over TCP", func(t *testing.T) {
		desk().invite("fleet").answered().hangUp().start(t, s.SIP, "-t", "t1").succeeds()
	})
}

func TestSIPpContentIsStrippedBySetting(t *testing.T) {
	s := demo(t, "-content-strip")
	unit1 := s.Handset(handset.Config{User: "unit-1"})
	as("dispatch-1").invite("fleet;dispatch=sub-group", multipart(sdp(pcmu), list("sip:unit-1@poc.example"), "Content-Type: application/x-film\n\nreel", "Content-Type: text/plain\n\nDock 4")).
		answered().hangUp().start(t, s.SIP).succeeds()
	if got := unit1.Received(); strings.Contains(got, "reel") || !strings.Contains(got, "Dock 4") {
		t.Errorf("the handset received:\n%s", got)
	}
}

func TestWithoutItsLibrariesAMRIsRefusedWithTheReason(t *testing.T) {
	t.Setenv("TALKBURST_CODEC_LIBRARIES", "none")
	s := demo(t)
	as("unit-1").invite("yard", sdp("m=audio [media_port] RTP/AVP 97", "a=rtpmap:97 AMR/8000")).refused(488, "AMR needs libopencore-amrnb0").start(t, s.SIP).succeeds()
	as("unit-1").invite("yard", sdp("m=audio [media_port] RTP/AVP 97 8", "a=rtpmap:97 AMR/8000")).answered("RTP/AVP 8[^ ]").hangUp().start(t, s.SIP).succeeds()
	if n := strings.Count(s.Output(), "libopencore-amrnb0"); n != 1 {
		t.Errorf("the server said so %d times", n)
	}
}

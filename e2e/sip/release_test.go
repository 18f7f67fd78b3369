package sip

import (
	"testing"

	"github.com/talkburst/talkburst/e2e/internal/rig"
	"github.com/talkburst/talkburst/pocserver/sip/handset"
)

// In each case SIPp is unit-1, and is told in a BYE why its call has ended.
func TestSIPpReleaseCauses(t *testing.T) {
	startCapture(t)
	type scene struct {
		*rig.Server
		t     *testing.T
		other rig.Radio
		radio *handset.Handset
	}
	hangUp := func(s scene) {
		if err := s.other.HangUp(rig.Context(s.t)); err != nil {
			s.t.Fatal(err)
		}
	}
	run := func(args ...string) func(scene) { return func(s scene) { s.Run(args...) } }
	wait := func(scene) {}
	for _, c := range []struct {
		cause, flag, group string
		// caller, if set, is in the group's session first, with unit-4.
		caller string
		then   func(scene)
	}{
		{"originator-left", "-auto-release", "crew", "unit-2", hangUp},
		{"released", "-session-release", "crew", "unit-2", hangUp},
		{"max-length", "-session-max-length=1", "yard", "", wait},
		{"inactive", "-inactivity=1", "unit-4", "", wait},
		{"too-few-participants", "-inactivity=0", "unit-4", "", hangUp},
		{"too-few-participants", "-number-of-remaining-participants=1", "crew", "", hangUp},
		{"group-deleted", "-inactivity=0", "yard", "", run("group", "delete", "yard")},
		{"not-member", "-inactivity=0", "fleet", "dispatch-1", run("group", "remove", "fleet", "unit-1")},
		{"dispatcher-left", "-inactivity=0", "fleet", "dispatch-1", hangUp},
		{"dispatcher-gone", "-still-alive-gone=4s", "fleet", "dispatch-1", func(s scene) { s.radio.Close() }},
		{"shutdown", "-inactivity=0", "yard", "", func(s scene) { s.Stop() }},
	} {
		t.Run(c.cause+" in "+c.group, func(t *testing.T) {
			s := scene{Server: demo(t, c.flag, "-end-of-rtp=200ms"), t: t}
			unit4, present := s.Handset(handset.Config{User: "unit-4"}), 2
			if c.caller != "" {
				s.radio = s.Handset(handset.Config{User: c.caller, Dispatcher: c.group == "fleet"})
				s.other, present = rig.Dial(t, s.radio, c.group), 3
			} else if c.group == "yard" {
				present = 1
			}
			scenario := as("unit-1").invite(c.group).answered().hungUp(c.cause)
			player := scenario.start(t, s.SIP)
			if c.caller == "" && present == 2 {
				s.other = rig.Answered(t, unit4)
			}
			if c.flag != "-session-max-length=1" && c.flag != "-inactivity=1" {
				s.Await("talkburst_participants", present)
			}
			c.then(s)
			player.succeeds()
		})
	}
}

func TestSIPpOriginatorAndPoCBoxRelease(t *testing.T) {
	startCapture(t)
	s := demo(t)
	unit2, unit3 := s.Handset(handset.Config{User: "unit-2"}), s.Handset(handset.Config{User: "unit-3"})
	player := as("unit-1").invite("conference", multipart(sdp(pcmu), list("sip:unit-2@poc.example", "sip:unit-3@poc.example"))).answered("session=adhoc").gate().hangUp().start(t, s.SIP)
	s.Await("talkburst_participants", 3)
	player.open()
	player.succeeds()
	rig.Answered(t, unit2).Ended("originator-left")
	rig.Answered(t, unit3).Ended("originator-left")

	other := rig.Dial(t, unit2, "yard")
	player = as("unit-1").tagged(`;automata;actor="msg-taker"`).invite("yard").answered().hungUp("poc-box").start(t, s.SIP)
	s.Await("talkburst_participants", 2)
	if err := other.HangUp(rig.Context(t)); err != nil {
		t.Fatal(err)
	}
	player.succeeds()
}

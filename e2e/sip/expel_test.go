package sip

import (
	"fmt"
	"regexp"
	"slices"
	"testing"

	"github.com/talkburst/talkburst/e2e/internal/rig"
	"github.com/talkburst/talkburst/pocserver/sip/handset"
)

const noSubscription = "Refer-Sub: false\nRequire: norefersub"

// fleetWith puts unit-1, and then unit-2 and unit-3 as anonymous-1 and -2, into a session of the fleet.
func fleetWith(t *testing.T, s *rig.Server) (radios []rig.Radio) {
	s.Await("talkburst_participants", 1)
	for i := range 3 {
		radios = append(radios, rig.Dial(t, s.Handset(handset.Config{User: fmt.Sprint("unit-", i+1), Anonymous: i > 0}), "fleet"))
	}
	return radios
}

// expelled checks that just these units were expelled; the rest must still be there to be told of the end.
func expelled(radios []rig.Radio, rest string, units ...int) {
	for i, radio := range radios {
		if slices.Contains(units, i+1) {
			radio.Ended("expelled")
		} else {
			radio.Ended(rest)
		}
	}
}

func TestSIPpExpelsInTheDialog(t *testing.T) {
	startCapture(t)
	for name, c := range map[string]struct {
		lines  []string
		status int
		units  []int
		all    bool
	}{
		"an address":            {[]string{"Refer-To: <sip:unit-1@poc.example;method=BYE>"}, 202, []int{1}, false},
		"without brackets":      {[]string{"Refer-To: sip:unit-1@poc.example;method=BYE"}, 202, []int{1}, false},
		"a telephone number":    {[]string{"Refer-To: <tel:+15550101>;method=BYE"}, 202, []int{1}, false},
		"an alias":              {[]string{"Refer-To: <sip:anonymous-2@anonymous.invalid>;method=BYE"}, 202, []int{3}, false},
		"a list":                {[]string{"Refer-To: <cid:list@poc.example>", "Require: multiple-refer", list("sip:unit-1@poc.example?method=BYE", "sip:anonymous-1@anonymous.invalid;method=BYE")}, 202, []int{1, 2}, false},
		"anonymous":             {[]string{"Refer-To: anonymous;method=BYE"}, 202, []int{2, 3}, false},
		"the anonymous address": {[]string{"Refer-To: <sip:anonymous@anonymous.invalid;method=BYE>"}, 202, []int{2, 3}, false},
		"everyone":              {[]string{"Refer-To: *;method=BYE"}, 202, nil, true},
		"everyone in brackets":  {[]string{"Refer-To: <*;method=BYE>"}, 202, nil, true},
		"the session identity":  {[]string{"Refer-To: <[next_url]>;method=BYE"}, 202, nil, true},
		"a real name":           {[]string{"Refer-To: <sip:unit-2@poc.example>;method=BYE"}, 403, nil, false},
		"anything else":         {[]string{"Refer-To: <sip:unit-1@elsewhere.example>;method=BYE"}, 403, nil, false},
	} {
		t.Run(name, func(t *testing.T) {
			s := demo(t)
			s.Run("user", "set", "unit-1", "-tel=+15550101")
			if name == "a telephone number" {
				s.Stop()
				s.Restart()
			}
			scenario := as("dispatch-1").invite("fleet").answered().gate().send("REFER", append([]string{noSubscription}, c.lines...)...)
			rest := "dispatcher-left"
			switch {
			case c.all:
				scenario.expect(202, "Refer-Sub: false").hungUp("released")
				rest = "released"
			default:
				scenario.expect(c.status).hangUp()
			}
			player := scenario.start(t, s.SIP)
			radios := fleetWith(t, s)
			player.open()
			player.succeeds()
			expelled(radios, rest, c.units...)
		})
	}
}

func TestSIPpExpelsOutsideADialog(t *testing.T) {
	startCapture(t)
	s := demo(t)
	dispatcher := s.Handset(handset.Config{User: "dispatch-1", Dispatcher: true})
	call := rig.Dial(t, dispatcher, "fleet")
	radios := fleetWith(t, s)
	session := regexp.MustCompile(`Contact: <(sip:s-[^;]*)`).FindStringSubmatch(dispatcher.Received())[1]
	radios[1].Say(500, 0)
	var ssrc []string
	rig.Until(t, "Taken shows an SSRC", func() bool {
		ssrc = regexp.MustCompile(`SSRC:(\d+) URI:sip:anonymous-1`).FindStringSubmatch(dispatcher.Received())
		return ssrc != nil
	})

	as("unit-1").signedIn("REFER", session, "Refer-To: anonymous;method=BYE").expect(403).start(t, s.SIP).succeeds()
	as("dispatch-1").signedIn("REFER", session, "Refer-To: <ssrc:"+ssrc[1]+">;method=BYE").expect(202, "Supported: norefersub").
		expect("NOTIFY", "Event: refer", "SIP/2.0 100").reply(200).
		expect("NOTIFY", "Subscription-State: terminated", "SIP/2.0 200").reply(200).start(t, s.SIP).succeeds()
	as("unit-2").invite("fleet").refused(403, "removed from this call").start(t, s.SIP).succeeds()
	as("unit-1").signedIn("REFER", session, noSubscription, "Refer-To: <sip:unit-1@poc.example>;method=BYE").expect(202).start(t, s.SIP).succeeds()
	radios[0].Ended("left")
	if err := call.HangUp(rig.Context(t)); err != nil {
		t.Fatal(err)
	}
	expelled(radios[1:], "dispatcher-left", 1)

	as("dispatch-1").invite("secure").answered().send("REFER", "Privacy: id", "Refer-To: *;method=BYE").expect(403, `"119 `).hangUp().start(t, s.SIP).succeeds()
}

func TestSIPpExpelsInAPreestablishedSession(t *testing.T) {
	startCapture(t)
	s := demo(t)
	player := as("dispatch-1").invite("conference").answered("isfocus").
		send("REFER", noSubscription, "Refer-To: <sip:fleet@poc.example>").expect(202).gate().
		send("REFER", noSubscription, "Refer-To: <sip:unit-4@poc.example>;method=BYE").expect(404).
		send("REFER", noSubscription, "Refer-To: anonymous;method=BYE").expect(202).
		send("REFER", noSubscription, "Refer-To: *;method=BYE").expect(202).
		send("OPTIONS").expect(200).hangUp().start(t, s.SIP)
	radios := fleetWith(t, s)
	player.open()
	player.succeeds()
	expelled(radios, "released", 2, 3)
}

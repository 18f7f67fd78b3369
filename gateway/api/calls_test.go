package api_test

import (
	"encoding/base64"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/talkburst/talkburst/internal/sound/tone"
	"github.com/talkburst/talkburst/internal/sound/wav"
	"github.com/talkburst/talkburst/pocserver/sip/handset"
)

func siren() string {
	return string(wav.Encode(tone.Sine(700, 8000, burst), 8000))
}

func holdsTone(t *testing.T, encoded string, hz float64) {
	t.Helper()
	file, err := base64.StdEncoding.DecodeString(encoded)
	must(t, err)
	pcm, err := wav.Decode(file, time.Minute)
	must(t, err)
	if d := tone.Duration(pcm, wav.Rate, hz); d < burst*2/3 {
		t.Fatalf("the recording has %v of %v Hz", d, hz)
	}
}

func TestAnonymousStaysAnonymous(t *testing.T) {
	s := start(t)
	hook, feed := s.receiver(""), s.stream("")
	h := s.handset(masked)
	s.handset("alice") // nobody gets the floor alone
	session := "/sessions/" + s.do("POST /incidents", `{"id":"one","units":["alice","`+masked+`"]}`).is(201).text("session")
	call := answered(t, h)
	alias := s.awaitItems(session+"/participants", 2).text("items.1.id")
	hides := func(what, text string) {
		t.Helper()
		if strings.Contains(text, masked) || !strings.Contains(text, alias) {
			t.Errorf("%s must have the alias %s and not the name: %.2000s", what, alias, text)
		}
	}
	talked, ctx := make(chan error, 1), bounded(t)
	go func() { talked <- call.Talk(ctx, tone.Sine(500, handset.Rate, 2*time.Second)) }()
	hides("the floor", s.awaitText(session+"/floor", "talker").raw)
	hides("the participants", s.get(session+"/participants").raw)
	must(t, <-talked)
	s.awaitText("/events", "recording.stored")
	s.do("DELETE "+session+"/participants/"+masked, "").fails(404, "not-participant", "")
	s.awaitItems("/activity?unit="+masked, 0)
	hides("those expelled", s.do("POST "+session+"/expel", `{"anonymous":true}`).is(200).raw)
	ends(t, call)

	// As the one who calls, too.
	s.handset("boss")
	_, err := h.Call(bounded(t), "fleet")
	must(t, err)
	hides("the sessions", s.awaitText("/sessions", `"fleet"`).raw)
	s.message("fleet", "the end")
	hides("the events", s.awaitText("/events", "the end").raw)
	for _, path := range []string{"/history", "/activity", "/incidents/one/timeline"} {
		hides(path, s.get(path).raw)
	}
	for what, next := range map[string]func() value{"the webhook": hook.next, "the stream": feed.next} {
		all := ""
		for !strings.Contains(all, "the end") {
			all += next().raw
		}
		hides(what, all)
	}
}

func TestIncident(t *testing.T) {
	const id = "2026/F#17"
	s, path := start(t), "/incidents/"+url.PathEscape(id)
	alice, bob, yan := s.handset("alice"), s.handset("bob"), s.handset("yan")
	opened := s.do("POST /incidents", `{"id":"`+id+`","title":"Fire","units":["alice","bob"]}`).is(201)
	participants := "/sessions/" + opened.text("session") + "/participants"
	a, b := answered(t, alice), answered(t, bob)
	s.awaitItems(participants, 2)
	s.do("POST /incidents", `{"id":"`+id+`","units":[]}`).fails(409, "exists", id)
	equal(t, "the session's incident", s.get("/sessions").each("items", "incident"), []string{id})
	say(t, a, 500)
	hear(t, 500, b)

	s.do("PATCH "+path, `{"units":["alice","nobody"]}`).fails(422, "invalid", "nobody")
	equal(t, "units", s.do("PATCH "+path, `{"units":["alice","yan"]}`).is(200).each("units", ""), []string{"alice", "yan"})
	ends(t, b)
	y := answered(t, yan)
	equal(t, "participants", s.awaitItems(participants, 2).each("items", "id"), []string{"alice", "yan"})
	s.message(opened.text("group"), "under control")

	s.do("DELETE "+path, "").is(204)
	ends(t, a, y)
	s.awaitItems("/sessions", 0)
	s.awaitItems("/incidents?open=true", 0)
	s.do("PATCH "+path, `{"title":"Flood"}`).fails(409, "incident-closed", "")
	s.do("DELETE "+path, "").is(204)

	again := s.do("POST /incidents", `{"id":"`+id+`","units":["bob"]}`).is(201)
	b = answered(t, bob)
	s.awaitItems("/sessions/"+again.text("session")+"/participants", 1)
	s.do("PATCH "+path, `{"units":["alice","bob"]}`).is(200)
	a = answered(t, alice)
	s.awaitItems("/sessions/"+again.text("session")+"/participants", 2)
	say(t, b, 900)
	hear(t, 900, a)

	s.close()
	s.open()
	now := s.get(path)
	equal(t, "after a restart", []any{now.each("units", ""), now.text("closed"), now.text("session") != ""}, []any{[]string{"alice", "bob"}, "", true})
	timeline := s.get(path + "/timeline?audio=true")
	equal(t, "the timeline", timeline.each("items", "kind"), []string{"burst", "text", "burst"})
	holdsTone(t, timeline.text("items.0.audio"), 500)
	holdsTone(t, timeline.text("items.2.audio"), 900)
	equal(t, "the timeline, by pages", s.walk(path+"/timeline"), timeline.each("items", "id"))
	equal(t, "sound that was not asked for", s.get(path+"/timeline").text("items.0.audio"), "")
	for _, list := range [][2]string{{path + "/timeline", "incident"}, {"/activity", "incident"}, {"/history", "incident"}, {"/events", "data.incident"}} {
		equal(t, "incidents in "+list[0], slices.Compact(s.get(list[0]).each("items", list[1])), []string{id})
	}
	steps := slices.DeleteFunc(s.get("/events").each("items", "type"), func(s string) bool { return !strings.HasPrefix(s, "incident.") })
	equal(t, "events", steps, []string{"incident.opened", "incident.changed", "incident.closed", "incident.opened", "incident.changed"})
}

func TestIncidentIDsThatLookLikePaths(t *testing.T) {
	s := start(t)
	for _, id := range []string{"a/timeline", "a//b", "a/../b", "a/", "a#"} {
		path := "/incidents/" + url.PathEscape(id)
		s.do("POST /incidents", `{"id":"`+id+`","units":[]}`).is(201)
		equal(t, "the id", s.get(path).text("id"), id)
		s.awaitItems(path+"/timeline", 0)
		s.do("DELETE "+path, "").is(204)
	}
}

func TestAnEmergencyKeepsItsIncidentOpen(t *testing.T) {
	s := start(t)
	group := s.do("POST /incidents", `{"id":"one","units":["boss","alice"]}`).is(201).text("group")
	s.token("alice", "").connect().ask(`"type":"emergency","group":"`+group+`"`, "")
	boss := s.token("boss", "")
	active := boss.get("/emergencies")
	equal(t, "its incident", active.each("items", "incident"), []string{"one"})
	emergency := "POST /emergencies/" + active.text("items.0.id")
	s.do("DELETE /incidents/one", "").fails(422, "invalid", "emergency")
	boss.do(emergency+"/clear", "").fails(409, "unacknowledged", "")
	boss.do(emergency+"/acknowledge", "").is(204)
	boss.do(emergency+"/clear", "").is(204)
	s.do("DELETE /incidents/one", "").is(204)
	equal(t, "the timeline", s.get("/incidents/one/timeline").each("items", "text"),
		[]string{"Emergency raised", "Emergency acknowledged by boss", "Emergency cleared by boss"})
}

func TestAnnouncementInARunningCall(t *testing.T) {
	s := start(t)
	session, calls := s.dispatch("fleet", "boss", "alice", "bob")
	played := s.do("POST /groups/fleet/announcements?name=Tones&priority=high", siren()).is(201)
	equal(t, "the session", "/sessions/"+played.text("session"), session)
	equal(t, "seconds", played.text("seconds"), "0.6")
	hear(t, 700, calls...)
	entry := s.awaitItems("/activity", 1)
	equal(t, "the talker", entry.text("items.0.who")+" "+entry.text("items.0.name"), "@cad Tones")
	s.awaitItems(session+"/participants", 3)
}

func TestAnnouncementInItsOwnSession(t *testing.T) {
	s := start(t)
	s.do("POST /groups/yard/announcements", siren()).fails(409, "unavailable", "")
	handsets := []*handset.Handset{s.handset("rival"), s.handset("bob"), s.handset("yan")}
	s.do("POST /groups/yard/announcements", siren()).is(201)
	for _, h := range handsets {
		call := answered(t, h)
		hear(t, 700, call)
		ends(t, call)
	}
	s.awaitItems("/sessions", 0)
}

func TestAnnouncementsThatCannotBePlayed(t *testing.T) {
	s := start(t)
	const announce = "POST /groups/fleet/announcements"
	silence := func(seconds int) string { return string(wav.Encode(make([]int16, 8000*seconds), 8000)) }
	s.do(announce, "ID3 and so on", "Content-Type", "audio/wav").fails(422, "invalid", "does not start as a WAV")
	s.do(announce, silence(0)).fails(422, "invalid", "lasts 0s")
	s.do(announce, silence(31)).fails(422, "too-long", "talk limit, 30s")
	s.do(announce, silence(121)).fails(422, "invalid", "lasts 2m1s")
	s.do("POST /groups/none/announcements", silence(1)).fails(404, "not-found", "none")
	s.awaitItems("/history", 0)
}

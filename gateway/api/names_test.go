package api_test

import (
	"slices"
	"testing"
)

// incident opens one, and returns the name of its group.
func (s *server) incident(id, units string) string {
	s.t.Helper()
	return s.do("POST /incidents", `{"id":"`+id+`","units":`+units+`}`).is(201).text("group")
}

func TestAnAmbiguousIDGetsNoMessage(t *testing.T) {
	s := start(t)
	s.do("POST /users", `{"id":"7102"}`).is(201)
	for id, other := range map[string]string{"7102": "/users/7102/messages", "yard": "/groups/yard/messages", "Bob": "/users/bob/messages"} {
		s.incident(id, `["boss","alice"]`)
		body := `{"to":"` + id + `","text":"Evacuate"}`
		s.do("POST /messages", body).fails(409, "ambiguous", other)
		s.token("boss", "").do("POST /messages", body).fails(409, "ambiguous", "/incidents/"+id+"/messages")
		// A token learns nothing of what it may not see.
		s.token("relief", "").do("POST /messages", body).fails(404, "not-found", id)
	}
	s.awaitItems("/activity", 0)

	s.do("DELETE /incidents/7102", "").is(204)
	equal(t, "the reader once the incident is closed", s.do("POST /messages", `{"to":"7102","text":"x"}`).is(201).text("to"), "7102")
	s.incident("F-1", `["alice"]`)
	equal(t, "the incident with an id of its own", s.do("POST /messages", `{"to":"F-1","text":"x"}`).is(201).text("incident"), "F-1")
}

func TestMessageRoutesNameTheKind(t *testing.T) {
	s := start(t)
	const body = `{"text":"Evacuate"}`
	bobs, yards := s.incident("bob", `["boss","alice"]`), s.incident("yard", `["alice"]`)
	s.incident("F-1", `["alice"]`)
	for path, want := range map[string][]string{
		"/users/Bob": {"bob", "", ""}, "/incidents/bob": {"", bobs, "bob"},
		"/groups/yard": {"", "yard", ""}, "/incidents/yard": {"", yards, "yard"},
	} {
		sent := s.do("POST "+path+"/messages", body).is(201)
		equal(t, "the answer of "+path, []string{sent.text("to"), sent.text("group"), sent.text("incident")}, want)
		logged := s.get("/activity?limit=1")
		equal(t, "the log after "+path, []string{logged.text("items.0.to"), logged.text("items.0.group"), logged.text("items.0.incident")}, want)
	}
	for _, path := range []string{"/users/yard", "/users/F-1", "/groups/bob", "/groups/F-1", "/incidents/alice", "/incidents/fleet"} {
		s.do("POST "+path+"/messages", body).fails(404, "not-found", "")
	}
	s.do("PATCH /users/yan", `{"disabled":true}`).is(200)
	s.do("POST /users/yan/messages", body).fails(404, "not-found", "disabled")
	s.token("boss", "").do("POST /incidents/bob/messages", body).is(201)
	s.token("boss", `,"groups":["fleet"]`).do("POST /incidents/bob/messages", body).is(404)

	s.do("DELETE /incidents/bob", "").is(204)
	s.do("POST /incidents/bob/messages", body).fails(409, "incident-closed", "")
	s.token("rival", "").do("POST /incidents/bob/messages", body).is(404)
	s.awaitItems("/activity", 5)
}

func TestAnnouncementsTellAnIncidentFromAGroup(t *testing.T) {
	s := start(t)
	alice := s.handset("alice")
	s.handset("yan")
	group := s.incident("yard", `["alice"]`)
	call := answered(t, alice)
	s.do("POST /groups/yard/announcements", siren()).fails(409, "ambiguous", "/incidents/yard/announcements")
	s.do("POST /incidents/fleet/announcements", siren()).fails(404, "not-found", "fleet")
	s.awaitItems("/activity", 0)

	s.do("POST /incidents/yard/announcements?name=Tones", siren()).is(201)
	hear(t, 700, call)
	equal(t, "the talker", s.awaitItems("/activity", 1).text("items.0.name"), "Tones")
	s.do("POST /groups/yard/announcements?groupOnly=true", siren()).is(201)
	equal(t, "who got them", s.awaitItems("/activity", 2).each("items", "group"), []string{"yard", group})

	// A user takes no announcement, so a user's name is no rival.
	s.incident("bob", `["yan"]`)
	s.do("POST /groups/bob/announcements?groupOnly=true", siren()).fails(404, "not-found", "bob")
	s.awaitItems("/sessions/"+s.get("/incidents/bob").text("session")+"/participants", 1)
	s.do("POST /groups/bob/announcements", siren()).is(201)
	equal(t, "the incident", s.awaitItems("/activity", 3).text("items.0.incident"), "bob")
}

func TestTokensTellAnIncidentFromAGroup(t *testing.T) {
	s := start(t)
	yards, alices := s.incident("yard", `["bob"]`), s.incident("alice", `["bob"]`)
	s.do("POST /tokens", `{"user":"bob","groups":["yard"]}`).fails(409, "ambiguous", "incidents")
	s.do("POST /tokens", `{"user":"bob","incidents":["fleet"]}`).fails(422, "invalid", "fleet")
	s.do("POST /tokens", `{"user":"bob","groups":["alice"],"incidents":[]}`).fails(422, "invalid", "alice")
	for members, want := range map[string][]string{
		`"groups":["alice"]`:                     {alices},
		`"incidents":["yard"]`:                   {yards},
		`"groups":["yard"],"incidents":[]`:       {"yard"},
		`"groups":["yard"],"incidents":["yard"]`: {yards, "yard"},
		`"incidents":[]`:                         nil,
	} {
		covered := s.token("bob", ","+members).connect().await("directory").each("groups", "id")
		slices.Sort(covered)
		equal(t, members, covered, want)
	}
}

func TestFiltersTellAnIncidentFromAGroup(t *testing.T) {
	s := start(t)
	yards, other := s.incident("yard", `["bob"]`), s.incident("F-1", `["bob"]`)
	s.dispatch("yard", "rival", "yan")
	for _, path := range []string{"/groups/yard", "/incidents/yard", "/incidents/F-1"} {
		s.do("POST "+path+"/messages", `{"text":"x"}`).is(201)
	}
	for _, list := range []string{"/sessions?", "/activity?"} {
		for query, want := range map[string][]string{
			"group=yard": {"yard"}, "incident=yard": {yards}, "group=F-1": {other}, "incident=fleet": nil, "group=none": nil,
		} {
			equal(t, list+query, s.get(list+query).each("items", "group"), want)
		}
		s.do("GET "+list+"group=yard&incident=yard", "").fails(400, "bad-request", "not both")
		s.token("boss", "").awaitItems(list+"incident=yard", 0)
	}
	s.do("DELETE /incidents/F-1", "").is(204)
	s.awaitItems("/activity?incident=F-1", 1)
}

func TestAMemberIsNamedOnce(t *testing.T) {
	s := start(t)
	const members = `"members":{"bob":{"listenOnly":true},"Bob":{"expel":true}}`
	s.do("POST /groups", `{"id":"new",`+members+`}`).fails(422, "invalid", "twice")
	s.do("PATCH /groups/yard", `{`+members+`}`).fails(422, "invalid", "twice")
}

func TestIdempotencyKeysBelongToOneCredential(t *testing.T) {
	s := start(t)
	send := func(c client) {
		t.Helper()
		sent := c.do("POST /groups/fleet/messages", `{"text":"x"}`, "Idempotency-Key", "a").is(201)
		equal(t, "replayed", sent.header.Get("Idempotent-Replayed"), "")
	}
	send(s.token("boss", ""))
	send(s.token("relief", ""))
	send(s.client)
	s.revoke("cad")
	send(s.key("cad", "calls"))
}

package service_test

import (
	"maps"
	"slices"
	"testing"

	"github.com/talkburst/talkburst/internal/service"
)

// The table of every command, by every kind of actor, through every edge that offers it.
// Each request is tried by each actor who can reach its edge. It must succeed for the actors
// that its line lists, and be refused to all the others. world_test.go has the actors and
// the values of the {placeholders}, and edges_test.go sends the requests.

// These are sets of actors. "token" alone is the dispatcher's, with every right.
const (
	users             = member | dispatcher | admin
	inFleet           = member | dispatcher
	anyToken          = memberToken | token | tokenWithNoRights | tokenForOtherGroup
	dispatcherOrToken = dispatcher | token
	tokenOrKey        = token | apiKey
)

var table = map[service.Command][]request{
	service.Call: {
		// A page with no media path gets as far as being told so.
		ws("call", `"group":"yard"`, users|memberToken|token|tokenWithNoRights).succeedsAs("no-media-path"),
		ws("call", `"group":"yard","anonymous":true`, users|memberToken|token).succeedsAs("no-media-path"),
		ws("accept", `"session":"none","anonymous":true`, users|memberToken|token|tokenForOtherGroup).succeedsAs("not-found"),
		sipCall("secure", inFleet),
	},
	service.CallForUser: {
		rest("calls", "POST /sessions", `{"from":"unit-1","group":"yard"}`, apiKey).succeedsAs("not-connected"),
	},
	service.WatchSessions: {
		rest("read", "GET /sessions", "", tokenOrKey).showing("{session}"),
		rest("read", "GET /sessions/{session}", "", tokenOrKey),
		rest("read", "GET /sessions/{session}/participants", "", tokenOrKey),
		rest("read", "GET /sessions/{session}/floor", "", tokenOrKey),
	},
	service.Invite: {
		ws("invite", `"session":"{session}","users":["unit-2"]`, dispatcherOrToken),
		rest("calls", "POST /sessions/{session}/participants", `{"users":["unit-2"]}`, tokenOrKey),
		sipRefer("<sip:unit-2@{domain}>", dispatcher),
	},
	service.Expel: {
		ws("expel", `"session":"{session}","users":["unit-2"]`, dispatcherOrToken),
		rest("calls", "POST /sessions/{session}/expel", `{"participants":["unit-2"]}`, tokenOrKey),
		rest("calls", "DELETE /sessions/{session}/participants/unit-2", "", tokenOrKey),
		rest("calls", "DELETE /sessions/{session}", "", tokenOrKey),
		sipRefer("<sip:unit-2@{domain}>;method=BYE", dispatcher),
	},
	service.TakeFloor: {
		ws("take-floor", `"session":"{session}"`, dispatcherOrToken),
		rest("calls", "DELETE /sessions/{session}/floor", "", tokenOrKey),
	},
	service.Alert: {
		ws("alert", `"session":"{quiet}"`, dispatcherOrToken),
		rest("calls", "POST /sessions/{quiet}/alert", "", tokenOrKey),
	},
	service.Transfer: {
		ws("transfer", `"session":"{session}","to":"dispatch-2"`, dispatcherOrToken),
		rest("calls", "POST /sessions/{session}/transfer", `{"to":"dispatch-2"}`, tokenOrKey),
		sipRefer("<sip:dispatch-2@{domain}?Accept-Contact=*%3B%2Bg.poc.dispatcher>", dispatcher),
	},
	service.Patch: {
		ws("patch", `"sessions":["{session}","{second}"]`, dispatcherOrToken),
		rest("calls", "PUT /sessions/{session}/patch", `{"sessions":["{second}"]}`, tokenOrKey),
	},
	service.Unpatch: {
		ws("unpatch", `"session":"{patched}"`, dispatcherOrToken),
		rest("calls", "DELETE /sessions/{patched}/patch", "", tokenOrKey),
	},
	service.Announce: {
		rest("calls", "POST /groups/crew/announcements", "{sound}", apiKey),
		rest("calls", "POST /incidents/{incident}/announcements", "{sound}", apiKey),
	},
	service.SendToGroup: {
		ws("text", `"to":"fleet","text":"x"`, inFleet|memberToken|token),
		rest("calls", "POST /messages", `{"to":"fleet","text":"x"}`, tokenOrKey),
		rest("calls", "POST /groups/fleet/messages", `{"text":"x"}`, tokenOrKey),
		rest("calls", "POST /incidents/{incident}/messages", `{"text":"x"}`, tokenOrKey),
		sipMessage("fleet", inFleet),
	},
	service.SendToUser: {
		ws("text", `"to":"unit-3","text":"x"`, users|memberToken|token|tokenForOtherGroup),
		rest("calls", "POST /messages", `{"to":"unit-3","text":"x"}`, apiKey),
		rest("calls", "POST /users/unit-3/messages", `{"text":"x"}`, apiKey),
		sipMessage("unit-3", users),
	},
	service.ConfirmMessage: {
		ws("received", `"message":"t-1"`, users|anyToken),
	},
	service.SendTake: {
		ws("take", takeOf("unit-1"), member|memberToken),
		ws("take", takeOf("dispatch-1"), dispatcherOrToken),
		postTake("unit-1", member|memberToken),
		postTake("dispatch-1", dispatcherOrToken),
	},

	service.RaiseEmergency: {
		ws("emergency", `"group":"secure"`, inFleet|memberToken|token|tokenWithNoRights),
	},
	service.ListEmergencies: {
		wsGreeting("emergencies", dispatcherOrToken).showing(`"id":{emergency},`),
		rest("read", "GET /emergencies", "", tokenOrKey).showing(`"id":{emergency},`),
	},
	service.AcknowledgeEmergency: {
		ws("acknowledge", `"emergency":{emergency}`, dispatcherOrToken),
		rest("calls", "POST /emergencies/{emergency}/acknowledge", "", tokenOrKey),
	},
	service.ClearEmergency: {
		ws("clear", `"emergency":{acknowledged}`, dispatcherOrToken),
		rest("calls", "POST /emergencies/{acknowledged}/clear", "", tokenOrKey),
	},
	service.SharePosition: {
		ws("position", `"position":{"latitude":52,"longitude":13}`, users|anyToken),
	},

	service.ReadIncidents: {
		rest("incidents", "GET /incidents", "", apiKey),
		rest("incidents", "GET /incidents/{incident}", "", apiKey),
	},
	service.OpenIncident:   {rest("incidents", "POST /incidents", `{"id":"{new}","units":[]}`, apiKey)},
	service.ChangeIncident: {rest("incidents", "PATCH /incidents/{incident}", `{"title":"Fire"}`, apiKey)},
	service.CloseIncident:  {rest("incidents", "DELETE /incidents/{incident}", "", apiKey)},
	service.ReadTimeline:   {rest("recordings", "GET /incidents/{incident}/timeline", "", apiKey)},

	service.SearchActivity: {
		ws("activity", `"search":{"kind":"burst","group":"secure"}`, inFleet|memberToken|token|tokenWithNoRights).showing(`"recorded":true`),
		download("/activity.csv", inFleet|memberToken|token|tokenWithNoRights).showing("-secure-1.wav"),
		rest("recordings", "GET /activity?kind=burst&group=secure", "", tokenOrKey).showing(`"recording":1`),
	},
	service.PlayRecording: {
		download("/recordings/1", inFleet|memberToken|token|tokenWithNoRights),
		download("/recordings/2", inFleet|memberToken|token), // the member's answer, which only dispatchers heard
		download("/recordings/2?format=opus", inFleet|memberToken|token).showing("OpusHead"),
		download("/activity.zip", inFleet|memberToken|token|tokenWithNoRights).showing("-secure-1.wav"),
		rest("recordings", "GET /recordings/1", "", tokenOrKey),
	},
	service.ListMissed: {
		// The dispatcher spoke the first of these bursts, and only dispatchers were to hear the second.
		ws("missed", `"since":"2020-01-01T00:00:00Z","until":"{now}"`, member|memberToken).showing(`{"id":1,"kind":"burst"`),
		ws("missed", `"since":"2020-01-01T00:00:00Z","until":"{now}"`, dispatcherOrToken).showing(`{"id":2,"kind":"burst"`),
	},
	service.ReadHistory: {
		rest("read", "GET /history", "", apiKey),
		cli("history"),
	},
	service.ReadAudit: {
		form("GET /admin/audit", ""),
		cli("audit"),
	},
	service.ReadFeed: {
		rest("read", "GET /events", "", apiKey),
		rest("read", "GET /events/stream", "", apiKey),
	},

	service.ListContacts: {
		ws("contacts", `"group":"fleet"`, inFleet|memberToken|token|tokenWithNoRights),
	},
	service.KeepPreferences: {
		ws("save", `"key":"layout","value":1`, users|anyToken),
		ws("load", `"key":"layout"`, users|anyToken),
	},
	service.ReadDirectory: {
		rest("read", "GET /users", "", apiKey),
		rest("read", "GET /users/unit-1", "", apiKey),
		rest("read", "GET /groups", "", apiKey),
		rest("read", "GET /groups/fleet", "", apiKey),
		form("GET /admin", ""),
		form("GET /admin/users/unit-1", ""),
		form("GET /admin/groups", ""),
		form("GET /admin/groups/fleet", ""),
		form("GET /admin/upstream", ""),
		form("GET /admin/keys", ""),
		form("GET /admin/import", ""),
		form("GET /admin/export", ""),
		form("GET /admin/export/fleet", ""),
		cli("user list"),
		cli("group list"),
		cli("key list"),
		cli("export -group fleet"),
	},
	service.AddUser: {
		rest("directory", "POST /users", `{"id":"{new}"}`, apiKey),
		form("POST /admin", "name={new}&role=member"),
		cli("user set {new}"),
	},
	service.ChangeUser: {
		rest("directory", "PATCH /users/{user}", `{"name":"Changed"}`, apiKey),
		form("POST /admin/users/{user}", "display=Changed&role=member"),
		cli("user set {user} -name Changed"),
	},
	service.DeleteUser: {
		rest("directory", "DELETE /users/{user}", "", apiKey),
		form("POST /admin/users/{user}/delete", ""),
		cli("user delete {user}"),
	},
	service.AddGroup: {
		rest("directory", "POST /groups", `{"id":"{new}"}`, apiKey),
		form("POST /admin/groups", "name={new}&kind=chat"),
		cli("group set {new}"),
	},
	service.ChangeGroup: {
		rest("directory", "PATCH /groups/{group}", `{"name":"Changed"}`, apiKey),
		rest("directory", "PUT /groups/{group}/members/unit-7", `{}`, apiKey),
		rest("directory", "DELETE /groups/{group}/members/unit-8", "", apiKey),
		form("POST /admin/groups/{group}", "display=Changed&kind=chat"),
		cli("group set {group} -name Changed"),
		cli("group add {group} unit-7"),
		cli("group remove {group} unit-8"),
	},
	service.DeleteGroup: {
		rest("directory", "DELETE /groups/{group}", "", apiKey),
		form("POST /admin/groups/{group}/delete", ""),
		cli("group delete {group}"),
	},
	service.ImportRoster: {
		upload("POST /admin/import", "{roster}"),
		form("POST /admin/import/confirm", "{preview}"),
		cli("import {roster-file}"),
	},
	service.ManageAdministrators: {
		rest("directory admin", "POST /users", `{"id":"{new}","role":"admin"}`, apiKey),
		rest("directory admin", "PATCH /users/{administrator}", `{"role":"member"}`, apiKey),
		rest("directory admin", "DELETE /users/{administrator}", "", apiKey),
		form("POST /admin", "name={new}&role=admin"),
		cli("user set {new} -role admin"),
	},
	service.ManageCredentials: {
		form("POST /admin/users/{user}/password", ""),
		form("POST /admin/users/{user}/link", ""),
		form("POST /admin/users/{user}/sip-secret", ""),
		cli("user password {user}"),
		cli("user link {user} -url https://radio.example/"),
		cli("user sip-secret {user}"),
	},
	service.ManageAPIKeys: {
		form("POST /admin/keys", "name={new}&scope=read"),
		form("POST /admin/keys", "remove={key}"),
		cli("key add {new}"),
		cli("key revoke {key}"),
	},
	service.ManageWebhooks: {
		rest("admin", "GET /webhooks", "", apiKey),
		rest("admin", "POST /webhooks", `{"url":"{receiver}"}`, apiKey),
		rest("admin", "GET /webhooks/{webhook}/deliveries", "", apiKey),
		rest("admin", "DELETE /webhooks/{webhook}", "", apiKey),
		form("GET /admin/webhooks", ""),
		form("POST /admin/webhooks", "url={receiver}"),
		form("POST /admin/webhooks", "remove={webhook}"),
	},
	service.ManagePeers: {
		form("POST /admin/upstream", "domain={new}.example&address={silent}&transport=udp"),
	},
	service.ManagePush: {
		form("GET /admin/notifications", ""),
		form("POST /admin/notifications", "contact=radio@example.org"),
		form("POST /admin/notifications", "remove=all"),
		cli("notifications on radio@example.org"),
		cli("notifications status"),
		cli("notifications off"),
	},
	service.SubscribeToPush: {
		ws("push-key", `"key":""`, users),
		// With no keys, it gets as far as being told so.
		ws("push-subscribe", `"endpoint":"https://push.invalid/1"`, users).succeedsAs("bad-request"),
		ws("push-unsubscribe", `"key":""`, users),
	},
	service.MintToken: {
		rest("tokens", "POST /tokens", `{"user":"unit-1"}`, apiKey),
	},
	service.SetUp: {
		setUp(),
	},
}

// These use no command: they concern only a page's own connection and legs, or no user at all.
var (
	messagesWithNoCommand = []string{
		"hello", "alive", "got", "answer", "renew", "identify", "bye", "cancel", "ringing", "decline", "press", "release", "leave",
	}
	commandLinesWithNoCommand = []string{"demo", "serve", "doctor", "config", "backup", "restore", "version"}
)

func TestEveryCommandByEveryActorThroughEveryEdge(t *testing.T) {
	w := newWorld(t)
	for _, command := range slices.Sorted(maps.Keys(table)) {
		for _, r := range table[command] {
			t.Run(string(command)+"/"+r.String(), func(t *testing.T) { w.check(t, r) })
		}
	}
}

func TestTheTableLacksNothing(t *testing.T) {
	for _, command := range declaredCommands(t) {
		if len(table[command]) == 0 {
			t.Errorf("the command %q has no row", command)
		}
	}
	tried := slices.Concat(slices.Collect(maps.Values(table))...)
	lacks := func(e edge, name string) bool {
		return !slices.ContainsFunc(tried, func(r request) bool { return r.edge == e && r.uses(name) })
	}
	for _, name := range keysOf(t, "../../gateway/internal/message/frompage.go", "fromPage") {
		if lacks(edgeWebSocket, name) && !slices.Contains(messagesWithNoCommand, name) {
			t.Errorf("the WebSocket message %q has no row", name)
		}
	}
	for _, route := range restRoutes(t) {
		if lacks(edgeREST, route) {
			t.Errorf("the REST operation %s has no row", route)
		}
	}
	for _, route := range keysOf(t, "../../console/admin.go", "routes") {
		if lacks(edgeConsole, route) {
			t.Errorf("the console's route %s has no row", route)
		}
	}
	for _, name := range keysOf(t, "../../cmd/talkburst/main.go", "commands") {
		if lacks(edgeCommandLine, name) && !slices.Contains(commandLinesWithNoCommand, name) {
			t.Errorf("the command line's %q has no row", name)
		}
	}
}

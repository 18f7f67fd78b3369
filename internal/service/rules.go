package service

import (
	"slices"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

// Command names a use case.
type Command string

// The commands about calls and messages.
const (
	Call           Command = "call"
	CallForUser    Command = "call for a user"
	WatchSessions  Command = "watch sessions"
	Invite         Command = "invite"
	Expel          Command = "expel"
	TakeFloor      Command = "take the floor"
	Alert          Command = "alert"
	Transfer       Command = "transfer"
	Patch          Command = "patch"
	Unpatch        Command = "unpatch"
	Announce       Command = "announce"
	SendToGroup    Command = "send a message to a group"
	SendToUser     Command = "send a message to a user"
	ConfirmMessage Command = "confirm a message"
	SendTake       Command = "send a take"
)

// The commands about emergencies.
const (
	RaiseEmergency       Command = "raise an emergency"
	ListEmergencies      Command = "list emergencies"
	AcknowledgeEmergency Command = "acknowledge an emergency"
	ClearEmergency       Command = "clear an emergency"
	SharePosition        Command = "share a position"
)

// The commands about incidents.
const (
	ReadIncidents  Command = "read incidents"
	OpenIncident   Command = "open an incident"
	ChangeIncident Command = "change an incident"
	CloseIncident  Command = "close an incident"
	ReadTimeline   Command = "read a timeline"
)

// The commands about what has happened.
const (
	SearchActivity Command = "search the activity log"
	PlayRecording  Command = "play a recording"
	ListMissed     Command = "list missed bursts"
	ReadHistory    Command = "read the history of calls"
	ReadAudit      Command = "read the audit log"
	ReadFeed       Command = "read the feed of events"
)

// The commands about the directory.
const (
	ListContacts         Command = "list contacts"
	KeepPreferences      Command = "keep preferences"
	ReadDirectory        Command = "read the directory"
	AddUser              Command = "add a user"
	ChangeUser           Command = "change a user"
	DeleteUser           Command = "delete a user"
	AddGroup             Command = "add a group"
	ChangeGroup          Command = "change a group"
	DeleteGroup          Command = "delete a group"
	ImportRoster         Command = "import a roster"
	ManageAdministrators Command = "manage administrators"
	ManageCredentials    Command = "manage credentials"
	ManageAPIKeys        Command = "manage API keys"
	ManageWebhooks       Command = "manage webhooks"
	ManagePeers          Command = "manage upstream servers"
	MintToken            Command = "mint a token"
	SetUp                Command = "make the first administrator"
)

// The commands about Web Push.
const (
	ManagePush      Command = "manage notifications"
	SubscribeToPush Command = "subscribe to notifications"
)

// rule lists the kinds of actor that may use a command. The zero rule refuses everyone.
type rule struct {
	users          bool
	administrators bool     // users whose role is admin
	tokens         []string // the rights that a Token needs; nil refuses every token
	overseers      bool     // an Overseer needs the same rights as a Token, and the dispatch right
	scope          string   // the one that an API key needs; "" refuses every API key
	commandLine    bool
	installer      bool
}

// anyToken lets in a token with no rights at all. It differs from nil, which lets in none.
var anyToken = []string{}

func needing(rights ...string) []string { return rights }

// rules says who may use each command at all. The command's method then checks the group or the user that it names.
var rules = map[Command]rule{
	Call:           {users: true, tokens: anyToken},
	CallForUser:    {scope: store.ScopeCalls},
	WatchSessions:  {overseers: true, scope: store.ScopeRead},
	Invite:         {users: true, tokens: needing(store.RightInvite), overseers: true, scope: store.ScopeCalls},
	Expel:          {users: true, tokens: needing(store.RightExpel), overseers: true, scope: store.ScopeCalls},
	TakeFloor:      {users: true, tokens: needing(store.RightExpel), overseers: true, scope: store.ScopeCalls},
	Alert:          {users: true, tokens: needing(store.RightDispatch), overseers: true, scope: store.ScopeCalls},
	Transfer:       {users: true, tokens: needing(store.RightDispatch), overseers: true, scope: store.ScopeCalls},
	Patch:          {users: true, tokens: needing(store.RightDispatch), overseers: true, scope: store.ScopeCalls},
	Unpatch:        {users: true, tokens: needing(store.RightDispatch), overseers: true, scope: store.ScopeCalls},
	Announce:       {scope: store.ScopeCalls},
	SendToGroup:    {users: true, tokens: needing(store.RightTalk), overseers: true, scope: store.ScopeCalls},
	SendToUser:     {users: true, tokens: needing(store.RightTalk, store.RightPrivate), scope: store.ScopeCalls},
	ConfirmMessage: {users: true, tokens: anyToken},
	SendTake:       {users: true, tokens: needing(store.RightTalk)},

	RaiseEmergency:       {users: true, tokens: anyToken}, // no token may take away a call for help
	ListEmergencies:      {users: true, tokens: anyToken, overseers: true, scope: store.ScopeRead},
	AcknowledgeEmergency: {users: true, tokens: needing(store.RightDispatch), overseers: true, scope: store.ScopeCalls},
	ClearEmergency:       {users: true, tokens: needing(store.RightDispatch), overseers: true, scope: store.ScopeCalls},
	SharePosition:        {users: true, tokens: anyToken},

	ReadIncidents:  {scope: store.ScopeIncidents},
	OpenIncident:   {scope: store.ScopeIncidents},
	ChangeIncident: {scope: store.ScopeIncidents},
	CloseIncident:  {scope: store.ScopeIncidents},
	ReadTimeline:   {scope: store.ScopeRecordings},

	SearchActivity: {users: true, tokens: anyToken, overseers: true, scope: store.ScopeRecordings},
	PlayRecording:  {users: true, tokens: anyToken, overseers: true, scope: store.ScopeRecordings},
	ListMissed:     {users: true, tokens: anyToken},
	ReadHistory:    {scope: store.ScopeRead, commandLine: true},
	ReadAudit:      {administrators: true, commandLine: true}, // it names the users behind aliases
	ReadFeed:       {scope: store.ScopeRead},

	ListContacts:         {users: true, tokens: anyToken},
	KeepPreferences:      {users: true, tokens: anyToken},
	ReadDirectory:        {administrators: true, scope: store.ScopeRead, commandLine: true},
	AddUser:              {administrators: true, scope: store.ScopeDirectory, commandLine: true},
	ChangeUser:           {administrators: true, scope: store.ScopeDirectory, commandLine: true},
	DeleteUser:           {administrators: true, scope: store.ScopeDirectory, commandLine: true},
	AddGroup:             {administrators: true, scope: store.ScopeDirectory, commandLine: true},
	ChangeGroup:          {administrators: true, scope: store.ScopeDirectory, commandLine: true},
	DeleteGroup:          {administrators: true, scope: store.ScopeDirectory, commandLine: true},
	ImportRoster:         {administrators: true, commandLine: true},
	ManageAdministrators: {administrators: true, scope: store.ScopeAdmin, commandLine: true},
	ManageCredentials:    {administrators: true, commandLine: true},
	ManageAPIKeys:        {administrators: true, commandLine: true},
	ManageWebhooks:       {administrators: true, scope: store.ScopeAdmin},
	ManagePeers:          {administrators: true},
	MintToken:            {scope: store.ScopeTokens},
	SetUp:                {installer: true},

	ManagePush:      {administrators: true, commandLine: true},
	SubscribeToPush: {users: true}, // a subscription belongs to a sign-in, and would outlast a token
}

// May returns nil if the actor may use a command, and else the refusal.
// Every use case calls it first. An edge may call it too, to refuse before it reads a request.
func (a Actor) May(command Command) error {
	r := rules[command]
	switch a.kind {
	case kindUser:
		return r.checkUser(a.role)
	case kindToken:
		return r.checkToken(a.grant)
	case kindOverseer:
		return r.checkOverseer(a.grant)
	case kindAPIKey:
		return r.checkAPIKey(a.apiKey)
	case kindCommandLine:
		return refuseUnless(r.commandLine)
	case kindInstaller:
		return refuseUnless(r.installer)
	}
	return pocserver.ErrForbidden
}

func refuseUnless(allowed bool) error {
	if !allowed {
		return pocserver.ErrForbidden
	}
	return nil
}

func (r rule) checkUser(role pocserver.Role) error {
	if r.users {
		return nil
	}
	return refuseUnless(r.administrators && role == pocserver.RoleAdmin)
}

func (r rule) checkToken(grant store.Grant) error {
	if r.tokens == nil {
		return ErrNotGranted
	}
	for _, right := range r.tokens {
		if !grant.Has(right) {
			return ErrNotGranted
		}
	}
	return nil
}

func (r rule) checkOverseer(grant store.Grant) error {
	if !r.overseers && r.scope != "" {
		return forbidden("This needs an API key with the scope %q, not a user's token.", r.scope)
	}
	if !r.overseers {
		return pocserver.ErrForbidden
	}
	for _, right := range append([]string{store.RightDispatch}, r.tokens...) {
		if !grant.Has(right) {
			return forbidden("This needs a token with the right %q.", right)
		}
	}
	return nil
}

func (r rule) checkAPIKey(key store.Key) error {
	if r.scope == "" {
		return pocserver.ErrForbidden
	}
	if !slices.Contains(key.Scopes, r.scope) {
		return forbidden("This needs an API key with the scope %q.", r.scope)
	}
	return nil
}

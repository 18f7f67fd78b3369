package service

import (
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

// Actor is who asks for something. The zero Actor may do nothing.
type Actor struct {
	kind   actorKind
	name   string
	role   pocserver.Role // of a user
	grant  store.Grant    // of a token
	apiKey store.Key
}

type actorKind uint8

const (
	kindNobody actorKind = iota
	kindUser
	kindToken
	kindOverseer
	kindAPIKey
	kindCommandLine
	kindInstaller
)

// User is someone who has signed in, or whose handset has proved its secret.
func User(user pocserver.User) Actor {
	return Actor{kind: kindUser, name: user.Name, role: user.Role}
}

// Token is a user's page that holds a minted token. The grant only takes away from the user's rights.
func Token(user string, grant store.Grant) Actor {
	return Actor{kind: kindToken, name: user, grant: grant}
}

// Overseer is a minted token that is used from outside the calls, as on the REST API.
// It needs the dispatch right, and reaches only the groups that its user dispatches.
func Overseer(user string, grant store.Grant) Actor {
	return Actor{kind: kindOverseer, name: user, grant: grant}
}

// APIKey is a program with an API key. It is an operator: within its scopes, it reaches every group.
func APIKey(key store.Key) Actor {
	return Actor{kind: kindAPIKey, name: pocserver.Operator(key.Name), apiKey: key}
}

// CommandLine is an operator who can open the data folder.
func CommandLine() Actor {
	return Actor{kind: kindCommandLine, name: pocserver.Operator("command-line")}
}

// Installer is whoever holds the link for making the first administrator.
func Installer() Actor { return Actor{kind: kindInstaller} }

// Name is how sessions and the logs know the actor.
func (a Actor) Name() string { return a.name }

// An actor can stand to a group in three ways:
//
//   - It covers the group if no token keeps it out. That says nothing of membership.
//   - It oversees the group if it is an operator, or covers the group and is one of its dispatchers.
//   - It attends the group if the group's emergencies go to it. See Emergencies.attends.

// Covers reports whether the actor's token, if it has one, reaches a group.
// The name "" stands for private calls and messages.
func (a Actor) Covers(group string) bool {
	if a.isToken() {
		return a.grant.Covers(group)
	}
	return a.kind == kindUser || a.isOperator()
}

// MayTalk reports whether the actor may ask for the floor. The session still decides who gets it.
func (a Actor) MayTalk() bool { return a.hasRight(store.RightTalk) }

// MayDispatch reports whether the actor may be a console, in the groups that its user dispatches.
func (a Actor) MayDispatch() bool { return a.hasRight(store.RightDispatch) }

// hasRight reports whether the actor's token, if it has one, leaves its user a right.
func (a Actor) hasRight(right string) bool {
	if a.isToken() {
		return a.grant.Has(right)
	}
	return a.kind == kindUser || a.isOperator()
}

func (a Actor) isToken() bool { return a.kind == kindToken || a.kind == kindOverseer }

func (a Actor) isOperator() bool { return a.kind == kindAPIKey || a.kind == kindCommandLine }

// takesPart reports whether the actor is a person in calls, as against one that acts on them from outside.
func (a Actor) takesPart() bool { return a.kind == kindUser || a.kind == kindToken }

// oversees reports whether the actor may look into a group, and act on it, without taking part.
func (a Actor) oversees(directory *pocserver.Directory, group string) bool {
	if a.isOperator() {
		return true
	}
	return a.MayDispatch() && a.Covers(group) && directory.Dispatches(a.name, group)
}

package service

import (
	"errors"
	"testing"

	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

func TestACommandWithNoRuleIsRefusedToEveryone(t *testing.T) {
	everyRight := store.Grant{Rights: []string{
		store.RightTalk, store.RightAnonymous, store.RightPrivate, store.RightInvite, store.RightExpel, store.RightDispatch,
	}}
	for name, actor := range map[string]Actor{
		"an administrator": User(pocserver.User{Name: "ann", Role: pocserver.RoleAdmin}),
		"a token":          Token("ann", everyRight),
		"an overseer":      Overseer("ann", everyRight),
		"an API key":       APIKey(store.Key{Name: "cad", Scopes: append(store.Scopes(), "")}),
		"the command line": CommandLine(),
		"the installer":    Installer(),
	} {
		refusal, refused := errors.AsType[*pocserver.Error](actor.May("something new"))
		if !refused || refusal.Code != "forbidden" {
			t.Errorf("%s is answered with %v", name, refusal)
		}
	}
}

func TestTheZeroActorMayDoNothing(t *testing.T) {
	var nobody Actor
	for command := range rules {
		if nobody.May(command) == nil {
			t.Errorf("it may %s", command)
		}
	}
	if nobody.Covers("fleet") || nobody.Covers("") || nobody.MayTalk() || nobody.MayDispatch() {
		t.Error("it reaches a group, or has a right")
	}
}

package gateway

import (
	"testing"

	"github.com/talkburst/talkburst/gateway/auth"
	"github.com/talkburst/talkburst/store"
)

func TestACommandWithNoRuleIsRefusedToEveryToken(t *testing.T) {
	c := &client{}
	c.principal.Store(&auth.Principal{Grant: &store.Grant{}}) // which narrows nothing
	if c.permits(command{}, request{}) {
		t.Error("a command with no rule was permitted")
	}
	if !c.permits(command{rule: anyToken}, request{}) {
		t.Error("a command for any token was refused")
	}
	for name, cmd := range commands {
		if cmd.rule == nil {
			t.Errorf("no token can send %q, as it has no rule", name)
		}
	}
}

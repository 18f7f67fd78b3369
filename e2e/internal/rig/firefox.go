package rig

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"time"

	"github.com/gorilla/websocket"
)

const firefoxPreferences = `
user_pref("media.navigator.streams.fake", true);
user_pref("media.navigator.permission.disabled", true);
user_pref("media.navigator.audio.fake_frequency", %d);
user_pref("network.manage-offline-status", false);
`

// Firefox is a running Firefox with a single page, driven by WebDriver BiDi.
type Firefox struct {
	Loudspeaker
	t      T
	socket *websocket.Conn
	page   string
	id     int
}

// Firefox signs a user in by the demo's link, with a tone for a microphone.
func (s *Server) Firefox(user string, hz int) *Firefox {
	t := s.t
	t.Helper()
	profile := Folder(t)
	if err := os.WriteFile(filepath.Join(profile, "user.js"), fmt.Appendf(nil, firefoxPreferences, hz), 0o600); err != nil {
		t.Fatal(err)
	}
	cmd := exec.Command(Need(t, "firefox-esr"), "--headless", "--no-remote", "--profile", profile, "--remote-debugging-port", "0")
	sound := NewSound(t) // without a loudspeaker, Firefox plays nothing
	speaker := sound.PlugLoudspeaker("loudspeaker")
	cmd.Env = sound.env
	p := Start(t, cmd)
	found := p.Prints(t, `BiDi listening on (\S+)\n`)
	socket, response, err := websocket.DefaultDialer.Dial(found[1]+"/session", nil)
	if err != nil {
		t.Fatal(err)
	}
	response.Body.Close()
	t.Cleanup(func() { socket.Close() })
	f := &Firefox{t: t, socket: socket, Loudspeaker: speaker}
	f.do("session.new", Params{"capabilities": Params{}})
	f.page = f.do("browsingContext.create", Params{"type": "tab"}).Context
	f.do("browsingContext.navigate", Params{"context": f.page, "url": s.Link(user), "wait": "complete"})
	f.Sees("Online")
	return f
}

type bidiResult struct {
	Context string
	Result  struct{ Value any }
}

func (f *Firefox) do(method string, params Params) bidiResult {
	f.t.Helper()
	f.id++
	var reply struct {
		ID      int
		Message string
		Result  bidiResult
	}
	if err := f.socket.WriteJSON(Params{"id": f.id, "method": method, "params": params}); err != nil {
		f.t.Fatalf("%s: %v", method, err)
	}
	if err := f.socket.SetReadDeadline(time.Now().Add(2 * patience)); err != nil {
		f.t.Fatalf("%s: %v", method, err)
	}
	for reply.ID != f.id { // events come between the replies
		if err := f.socket.ReadJSON(&reply); err != nil {
			f.t.Fatalf("%s: %v", method, err)
		}
	}
	if reply.Message != "" {
		f.t.Fatalf("%s: %s", method, reply.Message)
	}
	return reply.Result
}

// Eval returns the value of a script, which must be a plain one.
func (f *Firefox) Eval(script string) any {
	f.t.Helper()
	return f.do("script.evaluate", Params{"expression": script, "target": Params{"context": f.page}, "awaitPromise": true}).Result.Value
}

// Sees waits until the page shows a text.
func (f *Firefox) Sees(text string) {
	f.t.Helper()
	quoted, _ := json.Marshal(text)
	if !eventually(func() bool { return f.Eval(`document.body.innerText.includes(`+string(quoted)+`)`) == true }) {
		f.t.Fatalf("gave up waiting for %q. Firefox says:\n%s", text, f.Eval(`document.body.innerText`))
	}
}

// Space sends "keyDown" or "keyUp" for the talk key.
func (f *Firefox) Space(action string) {
	f.t.Helper()
	keyboard := Params{"type": "key", "id": "keys", "actions": []Params{{"type": action, "value": " "}}}
	f.do("input.performActions", Params{"context": f.page, "actions": []Params{keyboard}})
}

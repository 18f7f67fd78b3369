package rig

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"time"

	"github.com/gorilla/websocket"

	"github.com/talkburst/talkburst/internal/tone"
)

const firefoxPreferences = `
user_pref("media.navigator.streams.fake", true);
user_pref("media.navigator.permission.disabled", true);
user_pref("media.navigator.audio.fake_frequency", %d);
user_pref("network.manage-offline-status", false);
`

// Firefox is one with a single page, driven by WebDriver BiDi.
type Firefox struct {
	t       T
	socket  *websocket.Conn
	speaker *Process // prints what is played
	page    string
	id      int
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
	env, speaker := soundServer(t, profile)
	cmd.Env = env
	p := Start(t, cmd)
	var found []string
	Until(t, "Firefox listens", func() bool {
		found = regexp.MustCompile(`BiDi listening on (\S+)\n`).FindStringSubmatch(p.Output())
		return found != nil
	})
	socket, response, err := websocket.DefaultDialer.Dial(found[1]+"/session", nil)
	if err != nil {
		t.Fatal(err)
	}
	response.Body.Close()
	t.Cleanup(func() { socket.Close() })
	f := &Firefox{t: t, socket: socket, speaker: speaker}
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
	err := f.socket.WriteJSON(Params{"id": f.id, "method": method, "params": params})
	for err == nil && reply.ID != f.id {
		if err = f.socket.SetReadDeadline(time.Now().Add(2 * patience)); err == nil {
			err = f.socket.ReadJSON(&reply)
		}
	}
	if err != nil || reply.Message != "" {
		f.t.Fatalf("%s: %v %s", method, err, reply.Message)
	}
	return reply.Result
}

func (f *Firefox) eval(script string) any {
	f.t.Helper()
	return f.do("script.evaluate", Params{"expression": script, "target": Params{"context": f.page}, "awaitPromise": true}).Result.Value
}

// Sees waits until the page shows a text.
func (f *Firefox) Sees(text string) {
	f.t.Helper()
	quoted, _ := json.Marshal(text)
	if !eventually(func() bool { return f.eval(`document.body.innerText.includes(`+string(quoted)+`)`) == true }) {
		f.t.Fatalf("gave up waiting for %q. Firefox says:\n%s", text, f.eval(`document.body.innerText`))
	}
}

// Space sends "keyDown" or "keyUp" for the talk key.
func (f *Firefox) Space(action string) {
	f.t.Helper()
	f.do("input.performActions", Params{"context": f.page, "actions": []Params{{"type": "key", "id": "keys", "actions": []Params{{"type": action, "value": " "}}}}})
}

// Heard returns for how long a tone has come out of the loudspeaker.
func (f *Firefox) Heard(hz int) time.Duration {
	sound := []byte(f.speaker.Output())
	pcm := make([]int16, len(sound)/2)
	_, _ = binary.Decode(sound, binary.LittleEndian, pcm) // it is long enough
	return tone.Duration(pcm, 8000, float64(hz))
}

// soundServer gives Firefox a loudspeaker, without which it plays nothing, and listens to it.
func soundServer(t T, dir string) (env []string, speaker *Process) {
	t.Helper()
	socket := filepath.Join(dir, "sound")
	env = append(os.Environ(), "HOME="+dir, "XDG_RUNTIME_DIR="+dir, "PULSE_SERVER=unix:"+socket)
	server := exec.Command(Need(t, "pulseaudio"), "-n", "--exit-idle-time=-1", "--disable-shm", "--load=module-null-sink norewinds=1",
		"--load=module-native-protocol-unix auth-anonymous=1 socket="+socket)
	server.Env = env
	Start(t, server)
	Until(t, "PulseAudio listens", func() bool { _, err := os.Stat(socket); return err == nil })
	listener := exec.Command(Need(t, "parec"), "--device=null.monitor", "--format=s16le", "--rate=8000", "--channels=1", "--latency-msec=50")
	listener.Env = env
	speaker = Start(t, listener)
	t.Cleanup(speaker.forget) // sound is no reading for a failed test's log
	return env, speaker
}

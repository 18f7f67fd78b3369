//go:build linux

package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/gorilla/websocket"

	"github.com/talkburst/talkburst/e2e/internal/page"
	"github.com/talkburst/talkburst/e2e/internal/rig"
)

// On one core, one event loop is Janus's best setting. Its default is a thread for each listener.
var janusFiles = map[string]string{
	"janus.jcfg": `general: { event_loops = 1; session_timeout = 0; debug_level = 3 }
		nat: { ice_lite = true; ignore_mdns = true; ice_enforce_list = "` + rig.OrdinaryAddress + `" }`,
	"janus.transport.websockets.jcfg": `general: { ws = true; ws_port = 8188; ws_ip = "127.0.0.1" }`,
	"janus.plugin.streaming.jcfg": `talker: { type = "rtp"; id = 1; audio = true; video = false
		audioiface = "127.0.0.1"; audioport = 5002; audiopt = 111; audiocodec = "opus" }`,
}

type janusMessage struct {
	Janus, Transaction string
	Data               struct{ ID int64 }
	JSEP               struct{ SDP string }
	Error              any
}

// janus is a connection to its signalling, on which each request gets one answer.
type janus struct {
	mu      sync.Mutex
	socket  *websocket.Conn
	count   int
	waiting sync.Map
}

func (j *janus) read() {
	for {
		var m janusMessage
		if j.socket.ReadJSON(&m) != nil {
			return
		}
		if c, ok := j.waiting.Load(m.Transaction); ok && m.Janus != "ack" {
			j.waiting.Delete(m.Transaction)
			c.(chan janusMessage) <- m
		}
	}
}

func (j *janus) ask(request page.Fields) (m janusMessage, err error) {
	answer := make(chan janusMessage, 1)
	j.mu.Lock()
	j.count++
	request["transaction"] = fmt.Sprint(j.count)
	j.waiting.Store(request["transaction"], answer)
	text, _ := json.Marshal(request) // WriteJSON adds a line end, after which Janus waits for more
	err = j.socket.WriteMessage(websocket.TextMessage, text)
	j.mu.Unlock()
	select {
	case m = <-answer:
		if m.Error != nil {
			err = fmt.Errorf("janus: %v", m.Error)
		}
	case <-time.After(time.Minute):
		err = errors.Join(err, errors.New("janus does not answer"))
	}
	return m, err
}

func startJanus(t *scope, on cores) contender {
	dir, program := t.TempDir(), rig.Need(t, "janus")
	// It loads all that it finds, so it is shown only these.
	for _, module := range []string{"plugins/libjanus_streaming.so", "transports/libjanus_websockets.so"} {
		found, _ := filepath.Glob("/usr/lib/*/janus/" + module)
		if len(found) == 0 {
			t.Fatalf("Debian's janus has %s, and this machine does not", module)
		}
		t.must(os.Mkdir(filepath.Dir(filepath.Join(dir, module)), 0o700), os.Symlink(found[0], filepath.Join(dir, module)))
	}
	for name, text := range janusFiles {
		text = strings.Replace(text, "general: { event", fmt.Sprintf(`general: { plugins_folder = "%s/plugins"; transports_folder = "%[1]s/transports"; loggers_folder = "%[1]s"; event`, dir), 1)
		t.must(os.WriteFile(filepath.Join(dir, name), []byte(text+"\n"), 0o600))
	}
	process, j := on.start(t, "", program, "--configs-folder", dir), &janus{}
	rig.Until(t, "Janus listens", func() bool {
		socket, response, err := (&websocket.Dialer{Subprotocols: []string{"janus-protocol"}}).Dial("ws://127.0.0.1:8188", nil)
		if j.socket = socket; err == nil {
			response.Body.Close()
		}
		return err == nil
	})
	t.Cleanup(func() { j.socket.Close() })
	go j.read()
	session, err := j.ask(page.Fields{"janus": "create"})
	t.must(err)
	return contender{process, func(listeners int, heard page.Heard) mouth {
		t.each(listeners, func(int) error {
			handle, err := j.ask(page.Fields{"janus": "attach", "session_id": session.Data.ID, "plugin": "janus.plugin.streaming"})
			if err != nil {
				return err
			}
			message := func(body string) page.Fields {
				return page.Fields{"janus": "message", "session_id": session.Data.ID, "handle_id": handle.Data.ID, "body": json.RawMessage(body)}
			}
			offer, err := j.ask(message(`{"request": "watch", "id": 1}`))
			if err != nil {
				return err
			}
			return listen(t, heard, offer.JSEP.SDP, func(answer string) error {
				start := message(`{"request": "start"}`)
				start["jsep"] = page.Fields{"type": "answer", "sdp": answer, "trickle": false}
				_, err := j.ask(start)
				return err
			})
		})
		return plainRTP(t, "127.0.0.1:5002")
	}}
}

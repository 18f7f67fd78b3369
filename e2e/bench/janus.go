//go:build linux

package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/gorilla/websocket"

	"github.com/talkburst/talkburst/e2e/internal/page"
	"github.com/talkburst/talkburst/e2e/internal/rig"
)

// startJanus runs Debian's Janus with its streaming plugin.
func startJanus(t *scope, on cores) contender {
	program := rig.Need(t, "janus")
	process := rig.Start(t, on.command(t, program, "--configs-folder", configureJanus(t)))
	j := dialJanus(t)
	session, err := j.ask(page.Fields{"janus": "create"})
	t.must(err)
	gather := func(listeners int, heard page.Heard) talker {
		t.each(listeners, func(int) error { return j.addListener(t, session.Data.ID, heard) })
		return plainRTP(t, "127.0.0.1:5002")
	}
	return contender{process, gather}
}

// configureJanus returns a folder with Janus's settings and modules.
func configureJanus(t *scope) string {
	dir := t.TempDir()
	// Janus loads every module that it finds, so it is shown only these.
	for _, module := range []string{"plugins/libjanus_streaming.so", "transports/libjanus_websockets.so"} {
		found, err := filepath.Glob("/usr/lib/*/janus/" + module)
		t.must(err)
		if len(found) == 0 {
			t.Fatalf("Debian's janus has %s, and this machine does not", module)
		}
		link := filepath.Join(dir, module)
		t.must(os.Mkdir(filepath.Dir(link), 0o700))
		t.must(os.Symlink(found[0], link))
	}
	files := map[string]string{
		// On one core, one event loop is Janus's best setting. Its default is a thread for each listener.
		"janus.jcfg": fmt.Sprintf(`general: {
			plugins_folder = "%[1]s/plugins"; transports_folder = "%[1]s/transports"; loggers_folder = "%[1]s"
			event_loops = 1; session_timeout = 0; debug_level = 3 }
			nat: { ice_lite = true; ignore_mdns = true; ice_enforce_list = "%[2]s" }`, dir, rig.OrdinaryAddress),
		"janus.transport.websockets.jcfg": `general: { ws = true; ws_port = 8188; ws_ip = "127.0.0.1" }`,
		"janus.plugin.streaming.jcfg": `talker: { type = "rtp"; id = 1; audio = true; video = false
			audioiface = "127.0.0.1"; audioport = 5002; audiopt = 111; audiocodec = "opus" }`,
	}
	for name, text := range files {
		t.must(os.WriteFile(filepath.Join(dir, name), []byte(text+"\n"), 0o600))
	}
	return dir
}

type janusMessage struct {
	Janus, Transaction string
	Data               struct{ ID int64 }
	JSEP               struct{ SDP string }
	Error              any
}

// janus is a connection to Janus's signalling, on which each request gets one answer.
type janus struct {
	waiting sync.Map // from a transaction's id to the channel for its answer

	mu           sync.Mutex // for writing to the socket, and counting
	socket       *websocket.Conn
	transactions int
}

func dialJanus(t *scope) *janus {
	j := &janus{}
	dialer := websocket.Dialer{Subprotocols: []string{"janus-protocol"}}
	rig.Until(t, "Janus listens", func() bool {
		socket, response, err := dialer.Dial("ws://127.0.0.1:8188", nil)
		if err != nil {
			return false
		}
		response.Body.Close()
		j.socket = socket
		return true
	})
	t.Cleanup(func() { j.socket.Close() })
	go j.read()
	return j
}

func (j *janus) read() {
	for {
		var m janusMessage
		if j.socket.ReadJSON(&m) != nil {
			return
		}
		if m.Janus == "ack" {
			continue // the answer follows
		}
		if answer, waited := j.waiting.LoadAndDelete(m.Transaction); waited {
			answer.(chan janusMessage) <- m
		}
	}
}

func (j *janus) send(fields page.Fields, answer chan janusMessage) error {
	j.mu.Lock()
	defer j.mu.Unlock()
	j.transactions++
	id := fmt.Sprint(j.transactions)
	fields["transaction"] = id
	j.waiting.Store(id, answer)
	text, err := json.Marshal(fields) // WriteJSON would add a line end, after which Janus waits for more
	if err != nil {
		return err
	}
	return j.socket.WriteMessage(websocket.TextMessage, text)
}

func (j *janus) ask(fields page.Fields) (janusMessage, error) {
	answer := make(chan janusMessage, 1)
	if err := j.send(fields, answer); err != nil {
		return janusMessage{}, err
	}
	select {
	case m := <-answer:
		if m.Error != nil {
			return m, fmt.Errorf("janus: %v", m.Error)
		}
		return m, nil
	case <-time.After(patience):
		return janusMessage{}, errors.New("janus does not answer")
	}
}

func (j *janus) addListener(t *scope, session int64, heard page.Heard) error {
	handle, err := j.ask(page.Fields{"janus": "attach", "session_id": session, "plugin": "janus.plugin.streaming"})
	if err != nil {
		return err
	}
	toPlugin := func(body page.Fields) page.Fields {
		return page.Fields{"janus": "message", "session_id": session, "handle_id": handle.Data.ID, "body": body}
	}
	offer, err := j.ask(toPlugin(page.Fields{"request": "watch", "id": 1}))
	if err != nil {
		return err
	}
	_, err = connectEar(t, page.EarOptions{Heard: heard}, offer.JSEP.SDP, func(answer string) error {
		start := toPlugin(page.Fields{"request": "start"})
		start["jsep"] = page.Fields{"type": "answer", "sdp": answer, "trickle": false}
		_, err := j.ask(start)
		return err
	})
	return err
}

//go:build linux

package main

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"time"

	"github.com/talkburst/talkburst/e2e/internal/page"
	"github.com/talkburst/talkburst/e2e/internal/rig"
)

const (
	// patience is how long any one answer or connection is waited for.
	patience = time.Minute
	maxBody  = 1 << 20
)

// connector makes the offer for one listener of a baseline. Given the listener's
// answer, connect returns once the baseline can send to that listener.
type connector func(id string) (offer string, connect func(answer string) error, err error)

// serveSignalling is how the benchmark's own baselines meet their listeners: over HTTP, by offer and answer.
// It prints its address and the address for the talker, which awaitSignalling reads.
func serveSignalling(talkerAddr string, newListener connector) error {
	var waiting sync.Map // from a listener's id to its connect function
	handleText("/offer/{id}", func(id, _ string) (string, error) {
		offer, connect, err := newListener(id)
		if err != nil {
			return "", err
		}
		waiting.Store(id, connect)
		return offer, nil
	})
	handleText("/answer/{id}", func(id, answer string) (string, error) {
		connect, offered := waiting.LoadAndDelete(id)
		if !offered {
			return "", fmt.Errorf("listener %s has had no offer", id)
		}
		return "", connect.(func(string) error)(answer)
	})
	port, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	fmt.Println("ready", port.Addr(), talkerAddr)
	return http.Serve(port, nil)
}

func handleText(pattern string, serve func(id, body string) (string, error)) {
	http.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(io.LimitReader(r.Body, maxBody))
		if err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		reply, err := serve(r.PathValue("id"), string(body))
		if err != nil {
			http.Error(w, err.Error(), http.StatusInternalServerError)
			return
		}
		fmt.Fprint(w, reply)
	})
}

// signalling is the address of a baseline that has called serveSignalling.
type signalling string

func awaitSignalling(t *scope, baseline *rig.Process) (_ signalling, talkerAddr string) {
	printed := baseline.Prints(t, `ready (\S+) (\S+)\n`)
	return signalling(printed[1]), printed[2]
}

// join connects an ear to the baseline.
func (s signalling) join(t *scope, id string, options page.EarOptions) (*page.Ear, error) {
	post := func(step, body string) (string, error) {
		return request(http.MethodPost, fmt.Sprintf("http://%s/%s/%s", s, step, id), nil, body)
	}
	offer, err := post("offer", "")
	if err != nil {
		return nil, err
	}
	return connectEar(t, options, offer, func(answer string) error {
		_, err := post("answer", answer)
		return err
	})
}

// startBaseline starts a role that calls serveSignalling, and takes its talker as plain RTP.
func startBaseline(t *scope, on cores, role string) contender {
	process := on.startRole(t, role)
	server, talkerAddr := awaitSignalling(t, process)
	gather := func(listeners int, heard page.Heard) talker {
		t.each(listeners, func(i int) error {
			_, err := server.join(t, fmt.Sprint(i), page.EarOptions{Heard: heard})
			return err
		})
		return plainRTP(t, talkerAddr)
	}
	return contender{process, gather}
}

// request returns the body of a successful HTTP response.
func request(method, url string, header http.Header, body string) (string, error) {
	r, err := http.NewRequest(method, url, strings.NewReader(body))
	if err != nil {
		return "", err
	}
	if header != nil {
		r.Header = header
	}
	client := http.Client{Timeout: patience}
	response, err := client.Do(r)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(io.LimitReader(response.Body, maxBody))
	if err != nil {
		return "", err
	}
	if response.StatusCode >= http.StatusMultipleChoices {
		return "", fmt.Errorf("%s %s: %s: %s", method, url, response.Status, text)
	}
	return string(text), nil
}

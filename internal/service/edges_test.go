package service_test

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"mime/multipart"
	"net"
	"net/http"
	"net/url"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/icholy/digest"

	"github.com/talkburst/talkburst/gateway/auth"
	"github.com/talkburst/talkburst/internal/servertest"
	"github.com/talkburst/talkburst/internal/take/taketest"
)

type edge string

const (
	edgeWebSocket   edge = "WebSocket"
	edgeDownload    edge = "download"
	edgeREST        edge = "REST"
	edgeConsole     edge = "console"
	edgeSIP         edge = "SIP"
	edgeCommandLine edge = "command line"
)

// reachedBy returns the actors whose credential can be sent to an edge, whether or not it counts there.
func (e edge) reachedBy() actors {
	switch e {
	case edgeCommandLine:
		return commandLine
	case edgeSIP:
		return nobody | users
	}
	return nobody | users | anyToken | apiKey | apiKeyWithoutScope
}

// request is one line of the table.
type request struct {
	edge       edge
	name, body string // name is a message's type, a method with a path, or a command line
	scopes     []string
	allowed    actors
	send       func(w *world, r request, actor actors) outcome
	// successCode is an error's code that counts as done. If mark is set, an answer without it counts as refused.
	successCode, mark string
}

type outcome struct {
	kind   outcomeKind
	answer string
}

type outcomeKind int

const (
	unexpected outcomeKind = iota
	done
	refused
)

func (r request) succeedsAs(code string) request {
	r.successCode = code
	return r
}

func (r request) showing(mark string) request {
	r.mark = mark
	return r
}

func (r request) String() string { return string(r.edge) + " " + strings.ReplaceAll(r.name, "/", "|") }

func (r request) filled(w *world) request {
	r.name, r.body, r.mark = w.fill(r.name), w.fill(r.body), w.fill(r.mark)
	return r
}

// uses reports whether the request is for a message type, a command line, or a route with {wildcards}.
func (r request) uses(name string) bool {
	pattern := regexp.MustCompile(`\{\w+\}`).ReplaceAllLiteralString(name, `[^/?]+`)
	return regexp.MustCompile(`^` + pattern + `($|[ ?])`).MatchString(r.name)
}

func (r request) try(w *world, actor actors) outcome {
	got := r.send(w, r, actor)
	if r.successCode != "" && strings.Contains(got.answer, `"code":"`+r.successCode+`"`) {
		got.kind = done
	}
	if got.kind == done && !strings.Contains(got.answer, r.mark) {
		got.kind = refused
	}
	return got
}

// send makes an HTTP request with an actor's cookies. It reads no further than the head of an event stream.
func (w *world) send(actor actors, bearer, method, path, contentType, body string) servertest.Response {
	w.t.Helper()
	req, err := http.NewRequestWithContext(w.t.Context(), method, w.Web.URL+path, strings.NewReader(body))
	w.must(err)
	req.Header.Set("Content-Type", contentType)
	if bearer != "" {
		req.Header.Set("Authorization", "Bearer "+bearer)
	}
	res, err := w.browserOf(actor).Client.Do(req)
	w.must(err)
	defer res.Body.Close()
	var text []byte
	if res.Header.Get("Content-Type") != "text/event-stream" {
		text, err = io.ReadAll(res.Body)
		w.must(err)
	}
	return servertest.Response{Status: res.StatusCode, Header: res.Header, Body: string(text)}
}

func (w *world) browserOf(actor actors) *servertest.Browser {
	return cmp.Or(w.browsers[actor], w.browsers[nobody])
}

func (w *world) tryHTTP(r request, actor actors, prefix, contentType, body string) outcome {
	method, path, _ := strings.Cut(r.name, " ")
	res := w.send(actor, w.bearer(actor, r.scopes), method, prefix+path, contentType, body)
	answer := fmt.Sprint(res.Status, " ", res.Body)
	refusals := []int{http.StatusUnauthorized, http.StatusForbidden, http.StatusNotFound}
	if slices.Contains(refusals, res.Status) || strings.HasSuffix(res.Header.Get("Location"), "/sign-in") {
		return outcome{refused, answer}
	}
	if res.Status < http.StatusBadRequest {
		return outcome{done, answer}
	}
	return outcome{unexpected, answer}
}

// rest is a request to the REST API, for which an API key needs those scopes.
func rest(scopes, route, body string, allowed actors) request {
	return request{edge: edgeREST, name: route, body: body, scopes: strings.Fields(scopes), allowed: allowed,
		send: func(w *world, r request, actor actors) outcome {
			return w.tryHTTP(r, actor, "/api/v1", "application/json", r.body)
		}}
}

// download is a page's request for a file.
func download(path string, allowed actors) request {
	return request{edge: edgeDownload, name: "GET " + path, allowed: allowed,
		send: func(w *world, r request, actor actors) outcome { return w.tryHTTP(r, actor, "", "", "") }}
}

// takeOf returns the members of the JSON for a user's delayed speech in the dispatcher's call.
func takeOf(who string) string {
	return `"session":"{session}","who":"` + who + `","started":"{now}","lengthMs":100,"delayed":true`
}

// postTake is a page's upload of that speech.
func postTake(who string, allowed actors) request {
	return request{edge: edgeDownload, name: "POST /takes", body: takeOf(who), allowed: allowed,
		send: func(w *world, r request, actor actors) outcome {
			r.name += "?take=" + url.QueryEscape("{"+r.body+"}")
			file := taketest.File(w.t, "A_OPUS", taketest.Encode(w.t, taketest.Tones(100*time.Millisecond, 700)))
			return w.tryHTTP(r, actor, "", "audio/webm", string(file))
		}}
}

// form is a page or a form of administration.
func form(route, fields string) request {
	return request{edge: edgeConsole, name: route, body: fields, allowed: admin, send: sendForm}
}

func sendForm(w *world, r request, actor actors) outcome {
	body := r.body + "&" + auth.FormField + "=" + w.browserOf(actor).CSRF
	return w.tryHTTP(r, actor, "", "application/x-www-form-urlencoded", body)
}

// upload is a form of administration with a file in it.
func upload(route, file string) request {
	return request{edge: edgeConsole, name: route, body: file, allowed: admin, send: func(w *world, r request, actor actors) outcome {
		var body strings.Builder
		form := multipart.NewWriter(&body)
		part, err := form.CreateFormFile("file", "roster.csv")
		w.must(err)
		_, err = io.WriteString(part, r.body)
		w.must(err, form.WriteField(auth.FormField, w.browserOf(actor).CSRF), form.Close())
		return w.tryHTTP(r, actor, "", form.FormDataContentType(), body.String())
	}}
}

// setUp is the form for the first administrator. The installer has the link of a new server.
func setUp() request {
	const fields = "user=first&password=long+enough+to+pass&token="
	return request{edge: edgeConsole, name: "POST /setup", allowed: installer, send: func(w *world, r request, actor actors) outcome {
		if actor != installer {
			r.body = fields + "guess"
			return sendForm(w, r, actor)
		}
		empty := &world{t: w.t, Server: servertest.StartEmpty(w.t)}
		empty.browsers = map[actors]*servertest.Browser{nobody: empty.Browser(w.t, servertest.Nobody)}
		r.body = fields + strings.TrimPrefix(empty.SetupLink(), "setup?token=")
		return sendForm(empty, r, actor)
	}}
}

// ws is a message from a page, with the members of its JSON other than type and id.
func ws(messageType, members string, allowed actors) request {
	return request{edge: edgeWebSocket, name: messageType, body: members, allowed: allowed,
		send: func(w *world, r request, actor actors) outcome {
			return w.trySocket(actor, fmt.Sprintf(`{"type":%q,"id":1,%s}`, r.name, r.body), "result")
		}}
}

// wsGreeting is a message that the server sends to every new socket.
func wsGreeting(messageType string, allowed actors) request {
	return request{edge: edgeWebSocket, name: messageType, allowed: allowed,
		send: func(w *world, r request, actor actors) outcome { return w.trySocket(actor, "", r.name) }}
}

// trySocket connects, sends a message unless it is empty, and takes the first message of the wanted type as the answer.
func (w *world) trySocket(actor actors, message, wanted string) outcome {
	header := http.Header{}
	if bearer := w.bearer(actor, nil); bearer != "" {
		header.Set("Authorization", "Bearer "+bearer)
	}
	socket, status := w.browserOf(actor).Dial(w.t, "", header)
	if status == http.StatusUnauthorized {
		return outcome{refused, "401"}
	}
	socket.Send(w.t, servertest.Hello)
	if message != "" {
		socket.Send(w.t, message)
	}
	answer := socket.Await(w.t, wanted)
	socket.Send(w.t, `{"type":"bye"}`) // or the user would soon have too many connections
	socket.Await(w.t, "goodbye")

	got := outcome{answer: answer.Raw}
	switch answer.Error.Code {
	case "":
		got.kind = done
	case "forbidden", "not-dispatcher", "not-member":
		got.kind = refused
	}
	return got
}

// cli is a command line, to which the data folder is added.
func cli(line string) request {
	return request{edge: edgeCommandLine, name: line, allowed: commandLine, send: func(w *world, r request, _ actors) outcome {
		output, err := exec.CommandContext(w.t.Context(), w.binary, append(strings.Fields(r.name), "-data", w.data)...).CombinedOutput()
		if err != nil {
			return outcome{unexpected, string(output)}
		}
		return outcome{done, string(output)}
	}}
}

// sipCall is a handset's call to a group.
func sipCall(group string, allowed actors) request {
	return request{edge: edgeSIP, name: "INVITE", body: group, allowed: allowed, send: func(w *world, r request, actor actors) outcome {
		if actor == nobody {
			return w.trySIP(actor, "INVITE", r.body, "", "")
		}
		w.endCalls()
		if _, err := w.handsets[userOf[actor]].Call(w.t.Context(), r.body); err != nil {
			return sipOutcome(regexp.MustCompile(`\d{3}`).FindString(err.Error()), err.Error())
		}
		return outcome{kind: done}
	}}
}

// sipRefer is a REFER about the dispatcher's call.
func sipRefer(referTo string, allowed actors) request {
	return request{edge: edgeSIP, name: "REFER {session}", body: referTo, allowed: allowed,
		send: func(w *world, r request, actor actors) outcome {
			return w.trySIP(actor, "REFER", w.fill("{session}"), "Refer-To: "+r.body+"\r\nRefer-Sub: false\r\n", "")
		}}
}

// sipMessage is a text message to a user or a group.
func sipMessage(to string, allowed actors) request {
	return request{edge: edgeSIP, name: "MESSAGE", body: to, allowed: allowed, send: func(w *world, r request, actor actors) outcome {
		return w.trySIP(actor, "MESSAGE", r.body, "Content-Type: text/plain\r\n", "x")
	}}
}

var challenge = regexp.MustCompile(`(?m)^(WWW|Proxy)-Authenticate: (.*)\r`)

// trySIP sends a request outside any dialog. It answers the challenge if the actor has a secret.
func (w *world) trySIP(actor actors, method, to, headers, body string) outcome {
	conn, err := net.Dial("tcp", w.SIPAddr().String())
	w.must(err)
	defer conn.Close()
	w.must(conn.SetDeadline(time.Now().Add(servertest.Patience)))
	user, uri, id := cmp.Or(userOf[actor], "dispatch-1"), "sip:"+to+"@"+w.Domain(), w.newName()
	exchange := func(sequence int, authorization string) (status, response string) {
		fmt.Fprintf(conn, "%s %s SIP/2.0\r\nVia: SIP/2.0/TCP %s;branch=z9hG4bK%s.%d\r\n", method, uri, conn.LocalAddr(), id, sequence)
		fmt.Fprintf(conn, "From: <sip:%s@%s>;tag=1\r\nTo: <%s>\r\nCall-ID: %s\r\nCSeq: %d %s\r\n", user, w.Domain(), uri, id, sequence, method)
		fmt.Fprintf(conn, "Contact: <sip:%s@%s;transport=tcp>\r\nMax-Forwards: 70\r\n", user, conn.LocalAddr())
		fmt.Fprintf(conn, "%s%sContent-Length: %d\r\n\r\n%s", authorization, headers, len(body), body)
		for status == "" || status[0] == '1' {
			response = w.readHead(conn)
			status = strings.Fields(response)[1]
		}
		return status, response
	}

	status, response := exchange(1, "")
	if found := challenge.FindStringSubmatch(response); found != nil && actor != nobody {
		parsed, err := digest.ParseChallenge(found[2])
		w.must(err)
		credentials, err := digest.Digest(parsed, digest.Options{Method: method, URI: uri, Username: user, Password: servertest.Password})
		w.must(err)
		name := "Authorization"
		if found[1] == "Proxy" {
			name = "Proxy-Authorization"
		}
		status, response = exchange(2, name+": "+credentials.String()+"\r\n")
		if challenge.MatchString(response) {
			w.t.Fatalf("the secret of %s was not accepted:\n%s", user, response)
		}
	}
	return sipOutcome(status, response)
}

// readHead reads a SIP response that has no body.
func (w *world) readHead(conn net.Conn) string {
	var head []byte
	for !bytes.HasSuffix(head, []byte("\r\n\r\n")) {
		next := make([]byte, 1)
		_, err := io.ReadFull(conn, next)
		w.must(err)
		head = append(head, next...)
	}
	return string(head)
}

func sipOutcome(status, answer string) outcome {
	switch status {
	case "200", "202":
		return outcome{done, answer}
	case "401", "403", "407":
		return outcome{refused, answer}
	}
	return outcome{unexpected, answer}
}

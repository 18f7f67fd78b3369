package api_test

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"

	"github.com/talkburst/talkburst/gateway/api"
)

func init() { openapi3filter.RegisterBodyDecoder("audio/wav", openapi3filter.FileBodyDecoder) }

// document is the served OpenAPI document, with a mux to find a request's route in it.
type document struct {
	*openapi3.T
	paths *http.ServeMux
}

// loaded saves each test from parsing the same text again, which is slow under the race detector.
var loaded struct {
	sync.Mutex
	document
}

func servedDocument(t *testing.T, c client) document {
	t.Helper()
	loaded.Lock()
	defer loaded.Unlock()
	if loaded.T == nil {
		res := c.send("GET", api.Prefix+"/openapi.json", "")
		defer res.Body.Close()
		spec, err := openapi3.NewLoader().LoadFromIoReader(res.Body)
		must(t, err)
		must(t, spec.Validate(t.Context()))
		loaded.document = document{spec, http.NewServeMux()}
		for path := range spec.Paths.Map() {
			loaded.paths.Handle(api.Prefix+path, http.NotFoundHandler())
		}
	}
	return loaded.document
}

// client checks every response against the document.
type client struct {
	t      *testing.T
	url    string
	http   *http.Client
	spec   document
	secret string
}

// send takes headers as names and values in turn.
func (c client) send(method, path, body string, headers ...string) *http.Response {
	c.t.Helper()
	req, err := http.NewRequestWithContext(bounded(c.t), method, c.url+path, strings.NewReader(body))
	must(c.t, err)
	if c.secret != "" {
		req.Header.Set("Authorization", "Bearer "+c.secret)
	}
	if strings.HasPrefix(body, "RIFF") {
		req.Header.Set("Content-Type", "audio/wav")
	} else if body != "" {
		req.Header.Set("Content-Type", "application/json")
	}
	for i := 0; i < len(headers); i += 2 {
		req.Header.Set(headers[i], headers[i+1])
	}
	res, err := c.http.Do(req)
	must(c.t, err)
	return res
}

type response struct {
	value
	request, operation string
	status             int
	header             http.Header
}

// do takes a method and a path, as in "GET /users". It leaves an event stream unread.
func (c client) do(request, body string, headers ...string) response {
	c.t.Helper()
	method, path, _ := strings.Cut(request, " ")
	res := c.send(method, api.Prefix+path, body, headers...)
	defer res.Body.Close()
	r := response{value: value{t: c.t}, request: request, status: res.StatusCode, header: res.Header}
	streaming := res.Header.Get("Content-Type") == "text/event-stream"
	if !streaming {
		all, err := io.ReadAll(res.Body)
		must(c.t, err)
		r.raw = string(all)
	}
	_, pattern := c.spec.paths.Handler(res.Request)
	item := c.spec.Paths.Value(strings.TrimPrefix(pattern, api.Prefix))
	if item == nil || item.GetOperation(method) == nil {
		if r.status != http.StatusNoContent { // a preflight
			c.conforms("Problem", r.raw)
		}
		return r
	}
	route := &routers.Route{Spec: c.spec.T, PathItem: item, Method: method, Operation: item.GetOperation(method)}
	r.operation = route.Operation.OperationID
	if err := openapi3filter.ValidateResponse(c.t.Context(), &openapi3filter.ResponseValidationInput{
		RequestValidationInput: &openapi3filter.RequestValidationInput{Request: res.Request, Route: route},
		Status:                 r.status, Header: r.header, Body: io.NopCloser(strings.NewReader(r.raw)),
		Options: &openapi3filter.Options{IncludeResponseStatus: true, ExcludeResponseBody: streaming},
	}); err != nil {
		c.t.Fatalf("%s answered %d %.500s: %v", request, r.status, r.raw, err)
	}
	return r
}

func (c client) conforms(schema, text string) value {
	c.t.Helper()
	v := value{c.t, text}
	must(c.t, c.spec.Components.Schemas[schema].Value.VisitJSON(v.at("")))
	return v
}

func (c client) get(path string) response {
	c.t.Helper()
	return c.do("GET "+path, "").is(200)
}

func (c client) awaitItems(path string, n int) (r response) {
	c.t.Helper()
	eventually(c.t, fmt.Sprint(n, " items in ", path), func() bool { r = c.get(path); return len(r.each("items", "")) == n })
	return r
}

func (c client) awaitText(path, text string) (r response) {
	c.t.Helper()
	eventually(c.t, text+" in "+path, func() bool { r = c.get(path); return strings.Contains(r.raw, text) })
	return r
}

// token takes any further members of the request, each after a comma.
func (c client) token(user, more string) client {
	c.t.Helper()
	c.secret = c.do("POST /tokens", `{"user":"`+user+`"`+more+`}`).is(201).text("token")
	return c
}

func (c client) message(to, text string) {
	c.t.Helper()
	c.do("POST /messages", fmt.Sprintf(`{"to":%q,"text":%q}`, to, text)).is(201)
}

func (r response) is(status int) response {
	r.t.Helper()
	if r.status != status {
		r.t.Fatalf("%s answered %d, want %d: %.500s", r.request, r.status, status, r.raw)
	}
	return r
}

func (r response) fails(status int, code, cause string) {
	r.t.Helper()
	if r.is(status); r.header.Get("Content-Type") != "application/problem+json" || r.text("status") != strconv.Itoa(status) ||
		r.text("title") != http.StatusText(status) || r.text("code") != code || !strings.Contains(r.text("detail"), cause) {
		r.t.Fatalf("%s answered %s, want the problem %s with %q", r.request, r.raw, code, cause)
	}
}

// value is JSON, read by paths such as "items.0.id".
type value struct {
	t   *testing.T
	raw string
}

func (v value) at(path string) (found any) {
	v.t.Helper()
	must(v.t, json.Unmarshal([]byte(v.raw), &found))
	return descend(found, path)
}

func descend(from any, path string) any {
	for step := range strings.FieldsFuncSeq(path, func(r rune) bool { return r == '.' }) {
		object, _ := from.(map[string]any)
		list, _ := from.([]any)
		from = object[step]
		if i, err := strconv.Atoi(step); err == nil && i < len(list) {
			from = list[i]
		}
	}
	return from
}

func plain(v any) string {
	if v == nil {
		return ""
	}
	return fmt.Sprint(v)
}

func (v value) text(path string) string {
	v.t.Helper()
	return plain(v.at(path))
}

// each returns one field of every element of a list.
func (v value) each(list, field string) (all []string) {
	v.t.Helper()
	elements, _ := v.at(list).([]any)
	for _, e := range elements {
		all = append(all, plain(descend(e, field)))
	}
	return all
}

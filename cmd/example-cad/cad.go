package main

import (
	"bytes"
	"context"
	"embed"
	"encoding/json"
	"html/template"
	"io"
	"net/http"
	"net/url"
	"slices"
)

// dispatcher is whoever is at the page. A real CAD takes that from its own sign-in.
const dispatcher = "dispatch-1"

//go:embed page
var files embed.FS

var page = template.Must(template.ParseFS(files, "page/index.html"))

// cad is the CAD's back end. The API key never leaves it.
type cad struct {
	talkburstURL string
	apiKey       string
}

func (c cad) handler() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /page/", http.FileServerFS(files))
	mux.HandleFunc("GET /{$}", c.showPage)
	mux.HandleFunc("POST /token", c.issueToken)
	mux.HandleFunc("POST /incidents", c.openIncident)
	mux.HandleFunc("DELETE /incidents/{id}", c.closeIncident)
	mux.HandleFunc("GET /incidents/{id}/timeline", c.showTimeline)
	return http.NewCrossOriginProtection().Handler(mux)
}

func (c cad) showPage(w http.ResponseWriter, r *http.Request) {
	values := map[string]string{"Talkburst": c.talkburstURL, "Incident": r.FormValue("incident")}
	_ = page.Execute(w, values) // it fails only if the browser has gone
}

// issueToken gets the token with which the page's components act as the dispatcher.
func (c cad) issueToken(w http.ResponseWriter, r *http.Request) {
	c.forward(w, r, "POST", "/tokens", map[string]any{"user": dispatcher})
}

func (c cad) openIncident(w http.ResponseWriter, r *http.Request) {
	id, title := r.FormValue("id"), r.FormValue("title") // FormValue also fills in r.Form
	units := slices.Concat(r.Form["unit"], []string{dispatcher})
	c.forward(w, r, "POST", "/incidents", map[string]any{"id": id, "title": title, "units": units})
}

func (c cad) closeIncident(w http.ResponseWriter, r *http.Request) {
	c.forward(w, r, "DELETE", "/incidents/"+url.PathEscape(r.PathValue("id")), nil)
}

func (c cad) showTimeline(w http.ResponseWriter, r *http.Request) {
	c.forward(w, r, "GET", "/incidents/"+url.PathEscape(r.PathValue("id"))+"/timeline?audio=true", nil)
}

// forward calls Talkburst's API, and passes its answer on to the page.
func (c cad) forward(w http.ResponseWriter, r *http.Request, method, path string, body map[string]any) {
	response, err := c.callAPI(r.Context(), method, path, body)
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadGateway)
		return
	}
	defer response.Body.Close()
	w.Header().Set("Content-Type", response.Header.Get("Content-Type"))
	w.WriteHeader(response.StatusCode)
	_, _ = io.Copy(w, response.Body) // the status has gone out, so a failure cannot be reported
}

// callAPI sends one request to Talkburst's REST API. body may be nil.
func (c cad) callAPI(ctx context.Context, method, path string, body map[string]any) (*http.Response, error) {
	var text []byte
	if body != nil {
		text, _ = json.Marshal(body) // it has only strings, so this cannot fail
	}
	request, err := http.NewRequestWithContext(ctx, method, c.talkburstURL+"/api/v1"+path, bytes.NewReader(text))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Authorization", "Bearer "+c.apiKey)
	request.Header.Set("Content-Type", "application/json")
	return http.DefaultClient.Do(request)
}

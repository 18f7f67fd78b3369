package main

import (
	"bytes"
	"embed"
	"encoding/json"
	"html/template"
	"io"
	"net/http"
	"net/url"
)

// dispatcher is whoever is at the page. A real CAD takes that from its own sign-in.
const dispatcher = "dispatch-1"

//go:embed page
var files embed.FS

var page = template.Must(template.ParseFS(files, "page/index.html"))

// cad is the back end. The API key never leaves it.
type cad struct{ talkburst, key string }

func (c cad) route(all *http.ServeMux) {
	mux := http.NewServeMux()
	all.Handle("/", http.NewCrossOriginProtection().Handler(mux))
	mux.Handle("GET /page/", http.FileServerFS(files))
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, r *http.Request) {
		_ = page.Execute(w, map[string]string{"Talkburst": c.talkburst, "Incident": r.FormValue("incident")}) // the browser has gone
	})
	mux.HandleFunc("POST /token", func(w http.ResponseWriter, r *http.Request) {
		c.ask(w, r, "POST", "/tokens", map[string]any{"user": dispatcher})
	})
	mux.HandleFunc("POST /incidents", func(w http.ResponseWriter, r *http.Request) {
		c.ask(w, r, "POST", "/incidents", map[string]any{"id": r.FormValue("id"), "title": r.FormValue("title"), "units": append(r.Form["unit"], dispatcher)})
	})
	mux.HandleFunc("DELETE /incidents/{id}", func(w http.ResponseWriter, r *http.Request) {
		c.ask(w, r, "DELETE", "/incidents/"+url.PathEscape(r.PathValue("id")), nil)
	})
	mux.HandleFunc("GET /incidents/{id}/timeline", func(w http.ResponseWriter, r *http.Request) {
		c.ask(w, r, "GET", "/incidents/"+url.PathEscape(r.PathValue("id"))+"/timeline?audio=true", nil)
	})
}

// ask calls Talkburst's API, and passes its answer on to the page.
func (c cad) ask(w http.ResponseWriter, r *http.Request, method, path string, body map[string]any) {
	var text []byte
	if body != nil {
		text, _ = json.Marshal(body) // only strings go in
	}
	request, err := http.NewRequestWithContext(r.Context(), method, c.talkburst+"/api/v1"+path, bytes.NewReader(text))
	var response *http.Response
	if err == nil {
		request.Header = http.Header{"Authorization": {"Bearer " + c.key}, "Content-Type": {"application/json"}}
		response, err = http.DefaultClient.Do(request)
	}
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadGateway)
		return
	}
	defer response.Body.Close()
	w.Header().Set("Content-Type", response.Header.Get("Content-Type"))
	w.WriteHeader(response.StatusCode)
	_, _ = io.Copy(w, response.Body) // the browser has gone
}

package assets

import (
	"compress/gzip"
	"io"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"testing"
	"testing/fstest"
)

var script = strings.Repeat("console.log('over and out');\n", 100)

func ask(method, path string, headers ...string) *httptest.ResponseRecorder {
	r := httptest.NewRequest(method, path, nil)
	for i := 0; i < len(headers); i += 2 {
		r.Header.Add(headers[i], headers[i+1])
	}
	w := httptest.NewRecorder()
	Serve(fstest.MapFS{
		"a.js": {Data: []byte(script)}, "tiny.css": {Data: []byte("p{}")}, "page.html": {}, "notes.txt": {},
	}).ServeHTTP(w, r)
	return w
}

func TestAFileIsCompressedOnlyForThoseWhoAcceptIt(t *testing.T) {
	for accepted, compressed := range map[string]bool{
		"gzip": true, "br, GZip ; q=0.1": true, "*": true, "*;q=0, gzip": true,
		"": false, "br": false, "gzip;q=0": false, "gzip;q=0.000, *": false, "*, gzip;q=0": false, "*;q=0": false, "gzip;q=x": false, "notgzip": false,
	} {
		w := ask("GET", "/a.js", "Accept-Encoding", accepted)
		if got := w.Header().Get("Content-Encoding") == "gzip"; got != compressed {
			t.Fatalf("%q: compressed is %v", accepted, got)
		}
		if w.Header().Get("Vary") != "Accept-Encoding" || w.Header().Get("Content-Length") != strconv.Itoa(w.Body.Len()) {
			t.Errorf("%q: the headers are %v", accepted, w.Header())
		}
		var body io.Reader = w.Body
		if compressed {
			var err error
			if body, err = gzip.NewReader(body); err != nil {
				t.Fatal(err)
			}
		}
		if text, err := io.ReadAll(body); err != nil || string(text) != script {
			t.Errorf("%q: the content differs: %v", accepted, err)
		}
	}
	if w := ask("GET", "/tiny.css", "Accept-Encoding", "gzip"); w.Body.String() != "p{}" {
		t.Error("a file was compressed that gains nothing by it")
	}
}

func TestEachEncodingHasItsOwnTag(t *testing.T) {
	encodings := []string{"gzip", "identity"}
	for _, held := range encodings {
		tag := ask("GET", "/a.js", "Accept-Encoding", held).Header().Get("ETag")
		for _, wanted := range encodings {
			w := ask("GET", "/a.js", "Accept-Encoding", wanted, "If-None-Match", tag)
			if (w.Code == http.StatusNotModified) != (held == wanted) || w.Header().Get("Vary") == "" {
				t.Errorf("with the tag of %s, asking for %s gave %d %v", held, wanted, w.Code, w.Header())
			}
		}
	}
}

func TestHeadAndRange(t *testing.T) {
	get := ask("GET", "/a.js", "Accept-Encoding", "gzip")
	head := ask("HEAD", "/a.js", "Accept-Encoding", "gzip")
	if head.Body.Len() > 0 || head.Header().Get("Content-Length") != strconv.Itoa(get.Body.Len()) {
		t.Errorf("HEAD gave %d bytes and %v", head.Body.Len(), head.Header())
	}
	part := ask("GET", "/a.js", "Accept-Encoding", "gzip", "Range", "bytes=8-10")
	if part.Code != http.StatusPartialContent || part.Body.String() != "log" || part.Header().Get("Content-Encoding") != "" {
		t.Errorf("a range gave %d %q %v", part.Code, part.Body, part.Header())
	}
	resumed := ask("GET", "/a.js", "Accept-Encoding", "gzip", "Range", "bytes=8-", "If-Range", get.Header().Get("ETag"))
	if resumed.Code != http.StatusOK || resumed.Body.String() != script {
		t.Errorf("a compressed download was continued with plain bytes: %d", resumed.Code)
	}
}

func TestOnlyScriptsStylesAndImagesAreServed(t *testing.T) {
	for _, path := range []string{"/", "/page.html", "/notes.txt", "/missing.js"} {
		if w := ask("GET", path); w.Code != http.StatusNotFound {
			t.Errorf("%s gave %d", path, w.Code)
		}
	}
}

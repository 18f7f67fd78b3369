package assets

import (
	"bytes"
	"compress/gzip"
	"crypto/sha256"
	"fmt"
	"net/http"
	"path"
	"time"

	"github.com/talkburst/talkburst/internal/network/compress"
)

// The system's own table may be wrong about these, and a module with the wrong type does not load.
var types = map[string]string{
	".js":          "text/javascript; charset=utf-8",
	".css":         "text/css; charset=utf-8",
	".html":        "text/html; charset=utf-8",
	".svg":         "image/svg+xml",
	".png":         "image/png",
	".webmanifest": "application/manifest+json",
}

// File is content that has been hashed and compressed, and is ready to be served.
type File struct {
	// Hash changes whenever the content does.
	Hash string

	contentType string
	plain       []byte
	gzipped     []byte // nil if that would save too little
}

// NewFile prepares content. The name's extension gives its type.
func NewFile(name string, content []byte) *File {
	f := &File{Hash: fmt.Sprintf("%.8x", sha256.Sum256(content)), contentType: types[path.Ext(name)], plain: content}
	// The level is valid, and a buffer never fails.
	var buffer bytes.Buffer
	w, _ := gzip.NewWriterLevel(&buffer, gzip.BestCompression)
	_, _ = w.Write(content)
	w.Close()
	if buffer.Len() < len(content)*9/10 {
		f.gzipped = buffer.Bytes()
	}
	return f
}

// ServeHTTP leaves Cache-Control to the caller. A range is always one of the plain content.
func (f *File) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	h := w.Header()
	h.Set("Content-Type", f.contentType)
	if f.gzipped != nil {
		h.Add("Vary", "Accept-Encoding")
	}
	if f.gzipped == nil || !compress.Accepted(r) || r.Header.Get("Range") != "" {
		h.Set("ETag", `"`+f.Hash+`"`)
		http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(f.plain))
		return
	}
	h.Set("ETag", `"`+f.Hash+`-gzip"`)
	http.ServeContent(gzipLabel{w}, r, "", time.Time{}, bytes.NewReader(f.gzipped))
}

// gzipLabel marks a whole answer as compressed. Answers such as 304 and 412 have no content to mark.
type gzipLabel struct{ http.ResponseWriter }

func (w gzipLabel) WriteHeader(status int) {
	if status == http.StatusOK {
		w.Header().Set("Content-Encoding", "gzip")
		w.Header().Del("Accept-Ranges") // a plain range cannot continue a compressed download
	}
	w.ResponseWriter.WriteHeader(status)
}

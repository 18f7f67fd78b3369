// Package assets serves files that are built into the program.
package assets

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"net/http"
	"path"
	"strings"
	"time"
)

// The system's own table may be wrong about these, and a module with the wrong type does not load.
var types = map[string]string{
	".js":          "text/javascript; charset=utf-8",
	".css":         "text/css; charset=utf-8",
	".svg":         "image/svg+xml",
	".png":         "image/png",
	".webmanifest": "application/manifest+json",
}

// Serve serves the scripts, styles and images in files. Browsers check for a
// newer version at each use, so a page that is loaded again is up to date.
func Serve(files fs.FS) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		name := strings.TrimPrefix(r.URL.Path, "/")
		contentType, known := types[path.Ext(name)]
		content, err := fs.ReadFile(files, name)
		if !known || err != nil {
			http.NotFound(w, r)
			return
		}
		w.Header().Set("Content-Type", contentType)
		w.Header().Set("Cache-Control", "no-cache")
		w.Header().Set("ETag", fmt.Sprintf(`"%.12x"`, sha256.Sum256(content)))
		http.ServeContent(w, r, name, time.Time{}, bytes.NewReader(content))
	})
}

// Version changes whenever any of the files does.
func Version(all ...fs.FS) string {
	sum := sha256.New()
	for _, files := range all {
		// Files that are built in can always be read.
		_ = fs.WalkDir(files, ".", func(name string, _ fs.DirEntry, _ error) error {
			content, _ := fs.ReadFile(files, name)
			fmt.Fprintf(sum, "%s %d %s", name, len(content), content)
			return nil
		})
	}
	return fmt.Sprintf("%.12x", sum.Sum(nil))
}

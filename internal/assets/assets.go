// Package assets serves files that are built into the program.
package assets

import (
	"crypto/sha256"
	"fmt"
	"io/fs"
	"net/http"
	"path"
	"strings"
	"sync"
)

// Serve serves the scripts, styles and images in files. Browsers check for a
// newer version at each use, so a page that is loaded again is up to date.
func Serve(files fs.FS) http.Handler {
	// Each file is prepared when it is first asked for. Files that are built in can always be read.
	prepared := make(map[string]func() *File)
	_ = fs.WalkDir(files, ".", func(name string, _ fs.DirEntry, _ error) error {
		extension := path.Ext(name)
		if types[extension] == "" || extension == ".html" { // a page has a route of its own
			return nil
		}
		prepared[name] = sync.OnceValue(func() *File {
			content, _ := fs.ReadFile(files, name)
			return NewFile(name, content)
		})
		return nil
	})
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		file, found := prepared[strings.TrimPrefix(r.URL.Path, "/")]
		if !found {
			http.NotFound(w, r)
			return
		}
		w.Header().Set("Cache-Control", "no-cache")
		file().ServeHTTP(w, r)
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

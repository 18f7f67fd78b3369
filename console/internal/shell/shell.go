// Package shell packs the member's app for a slow link: one page, a few files that never
// change, and the service worker that saves them. The shell is the same for every user.
//
// It is made in the running server, so that the sources need no build step.
package shell

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"path"
	"strings"

	"github.com/talkburst/talkburst/internal/assets"
)

// parts are the files that the page cannot do without.
var parts = []struct {
	source  string
	bundled bool
}{
	{"app/app.js", true},
	{"app/app.css", true},
	{"static/base.css", true},
	{"static/supported.js", false}, // it must keep its old syntax
	{"static/icon.svg", false},
}

// Shell is the app, ready to be served.
type Shell struct {
	Page, Worker *assets.File
	// Files are named from the start page. Each name holds a hash of the
	// content, so a page can never be given a file of another build.
	Files map[string]*assets.File
}

// saved is what the worker is told. It matches the type Shell in web/worker/shell.js.
type saved struct {
	Build  string   `json:"build"`
	Page   string   `json:"page"`
	Policy string   `json:"policy"`
	Files  []string `json:"files"`
}

// Make packs the app in web. policy is the page's Content-Security-Policy.
func Make(web fs.FS, build, policy string) (*Shell, error) {
	source, err := fs.ReadFile(web, "app/index.html")
	if err != nil {
		return nil, err
	}
	page := string(source)
	s := &Shell{Files: make(map[string]*assets.File)}
	var names []string
	for _, part := range parts {
		content, err := read(web, part.source, part.bundled)
		if err != nil {
			return nil, err
		}
		file := assets.NewFile(part.source, content)
		// One folder down, as the SDK finds the server from its own address.
		name := fmt.Sprintf("app/%s-%s", file.Hash, path.Base(part.source))
		s.Files[name] = file
		names = append(names, name)
		page = strings.ReplaceAll(page, `"`+part.source+`"`, `"`+name+`"`)
	}
	s.Page = assets.NewFile("index.html", []byte(page))

	savedPage := strings.Replace(page, "<html ", `<html data-saved-build="`+build+`" `, 1)
	constant, err := json.Marshal(saved{Build: build, Page: savedPage, Policy: policy, Files: names})
	if err != nil {
		return nil, err
	}
	worker, err := bundle(web, "worker/worker.js", map[string]string{"globalThis.talkburstShell": string(constant)})
	if err != nil {
		return nil, err
	}
	s.Worker = assets.NewFile("worker.js", worker)
	return s, nil
}

func read(web fs.FS, name string, bundled bool) ([]byte, error) {
	if bundled {
		return bundle(web, name, nil)
	}
	return fs.ReadFile(web, name)
}

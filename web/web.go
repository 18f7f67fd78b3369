// Package web holds what browsers load: the SDK, the member's app with its service
// worker, and the styles and helpers that the console shares with the app.
package web

import (
	"embed"
	"io/fs"
)

//go:embed sdk/*.js app embed static worker/*.js
var files embed.FS

// Files returns the folders sdk, app, embed, static and worker.
func Files() fs.FS { return files }

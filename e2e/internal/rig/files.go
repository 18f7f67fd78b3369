package rig

import (
	"os"
	"path/filepath"

	"github.com/talkburst/talkburst/internal/sound/wav"
)

// Folder is like t.TempDir, for programs that may still be writing as they are killed.
func Folder(t T) string {
	t.Helper()
	dir, err := os.MkdirTemp("", "talkburst-peer-")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { removeFolder(dir) })
	return dir
}

// removeFolder tries again while a dying program still adds files.
func removeFolder(dir string) {
	eventually(func() bool { return os.RemoveAll(dir) == nil })
}

// WAV writes sound to a file, and returns its path.
func WAV(t T, pcm []int16, rate uint32) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "sound.wav")
	if err := os.WriteFile(path, wav.Encode(pcm, rate), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

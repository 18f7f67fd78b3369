package doctor

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/talkburst/talkburst/store"
)

func (e *examination) disk() {
	dir := e.cfg.Data
	existing := dir // or the nearest folder above, where it would be made
	info, err := os.Stat(existing)
	for errors.Is(err, fs.ErrNotExist) && existing != filepath.Dir(existing) {
		existing = filepath.Dir(existing)
		info, err = os.Stat(existing)
	}
	var probe *os.File
	if err == nil {
		probe, err = os.CreateTemp(existing, ".probe")
	}
	if err != nil {
		e.note(Fault, "Run as the user who owns it, or name another with -data.", "The data folder %s cannot be written: %v.", dir, errors.Unwrap(err))
		return
	}
	probe.Close()
	os.Remove(probe.Name())
	room, err := store.Inspect(e.ctx, existing)
	switch {
	case existing != dir:
		e.ok("The data folder %s will be made at the first start.", dir)
	case err != nil:
		e.note(Fault, "If it is damaged, `talkburst restore` a backup into a new folder.", "The database cannot be used: %v.", err)
	case info.Mode().Perm()&0o077 != 0:
		e.note(Warning, "chmod 700 "+dir, "Other users of this machine can look into the data folder.")
	default:
		e.ok("The data folder %s is private, and its database is sound.", dir)
	}
	switch wanted := e.cfg.Recordings.Bytes; {
	case room <= 0:
		e.note(Fault, "Free some space.", "The disk is nearly full, so nothing will be recorded.")
	case room < wanted:
		e.note(Warning, "Free some space, or lower keep-recordings-mb.", "%d MB are free, and recordings may take %d MB.", room/1e6, wanted/1e6)
	default:
		e.ok("%d MB are free.", room/1e6)
	}
}

// wantedBuffer holds a packet for each of a thousand listeners.
const wantedFiles, wantedBuffer = 16384, 1 << 20

var openFiles = regexp.MustCompile(`Max open files +\d+ +(\d+)`)

// system checks what Linux lets a process have. Elsewhere it finds nothing to read.
func (e *examination) system() {
	limits, _ := os.ReadFile("/proc/self/limits")
	if found := openFiles.FindSubmatch(limits); found != nil {
		if n, _ := strconv.Atoi(string(found[1])); n < wantedFiles {
			e.note(Warning, "Raise the limit, as the systemd unit does with LimitNOFILE=65536.", "Only %d files may be open; a browser takes one or two, and a SIP call three.", n)
		} else {
			e.ok("%d files may be open.", n)
		}
	}
	for _, name := range []string{"rmem_max", "wmem_max"} {
		text, _ := os.ReadFile("/proc/sys/net/core/" + name)
		if n, err := strconv.Atoi(strings.TrimSpace(string(text))); err == nil && n < wantedBuffer {
			e.note(Warning, "sysctl -w net.core."+name+"=4194304", "A socket may buffer only %d kB, which is little for calls with hundreds of listeners.", n/1000)
		}
	}
}

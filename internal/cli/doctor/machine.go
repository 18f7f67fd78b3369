package doctor

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"

	"github.com/talkburst/talkburst/store"
)

func (e *examination) checkDisk() {
	dir := e.cfg.Data
	existing, info, err := nearestExisting(dir)
	if err == nil {
		err = tryWriting(existing)
	}
	if err != nil {
		e.report(Fault, fmt.Sprintf("The data folder %s cannot be written: %v.", dir, errors.Unwrap(err)),
			"Run as the user who owns it, or name another with -data.")
		return
	}
	free, err := store.Inspect(e.ctx, existing)
	switch {
	case existing != dir:
		e.ok("The data folder %s will be made at the first start.", dir)
	case err != nil:
		e.report(Fault, fmt.Sprintf("The database cannot be used: %v.", err),
			"If it is damaged, `talkburst restore` a backup into a new folder.")
	case info.Mode().Perm()&0o077 != 0:
		e.report(Warning, "Other users of this machine can look into the data folder.", "chmod 700 "+dir)
	default:
		e.ok("The data folder %s is private, and its database is sound.", dir)
	}
	e.checkFreeSpace(free)
}

// nearestExisting returns dir if it exists, or else the nearest folder above it, in which it would be made.
func nearestExisting(dir string) (string, fs.FileInfo, error) {
	for {
		info, err := os.Stat(dir)
		parent := filepath.Dir(dir)
		if !errors.Is(err, fs.ErrNotExist) || parent == dir {
			return dir, info, err
		}
		dir = parent
	}
}

// tryWriting makes a file in dir, and removes it again.
func tryWriting(dir string) error {
	probe, err := os.CreateTemp(dir, ".probe")
	if err != nil {
		return err
	}
	probe.Close()
	os.Remove(probe.Name())
	return nil
}

func (e *examination) checkFreeSpace(free int64) {
	wanted := e.cfg.Recordings.Bytes
	switch {
	case free <= 0:
		e.report(Fault, "The disk is nearly full, so nothing will be recorded.", "Free some space.")
	case free < wanted:
		e.report(Warning, fmt.Sprintf("%d MB are free, and recordings may take %d MB.", free/1e6, wanted/1e6),
			"Free some space, or lower keep-recordings-mb.")
	default:
		e.ok("%d MB are free.", free/1e6)
	}
}

const (
	wantedOpenFiles = 16384
	// wantedBuffer holds a packet for each of a thousand listeners.
	wantedBuffer = 1 << 20
)

// openFilesLimit finds the hard limit in /proc/self/limits.
var openFilesLimit = regexp.MustCompile(`Max open files +\d+ +(\d+)`)

// checkSystem checks what Linux lets a process have. On other systems the files are missing, and it reports nothing.
func (e *examination) checkSystem() {
	e.checkOpenFiles()
	e.checkSocketBuffer("rmem_max")
	e.checkSocketBuffer("wmem_max")
}

func (e *examination) checkOpenFiles() {
	limits, _ := os.ReadFile("/proc/self/limits")
	found := openFilesLimit.FindSubmatch(limits)
	if found == nil {
		return
	}
	limit, _ := strconv.Atoi(string(found[1])) // it is all digits
	if limit < wantedOpenFiles {
		e.report(Warning, fmt.Sprintf("Only %d files may be open; a browser takes one or two, and a SIP call three.", limit),
			"Raise the limit, as the systemd unit does with LimitNOFILE=65536.")
		return
	}
	e.ok("%d files may be open.", limit)
}

func (e *examination) checkSocketBuffer(sysctl string) {
	text, _ := os.ReadFile("/proc/sys/net/core/" + sysctl)
	limit, err := strconv.Atoi(strings.TrimSpace(string(text)))
	if err == nil && limit < wantedBuffer {
		e.report(Warning, fmt.Sprintf("A socket may buffer only %d kB, which is little for calls with hundreds of listeners.", limit/1000),
			"sysctl -w net.core."+sysctl+"=4194304")
	}
}

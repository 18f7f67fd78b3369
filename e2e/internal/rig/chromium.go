package rig

import (
	"context"
	"maps"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/talkburst/talkburst/internal/sound/tone"
	"github.com/talkburst/talkburst/internal/sound/wav"
)

// chromium is a running browser process. It serves one Browser at a time, so
// that no page takes the focus from another, and killing it harms nobody else.
type chromium struct {
	ctx     context.Context // of its first tab
	release context.CancelFunc
	dir     string // holds its profile, and the sound of its fake microphone
}

// idleChromiums holds the processes that tests have finished with. Starting one
// costs more than most tests do. It never holds more than were once in use together.
var idleChromiums struct {
	sync.Mutex
	all []*chromium
}

// takeChromium returns an idle process, or else starts one with the default options.
func takeChromium(t T) *chromium {
	t.Helper()
	if c := popIdleChromium(); c != nil {
		return c
	}
	return startChromium(t, Options{})
}

func popIdleChromium() *chromium {
	idleChromiums.Lock()
	defer idleChromiums.Unlock()
	last := len(idleChromiums.all) - 1
	if last < 0 {
		return nil
	}
	c := idleChromiums.all[last]
	idleChromiums.all = idleChromiums.all[:last]
	return c
}

func (c *chromium) keepForReuse() {
	idleChromiums.Lock()
	defer idleChromiums.Unlock()
	idleChromiums.all = append(idleChromiums.all, c)
}

func stopIdleChromiums() {
	for c := popIdleChromium(); c != nil; c = popIdleChromium() {
		c.stop()
	}
}

// startChromium starts a process. The autoplay rule and the throttling of timers
// stay on, and loopback is not allowed for WebRTC, as in a user's browser.
func startChromium(t T, options Options) *chromium {
	t.Helper()
	program := Need(t, "chromium")
	dir, err := os.MkdirTemp("", "talkburst-chromium-")
	if err != nil {
		t.Fatal(err)
	}
	c := &chromium{dir: dir}
	flags := map[string]any{
		"headless":                      true,
		"disable-gpu":                   true,
		"disable-quic":                  true,
		"no-first-run":                  true,
		"disable-background-networking": true,
		"disable-component-update":      true,
		"disable-sync":                  true,
		"no-proxy-server":               true,
		"disable-dev-shm-usage":         true,
		"no-sandbox":                    os.Geteuid() == 0,
		"window-size":                   "1366,900",
		"use-fake-ui-for-media-stream":  true,
		// Pages that are loaded ahead, and never seen, would be half the cost of a start.
		"disable-features": "MediaRouter,WebRtcHideLocalIpsWithMdns,WebUIOmniboxPopup,WebUIOmniboxAimPopup,SpareRendererForSitePerProcess",
	}
	flags["ignore-certificate-errors-spki-list"] = trusted(t).hash
	prepare := ownGroup
	if options.Behind != nil {
		prepare = options.Behind.enter()
	}
	settings := []chromedp.ExecAllocatorOption{
		chromedp.ExecPath(program),
		chromedp.UserDataDir(filepath.Join(dir, "profile")),
		chromedp.ModifyCmdFunc(prepare),
	}
	if options.Sound == nil {
		flags["use-fake-device-for-media-stream"] = true
		flags["use-file-for-fake-audio-capture"] = c.microphoneFile()
	} else {
		settings = append(settings, chromedp.Env(options.Sound.env...))
	}
	maps.Copy(flags, options.Flags)
	for name, value := range flags {
		settings = append(settings, chromedp.Flag(name, value))
	}

	var allocator context.Context
	allocator, c.release = chromedp.NewExecAllocator(context.Background(), settings...)
	c.ctx, _ = chromedp.NewContext(allocator, chromedp.WithErrorf(func(string, ...any) {})) // release cancels it
	// The process starts with the first use of its context.
	if err := chromedp.Listen(c.ctx, func(any) {}); err != nil {
		c.release()
		removeFolder(dir)
		t.Fatal(err)
	}
	return c
}

func (c *chromium) microphoneFile() string { return filepath.Join(c.dir, "microphone.wav") }

// setMicrophone chooses the fake microphone's tone. Chromium reads the file each time a page opens the microphone.
func (c *chromium) setMicrophone(hz int) error {
	const rate = 48000
	return os.WriteFile(c.microphoneFile(), wav.Encode(tone.Sine(float64(hz), rate, time.Second), rate), 0o600)
}

// kill ends the process without warning.
func (c *chromium) kill() { killGroup(chromedp.FromContext(c.ctx).Browser.Process().Pid) }

// stop ends the process, and removes its files.
func (c *chromium) stop() {
	c.kill()
	c.release()
	removeFolder(c.dir)
}

package rig

import (
	"context"
	_ "embed" // ear.js
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"time"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"github.com/talkburst/talkburst/internal/tone"
	"github.com/talkburst/talkburst/internal/wav"
)

//go:embed ear.js
var ear string

// Browser is a Chromium of its own, with one page and a tone for a microphone.
type Browser struct {
	t   T
	ctx context.Context
	// Stays makes the user answer no when a page asks before it is left.
	Stays     atomic.Bool
	questions atomic.Int32
}

// Questions returns how often a page has asked before it was left.
func (b *Browser) Questions() int { return int(b.questions.Load()) }

// Options changes how a Browser starts.
type Options struct {
	Hz      int    // of the microphone; a multiple of 100 from 400 to 1600
	Script  string // runs in each page before the page's own
	Profile string // a folder, to keep cookies and storage from one browser to the next
	Flags   map[string]any
	Sound   *Sound // its devices take the place of Chromium's fake ones, and of Hz
}

// Open signs a user in by the demo's link, and waits until they are online.
func (s *Server) Open(user string, options Options) *Browser {
	s.t.Helper()
	b := NewBrowser(s.t, options)
	b.Go(s.Link(user))
	b.Sees("Online")
	return b
}

// NewBrowser starts Chromium. The autoplay rule and the throttling of timers
// stay on, and loopback is not allowed for WebRTC, as in a user's browser.
func NewBrowser(t T, options Options) *Browser {
	t.Helper()
	if options.Profile == "" {
		options.Profile = Folder(t)
	}
	flags := map[string]any{
		"headless": true, "disable-gpu": true, "disable-quic": true, "no-first-run": true, "disable-background-networking": true,
		"disable-component-update": true, "disable-sync": true, "no-proxy-server": true, "disable-dev-shm-usage": true,
		"no-sandbox": os.Geteuid() == 0, "window-size": "1366,900",
		// Pages that are loaded ahead, and never seen, would be half the cost of a start.
		"disable-features":             "MediaRouter,WebRtcHideLocalIpsWithMdns,WebUIOmniboxPopup,WebUIOmniboxAimPopup,SpareRendererForSitePerProcess",
		"use-fake-ui-for-media-stream": true, "use-fake-device-for-media-stream": true,
		"use-file-for-fake-audio-capture": WAV(t, tone.Sine(float64(max(options.Hz, 300)), 48000, time.Second), 48000),
	}
	for name, value := range options.Flags {
		flags[name] = value
	}
	start := []chromedp.ExecAllocatorOption{chromedp.ExecPath(Need(t, "chromium")), chromedp.UserDataDir(options.Profile), chromedp.ModifyCmdFunc(ownGroup)}
	if options.Sound != nil {
		delete(flags, "use-fake-device-for-media-stream")
		delete(flags, "use-file-for-fake-audio-capture")
		start = append(start, chromedp.Env(options.Sound.env...))
	}
	for name, value := range flags {
		start = append(start, chromedp.Flag(name, value))
	}
	allocator, stop := chromedp.NewExecAllocator(context.Background(), start...)
	ctx, _ := chromedp.NewContext(allocator, chromedp.WithErrorf(func(string, ...any) {}))
	b := &Browser{t: t, ctx: ctx}
	err := chromedp.Listen(ctx, func(event any) {
		if thrown, ok := event.(*runtime.EventExceptionThrown); ok {
			t.Errorf("the page threw: %v", thrown.ExceptionDetails)
		}
		if _, ok := event.(*page.EventJavascriptDialogOpening); ok {
			b.questions.Add(1)
			go b.try("Page.handleJavaScriptDialog", Params{"accept": !b.Stays.Load()}) //nolint:errcheck // the browser may be gone
		}
	})
	if err != nil {
		stop()
		t.Fatal(err)
	}
	t.Cleanup(func() {
		b.Kill()
		stop()
	})
	b.Do("Page.addScriptToEvaluateOnNewDocument", Params{"source": ear + options.Script})
	return b
}

// Folder is like t.TempDir, for programs that may still be writing as they are killed.
func Folder(t T) string {
	t.Helper()
	dir, err := os.MkdirTemp("", "talkburst-peer-")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { eventually(func() bool { return os.RemoveAll(dir) == nil }) })
	return dir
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

// Kill ends the browser without warning.
func (b *Browser) Kill() { killGroup(chromedp.FromContext(b.ctx).Browser.Process().Pid) }

// Params are those of a DevTools command.
type Params map[string]any

func (b *Browser) try(method string, params Params) (map[string]any, error) {
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	return chromedp.Call(ctx, cdp.Command[Params, map[string]any]{Method: method}, params)
}

// Do runs a DevTools command.
func (b *Browser) Do(method string, params Params) map[string]any {
	b.t.Helper()
	result, err := b.try(method, params)
	if err != nil {
		b.t.Fatalf("%s: %v", method, err)
	}
	return result
}

// Go loads a page.
func (b *Browser) Go(url string) {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	if err := chromedp.Do(ctx, chromedp.Navigate(url)); err != nil {
		b.t.Fatal(err)
	}
}

// Reload loads the page again.
func (b *Browser) Reload() {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	if err := chromedp.Do(ctx, chromedp.Reload()); err != nil {
		b.t.Fatal(err)
	}
}

func (b *Browser) evaluate(script string, args ...any) (any, error) {
	for i, arg := range args {
		text, _ := json.Marshal(arg)
		script = strings.ReplaceAll(script, fmt.Sprint("$", i+1), string(text))
	}
	result, err := b.try("Runtime.evaluate", Params{"expression": script, "awaitPromise": true, "returnByValue": true})
	if err == nil && result["exceptionDetails"] != nil {
		err = fmt.Errorf("%v", result["result"])
	}
	value, _ := result["result"].(map[string]any)
	return value["value"], err
}

// Eval returns the value of a script, in which $1, $2 and so on stand for the arguments.
func (b *Browser) Eval(script string, args ...any) any {
	b.t.Helper()
	value, err := b.evaluate(script, args...)
	if err != nil {
		b.t.Fatalf("%s: %v", script, err)
	}
	return value
}

// Until waits for a script to give true.
func (b *Browser) Until(script string, args ...any) {
	b.t.Helper()
	var value any
	var err error
	if !eventually(func() bool { value, err = b.evaluate(script, args...); return value == true }) {
		text, _ := b.evaluate(`(rig.text() + (window.peek?.text ?? '')).replace(/\s*\n\s*/g, ' | ')`)
		b.t.Fatalf("gave up waiting for %s with %q: it gives %v, %v. The page says:\n%s", script, args, value, err, text)
	}
}

// Sees waits until the page shows a text.
func (b *Browser) Sees(text string) {
	b.t.Helper()
	b.Until(`rig.text().includes($1)`, text)
}

// Heard returns for how long a tone has come out of the page, in its better ear.
func (b *Browser) Heard(hz int) time.Duration {
	b.t.Helper()
	return max(b.HeardIn("left", hz), b.HeardIn("right", hz))
}

// HeardIn is Heard for the left or the right ear.
func (b *Browser) HeardIn(ear string, hz int) time.Duration {
	b.t.Helper()
	return time.Duration(b.Eval(`rig.heard[$1] ?? 0`, fmt.Sprint(ear, " ", hz)).(float64)) * time.Millisecond
}

// Sleep stops the page's scripts, as a locked phone does, and returns what wakes it.
func (b *Browser) Sleep() (wake func()) {
	b.t.Helper()
	b.Do("Debugger.enable", nil)
	b.Do("Debugger.pause", nil)
	return func() { b.Do("Debugger.disable", nil) }
}

// Count returns how many WebSocket messages of a type the page has "sent" or "received".
func (b *Browser) Count(direction, messageType string) int {
	b.t.Helper()
	return int(b.Eval(`rig.count($1, $2)`, direction, messageType).(float64))
}

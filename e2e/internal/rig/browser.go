package rig

import (
	"context"
	_ "embed" // ear.js
	"encoding/json"
	"fmt"
	"strings"
	"sync/atomic"
	"time"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
)

//go:embed ear.js
var ear string

// Browser is one user's page in Chromium, with cookies and storage of its own, and a tone for a microphone.
type Browser struct {
	// Stays makes the user answer no when a page asks before it is left.
	Stays atomic.Bool

	t         T
	ctx       context.Context
	process   *chromium
	killed    atomic.Bool
	questions atomic.Int32
}

// Questions returns how often a page has asked before it was left.
func (b *Browser) Questions() int { return int(b.questions.Load()) }

// Options changes how a Browser starts.
type Options struct {
	Hz     int    // of the microphone; a multiple of 100 from 400 to 1600
	Script string // runs in each page before the page's own
	Flags  map[string]any
	Sound  *Sound // its devices take the place of Chromium's fake ones, and of Hz
	Behind *Link  // on whose far side it runs
	// NewProcess puts the page in the ordinary window of a new Chromium, as Flags,
	// Sound and Behind do. Any other page is in an incognito window of a reused one.
	NewProcess bool
}

// Open signs a user in by the demo's link, and waits until they are online.
func (s *Server) Open(user string, options Options) *Browser {
	s.t.Helper()
	b := NewBrowser(s.t, options)
	b.Go(s.Link(user))
	b.Sees("Online")
	return b
}

// NewBrowser opens a blank page, which is closed with the test.
func NewBrowser(t T, options Options) *Browser {
	t.Helper()
	b := &Browser{t: t}
	if options.NewProcess || options.Flags != nil || options.Sound != nil || options.Behind != nil {
		b.process = startChromium(t, options)
		b.ctx = b.process.ctx
		t.Cleanup(b.process.stop)
	} else {
		b.process = takeChromium(t)
		b.ctx, _ = chromedp.NewContext(b.process.ctx, chromedp.WithNewBrowserContext()) // closeWindow cancels it
		t.Cleanup(b.closeWindow)
	}
	const unheardHz = 300 // lower than any tone that ear.js listens for
	if err := b.process.setMicrophone(max(options.Hz, unheardHz)); err != nil {
		t.Fatal(err)
	}
	if err := chromedp.Listen(b.ctx, b.handleEvent); err != nil {
		t.Fatal(err)
	}
	b.Do("Page.addScriptToEvaluateOnNewDocument", Params{"source": ear + options.Script})
	t.Cleanup(func() {
		// A failure may show in one page and have its cause in another.
		if t.Failed() && !b.killed.Load() {
			t.Logf("a page says at the end:\n%s", b.text())
		}
	})
	return b
}

// text returns what the page shows, on one line, for the report of a failure.
func (b *Browser) text() string {
	text, err := b.evaluate(`(rig.text() + (window.peek?.text ?? '')).replace(/\s*\n\s*/g, ' | ')`)
	if err != nil {
		return "nothing, as it does not answer: " + err.Error()
	}
	return fmt.Sprint(text)
}

func (b *Browser) handleEvent(event any) {
	switch event := event.(type) {
	case *runtime.EventExceptionThrown:
		b.t.Errorf("the page threw: %v", event.ExceptionDetails)
	case *page.EventJavascriptDialogOpening:
		b.questions.Add(1)
		go b.try("Page.handleJavaScriptDialog", Params{"accept": !b.Stays.Load()}) //nolint:errcheck // the browser may be gone
	}
}

// closeWindow closes the incognito window, and leaves its process for the next test if nothing is wrong with it.
func (b *Browser) closeWindow() {
	if b.killed.Load() || b.t.Failed() {
		b.process.stop()
		return
	}
	if err := chromedp.Cancel(b.ctx); err != nil {
		b.t.Logf("Chromium is not reused, as its window did not close: %v", err)
		b.process.stop()
		return
	}
	b.process.keepForReuse()
}

// Kill ends the browser without warning.
func (b *Browser) Kill() {
	b.killed.Store(true)
	b.process.kill()
}

// Allow grants every site these permissions, by their names in DevTools, and denies it the others.
func (b *Browser) Allow(permissions ...string) {
	b.t.Helper()
	params := Params{"permissions": permissions}
	if id := chromedp.FromContext(b.ctx).BrowserContextID; id != "" {
		params["browserContextId"] = id
	}
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	grant := cdp.Command[Params, map[string]any]{Method: "Browser.grantPermissions"}
	if _, err := cdp.Call(ctx, chromedp.FromContext(b.ctx).Browser, grant, params); err != nil {
		b.t.Fatal(err)
	}
}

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
	givesTrue := func() bool {
		value, err = b.evaluate(script, args...)
		return value == true
	}
	if !eventually(givesTrue) {
		b.t.Fatalf("gave up waiting for %s with %q: it gives %v, %v. The page says:\n%s", script, args, value, err, b.text())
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

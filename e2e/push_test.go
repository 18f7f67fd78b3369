package e2e

import (
	"net"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/talkburst/talkburst/e2e/internal/page"
	"github.com/talkburst/talkburst/e2e/internal/rig"
)

const (
	notifyMe = "Notify me while the app is closed or locked"
	// shownNotifications lists them without the marks that isolate names.
	shownNotifications = `navigator.serviceWorker.ready.then((r) => r.getNotifications()).then((all) =>
		all.map((n) => n.title + ': ' + n.body + ' > ' + n.data.replace(location.origin, '')).join('\n').replace(/[\u2068\u2069]/g, ''))`
)

func ask(t *testing.T, p *page.Page, fields page.Fields) {
	t.Helper()
	_, err := p.Ask(t.Context(), fields)
	must(t, err)
}

// subscribeAndLeave gives a user a subscription, and no page.
func subscribeAndLeave(t *testing.T, s *rig.Server, service *pushService, user, endpoint string) {
	p := openPage(t, s, user)
	ask(t, p, page.Fields{"type": "push-subscribe", "endpoint": endpoint, "p256dh": service.p256dh(), "auth": service.auth()})
	p.Close()
}

func notificationStatus(t *testing.T, s *rig.Server, want string) {
	t.Helper()
	rig.Until(t, "the status says "+want, func() bool { return strings.Contains(s.Run("notifications", "status"), want) })
}

// deliver hands a payload to the browser's real service worker, and waits for its notification.
func deliver(t *testing.T, b *rig.Browser, payload, want string) {
	b.Do("ServiceWorker.enable", nil)
	// Chromium forgets a notification if it is asked for its list while that one is being shown. So the
	// list is read when the worker has had time, and the payload, which replaces itself, is delivered until it is there.
	rig.Until(t, "a notification says "+want, func() bool {
		b.Do("ServiceWorker.deliverPushMessage", rig.Params{"origin": b.Eval(`location.origin`), "registrationId": "0", "data": payload})
		shown := b.Eval(`new Promise((resolve) => setTimeout(resolve, 300)).then(() => ` + shownNotifications + `)`).(string)
		return slices.Contains(strings.Split(shown, "\n"), want)
	})
}

func TestALockedPhoneIsNotifiedOfAMessageAndACallUntilAnotherUserSignsIn(t *testing.T) {
	t.Parallel()
	service := newPushService(t)
	s := service.demo()
	ann := s.Open("unit-1", rig.Options{NewProcess: true, Script: service.script("ann")})
	ann.Click("Settings")
	ann.Until(`rig.received.some((m) => m.includes('"key":""')) && !rig.text().includes('Notify me')`)
	ann.Click("Done")

	admin := rig.NewBrowser(t, rig.Options{})
	admin.Go(s.Link("admin"))
	admin.Click("Notifications")
	admin.Type("Contact address", "radio")
	admin.Click("Turn on")
	admin.Sees("the contact must be an e-mail address")
	admin.Type("Contact address", pushContact)
	admin.Click("Turn on")
	admin.Sees("Notifications are on.")
	admin.Sees("Notifications are now on, with the contact")
	admin.Screenshot("admin-notifications-on")
	admin.Click("Audit log")
	admin.Sees("web-push-on")

	ann.Allow("audioCapture")
	ann.Click("Settings")
	ann.Click(notifyMe)
	ann.Sees("Notifications are not allowed.")
	inspect(t, ann, "app-notifications-refused", phone)
	ann.Allow("audioCapture", "notifications")
	ann.Click(notifyMe)
	notificationStatus(t, s, "(1): unit-1")
	ann.Click("Done")

	// A page that responds gets the message itself. The page's next answers show that the server has seen so.
	bob := openPage(t, s, "unit-2")
	ask(t, bob, page.Fields{"type": "text", "to": "unit-1", "text": "While awake"})
	ann.Sees("While awake")
	ann.Until(`rig.count('sent', 'alive') >= $1`, ann.Count("sent", "alive")+2)

	wake := ann.Sleep() // its socket stays open
	ask(t, bob, page.Fields{"type": "text", "to": "unit-1", "text": hostile})
	header, message := service.take("ann", 1)
	if header.Get("Urgency") != "normal" || len(header.Get("TTL")) != 4 {
		t.Errorf("a message has the headers %v", header)
	}
	if _, err := bob.Ask(t.Context(), page.Fields{"type": "call", "users": []string{"unit-1"}}); err == nil {
		t.Error("a private call to a locked phone succeeded")
	}
	header, call := service.take("ann", 2)
	if header.Get("Urgency") != "high" || header.Get("TTL") > "60" || len(header.Get("TTL")) != 2 || len(header.Get("Topic")) != 32 {
		t.Errorf("a call has the headers %v", header)
	}
	wake()
	deliver(t, ann, message, "unit-2 wrote to you: "+hostile+" > /?as=unit-1")
	deliver(t, ann, call, "unit-2 called you: Open Talkburst to call back. > /?as=unit-1")

	// The next user signs in without signing the last one out.
	ann.Go(s.URL + "sign-in")
	ann.Type("User name", "unit-3")
	ann.Type("Password", rig.Password)
	ann.Click("Sign in")
	ann.Sees("unit-3")
	notificationStatus(t, s, "(0)")
	ann.Until(shownNotifications + `.then((text) => text === '' && !localStorage.pushKey)`)

	ann.Click("Settings")
	ann.Click(notifyMe)
	notificationStatus(t, s, "(1): unit-3")
	deliver(t, ann, "not JSON", "Talkburst: Open Talkburst to see what is new. > /")
	ann.Click("Sign out")
	ann.Sees("unit-3")
	ann.Until(`location.pathname === '/sign-out'`)
	ann.Click("Sign out")
	ann.Sees("Password")
	notificationStatus(t, s, "(0)")
	ann.Until(shownNotifications + `.then((text) => text === '')`)
	if n := service.count("ann"); n != 2 {
		t.Errorf("there were %d pushes, want 2", n)
	}
}

func TestNotificationsKeepToAliasesAndToWhoMayRead(t *testing.T) {
	t.Parallel()
	service := newPushService(t)
	s := service.demo()
	s.Run("notifications", "on", pushContact)
	desk := s.Open("dispatch-1", rig.Options{NewProcess: true, Script: service.script("desk")})
	desk.Allow("audioCapture", "notifications")
	desk.Click("Settings")
	desk.Click("Notify me while Talkburst is closed or asleep")
	notificationStatus(t, s, "(1): dispatch-1")
	inspect(t, desk, "console-notifications", laptop)
	desk.Go(s.URL + "healthz")
	subscribeAndLeave(t, s, service, "unit-2", service.URL+"/bob")

	ann := openPage(t, s, "unit-1")
	if _, err := ann.Ask(t.Context(), page.Fields{"type": "call", "group": "fleet", "anonymous": true}); err == nil {
		t.Error("a call to an absent dispatcher succeeded")
	}
	_, call := service.take("desk", 1)
	if strings.Contains(call, "unit-1") {
		t.Errorf("the push names an anonymous caller: %s", call)
	}
	deliver(t, desk, call, "Anonymous-1 called the dispatcher of fleet: Open the console to call back. > /console?as=dispatch-1")

	ask(t, ann, page.Fields{"type": "text", "to": "fleet", "text": "For dispatchers"})
	_, message := service.take("desk", 2)
	deliver(t, desk, message, "unit-1 wrote to fleet: For dispatchers > /console?as=dispatch-1")
	for range 2 { // a device repeats its emergency
		ask(t, ann, page.Fields{"type": "emergency", "group": "fleet"})
	}
	_, emergency := service.take("desk", 3)
	deliver(t, desk, emergency, "EMERGENCY: unit-1: Raised in fleet. Open the console. > /console?as=dispatch-1")

	// The other member's first push is for the first thing that concerns him.
	callFleet(s)
	if _, call := service.take("bob", 1); !strings.Contains(call, "dispatch-1\u2069 called \u2068fleet") {
		t.Errorf("the member was sent %s", call)
	}
	if desk, bob := service.count("desk"), service.count("bob"); desk != 3 || bob != 1 {
		t.Errorf("the dispatcher had %d pushes and the member %d, want 3 and 1", desk, bob)
	}
}

func TestAnEndpointCannotLeadToTheServersOwnNetwork(t *testing.T) {
	t.Parallel()
	private, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer private.Close()
	var reached atomic.Bool
	go func() {
		if conn, err := private.Accept(); err == nil {
			reached.Store(true)
			conn.Close()
		}
	}()
	_, port, _ := net.SplitHostPort(private.Addr().String())
	service := newPushService(t)
	s := service.demo("HTTPS_PROXY=http://"+private.Addr().String(), "NO_PROXY=", "no_proxy=")
	s.Run("notifications", "on", pushContact)
	bob := openPage(t, s, "unit-2")
	write := func(to string) { ask(t, bob, page.Fields{"type": "text", "to": to, "text": "Hello"}) }

	_, err = bob.Ask(t.Context(), page.Fields{"type": "push-subscribe", "endpoint": "https://127.0.0.1:" + port, "p256dh": service.p256dh(), "auth": service.auth()})
	if err == nil || !strings.Contains(err.Error(), "not a public address") {
		t.Errorf("a loopback endpoint gave %v", err)
	}
	subscribeAndLeave(t, s, service, "unit-3", "https://localhost:"+port+"/secret")
	write("unit-3")
	notificationStatus(t, s, "is not a public address")

	subscribeAndLeave(t, s, service, "unit-4", service.URL+"/secret")
	service.answerWith(http.RedirectHandler(service.URL+"/elsewhere", http.StatusTemporaryRedirect).ServeHTTP)
	write("unit-4")
	notificationStatus(t, s, "answered 307")
	service.answerWith(func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(http.StatusGone)
		for endless := make([]byte, 4096); ; {
			if _, err := w.Write(endless); err != nil {
				return
			}
		}
	})
	write("unit-4")
	notificationStatus(t, s, "(1): unit-3")

	admin := rig.NewBrowser(t, rig.Options{})
	notificationStatus(t, s, "was removed")
	admin.Go(s.Link("admin"))
	admin.Click("Notifications")
	admin.Sees("the push service answered 307")
	inspect(t, admin, "admin-notifications", laptop, phone)
	s.Prints(t, "a notification was not delivered")
	if reached.Load() || service.count("elsewhere") > 0 || strings.Contains(s.Output(), "/secret") {
		t.Error("a private address was reached, a redirect was followed, or an endpoint was logged")
	}
}

func TestABrowserThatCannotBeNotifiedIsToldWhy(t *testing.T) {
	t.Parallel()
	s := rig.Demo(t)
	s.Run("notifications", "on", pushContact)
	b := s.Open("unit-1", rig.Options{Script: `delete window.PushManager;`})
	b.Click("Settings")
	b.Click(notifyMe)
	b.Sees("This browser cannot get notifications")
	b.Eval(`navigator.standalone = false`)
	b.Click(notifyMe)
	b.Sees("only an app on the Home Screen can get notifications")
	b.Until(`!document.querySelector('[data-part=notify]').checked`)
}

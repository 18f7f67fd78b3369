package talkburst_test

import (
	"database/sql"
	"net/http"
	"net/url"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"github.com/talkburst/talkburst"
	"github.com/talkburst/talkburst/store"
)

const day = 24 * time.Hour

// signIns reaches into a server's database, to make its sign-ins old.
type signIns struct{ db *sql.DB }

func signInsIn(t *testing.T, data string) signIns {
	t.Helper()
	db, err := sql.Open("sqlite3", filepath.Join(data, "talkburst.db")+"?_busy_timeout=20000")
	must(t, err)
	t.Cleanup(func() { must(t, db.Close()) })
	return signIns{db}
}

func (s signIns) endIn(t *testing.T, left time.Duration) time.Time {
	t.Helper()
	ends := time.Now().Add(left).UnixMilli()
	_, err := s.db.ExecContext(t.Context(), `UPDATE tokens SET expires = ? WHERE purpose = 'signed-in'`, ends)
	must(t, err)
	return time.UnixMilli(ends)
}

func (s signIns) end(t *testing.T, user string) time.Time {
	t.Helper()
	var expires int64
	must(t, s.db.QueryRowContext(t.Context(), `SELECT max(expires) FROM tokens WHERE purpose = 'signed-in' AND user_name = ?`, user).Scan(&expires))
	return time.UnixMilli(expires)
}

func (s signIns) awaitExtension(t *testing.T, user string) {
	t.Helper()
	limit := time.Now().Add(patience)
	for poll := time.Tick(10 * time.Millisecond); time.Until(s.end(t, user)) < 29*day; <-poll {
		if time.Now().After(limit) {
			t.Fatalf("the sign-in of %s still ends at %v", user, s.end(t, user))
		}
	}
}

func keepsCookie(t *testing.T, header http.Header, name string) {
	t.Helper()
	for _, cookie := range (&http.Response{Header: header}).Cookies() {
		if cookie.Name == name && time.Duration(cookie.MaxAge)*time.Second > 365*day {
			return
		}
	}
	t.Errorf("the cookie %s is not kept for a year by %q", name, header.Values("Set-Cookie"))
}

func TestUseExtendsASignInByPasswordOrLink(t *testing.T) {
	data := t.TempDir()
	s := start(t, func(c *talkburst.Config) { c.Data = data })
	stored := signInsIn(t, data)
	byPassword, byLink := s.browser(t, nobody), s.browser(t, nobody)
	byPassword.post(t, "/sign-in", "user=unit-1&password="+url.QueryEscape(password)).leadsTo(t, "/")
	link, err := s.Store().NewLink(t.Context(), "unit-2")
	must(t, err)
	byLink.post(t, "/link", "token="+link).leadsTo(t, "/")

	for user, b := range map[string]*browser{"unit-1": byPassword, "unit-2": byLink} {
		stored.endIn(t, time.Hour)
		b.get(t, "/").is(t, http.StatusOK, "")
		stored.awaitExtension(t, user)
		stored.endIn(t, time.Hour)
		b.connect(t)
		stored.awaitExtension(t, user)
	}

	stored.endIn(t, -time.Second)
	if byPassword.signedIn(t) || byLink.signedIn(t) {
		t.Error("use brought back a sign-in that had ended")
	}
}

func TestTheCookiesOfAPageThatStaysOpenAreKept(t *testing.T) {
	b := start(t).browser(t, "dispatch-1")
	page := b.get(t, "/console")
	keepsCookie(t, page.header, "talkburst")
	keepsCookie(t, page.header, "talkburst-form")

	dialer := websocket.Dialer{Jar: b.client.Jar, HandshakeTimeout: patience}
	conn, handshake, err := dialer.DialContext(t.Context(), "ws"+strings.TrimPrefix(b.url, "http")+"/ws", http.Header{"Origin": {b.url}})
	must(t, err)
	defer conn.Close()
	defer handshake.Body.Close()
	keepsCookie(t, handshake.Header, "talkburst")
	b.post(t, "/sign-out", "").leadsTo(t, "/sign-in")
}

func TestASignInAtTheProviderIsAnnouncedADayAheadAndEndsOnTime(t *testing.T) {
	data := t.TempDir()
	s := federate(t, "", func(c *talkburst.Config) { c.Data = data })
	stored, b := signInsIn(t, data), s.browser(t, nobody)
	b.get(t, s.leave(t, b, employee("1", "maria", "drivers"))).leadsTo(t, "/")
	// announcement returns the end that a page is told of, and how long before that end it is told.
	announcement := func(ws socket) (time.Time, time.Duration) {
		must(t, ws.SetReadDeadline(time.Now().Add(patience)))
		var m struct {
			Type string
			Ends time.Time
		}
		for m.Type != "sign-in-ending" {
			must(t, ws.ReadJSON(&m))
		}
		return m.Ends, time.Until(m.Ends)
	}

	ends := stored.endIn(t, day+2*time.Second)
	b.get(t, "/").is(t, http.StatusOK, "")
	if told, ahead := announcement(b.connect(t)); !told.Equal(ends) || ahead > day {
		t.Errorf("the page was told of an end at %v, %v ahead; want %v, a day ahead", told, ahead, ends)
	}
	if got := stored.end(t, "maria"); !got.Equal(ends) {
		t.Errorf("use moved the end from %v to %v", ends, got)
	}

	ends = stored.endIn(t, 3*time.Second)
	b.connect(t).await(t, "goodbye").fails(t, "token-expired", "sign-in has expired")
	if time.Now().Before(ends) || b.signedIn(t) {
		t.Errorf("the sign-in did not end at %v", ends)
	}
}

func TestTheProviderMustAskWhoIsAtTheDeskAfterASignOut(t *testing.T) {
	s := federate(t, "")
	b := s.browser(t, nobody)
	b.get(t, s.leave(t, b, employee("1", "maria", "drivers"))).leadsTo(t, "/")
	b.post(t, "/sign-out", "").leadsTo(t, "/sign-in")
	there, err := url.Parse(b.get(t, "/oidc/start").header.Get("Location"))
	must(t, err)
	equal(t, "the prompt", there.Query().Get("prompt"), "login")
}

func TestTheSignInPageTakesAPastedLinkOnce(t *testing.T) {
	s := start(t)
	token, err := s.Store().NewLink(t.Context(), "unit-2")
	must(t, err)
	link := s.web.URL + "/link?token=" + token
	paste := func(b *browser, text string) response {
		form := b.get(t, "/sign-in").form(t, "/pasted-link")
		form.Set("link", text)
		return b.post(t, "/pasted-link", form.Encode())
	}

	b := s.browser(t, nobody)
	for _, text := range []string{"", "hello", s.web.URL + "/link?token=", s.web.URL + "/setup?token=" + token} {
		paste(b, text).is(t, http.StatusBadRequest, "not a sign-in link")
	}
	paste(b, link[:len(link)-1]).is(t, http.StatusUnauthorized, "has been used, or has expired")
	paste(b, " Your link: <"+link+">.").leadsTo(t, "/")
	b.get(t, "/sign-out").is(t, http.StatusOK, "unit-2")

	next := s.browser(t, nobody)
	paste(next, link).is(t, http.StatusUnauthorized, "has been used, or has expired")
	if next.signedIn(t) {
		t.Error("the link worked twice")
	}
	token, err = s.Store().IssueToken(t.Context(), store.DemoLink, "dispatch-1", time.Hour)
	must(t, err)
	paste(next, s.web.URL+"/demo-link?token="+token).leadsTo(t, "/console")
}

package console_test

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
	"github.com/talkburst/talkburst/internal/servertest"
	"github.com/talkburst/talkburst/store"
)

const day = 24 * time.Hour

// signIns reaches into a server's database, to make its sign-ins old.
type signIns struct{ db *sql.DB }

func signInsIn(t *testing.T, data string) signIns {
	t.Helper()
	db, err := sql.Open("sqlite3", filepath.Join(data, "talkburst.db")+"?_busy_timeout=20000")
	servertest.Must(t, err)
	t.Cleanup(func() { servertest.Must(t, db.Close()) })
	return signIns{db}
}

func (s signIns) endIn(t *testing.T, left time.Duration) time.Time {
	t.Helper()
	ends := time.Now().Add(left).UnixMilli()
	_, err := s.db.ExecContext(t.Context(), `UPDATE tokens SET expires = ? WHERE purpose = 'signed-in'`, ends)
	servertest.Must(t, err)
	return time.UnixMilli(ends)
}

func (s signIns) end(t *testing.T, user string) time.Time {
	t.Helper()
	var expires int64
	servertest.Must(t, s.db.QueryRowContext(t.Context(), `SELECT max(expires) FROM tokens WHERE purpose = 'signed-in' AND user_name = ?`, user).Scan(&expires))
	return time.UnixMilli(expires)
}

func (s signIns) awaitExtension(t *testing.T, user string) {
	t.Helper()
	limit := time.Now().Add(servertest.Patience)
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
	s := servertest.Start(t, func(c *talkburst.Config) { c.Data = data })
	stored := signInsIn(t, data)
	byPassword, byLink := s.Browser(t, servertest.Nobody), s.Browser(t, servertest.Nobody)
	byPassword.Post(t, "/sign-in", "user=unit-1&password="+url.QueryEscape(servertest.Password)).LeadsTo(t, "/")
	link, err := s.Store().NewLink(t.Context(), "unit-2")
	servertest.Must(t, err)
	byLink.Post(t, "/link", "token="+link).LeadsTo(t, "/")

	for user, b := range map[string]*servertest.Browser{"unit-1": byPassword, "unit-2": byLink} {
		stored.endIn(t, time.Hour)
		b.Get(t, "/").Is(t, http.StatusOK, "")
		stored.awaitExtension(t, user)
		stored.endIn(t, time.Hour)
		b.Connect(t)
		stored.awaitExtension(t, user)
	}

	stored.endIn(t, -time.Second)
	if byPassword.SignedIn(t) || byLink.SignedIn(t) {
		t.Error("use brought back a sign-in that had ended")
	}
}

func TestTheCookiesOfAPageThatStaysOpenAreKept(t *testing.T) {
	b := servertest.Start(t).Browser(t, "dispatch-1")
	page := b.Get(t, "/console")
	keepsCookie(t, page.Header, "talkburst")
	keepsCookie(t, page.Header, "talkburst-form")

	dialer := websocket.Dialer{Jar: b.Client.Jar, HandshakeTimeout: servertest.Patience}
	conn, handshake, err := dialer.DialContext(t.Context(), "ws"+strings.TrimPrefix(b.URL, "http")+"/ws", http.Header{"Origin": {b.URL}})
	servertest.Must(t, err)
	defer conn.Close()
	defer handshake.Body.Close()
	keepsCookie(t, handshake.Header, "talkburst")
	b.Post(t, "/sign-out", "").LeadsTo(t, "/sign-in")
}

func TestASignInAtTheProviderIsAnnouncedADayAheadAndEndsOnTime(t *testing.T) {
	data := t.TempDir()
	s := federate(t, "", func(c *talkburst.Config) { c.Data = data })
	stored, b := signInsIn(t, data), s.Browser(t, servertest.Nobody)
	b.Get(t, s.leave(t, b, employee("1", "maria", "drivers"))).LeadsTo(t, "/")
	// announcement returns the end that a page is told of, and how long before that end it is told.
	announcement := func(ws servertest.Socket) (time.Time, time.Duration) {
		servertest.Must(t, ws.SetReadDeadline(time.Now().Add(servertest.Patience)))
		var m struct {
			Type string
			Ends time.Time
		}
		for m.Type != "sign-in-ending" {
			servertest.Must(t, ws.ReadJSON(&m))
		}
		return m.Ends, time.Until(m.Ends)
	}

	ends := stored.endIn(t, day+2*time.Second)
	b.Get(t, "/").Is(t, http.StatusOK, "")
	if told, ahead := announcement(b.Connect(t)); !told.Equal(ends) || ahead > day {
		t.Errorf("the page was told of an end at %v, %v ahead; want %v, a day ahead", told, ahead, ends)
	}
	if got := stored.end(t, "maria"); !got.Equal(ends) {
		t.Errorf("use moved the end from %v to %v", ends, got)
	}

	ends = stored.endIn(t, 3*time.Second)
	b.Connect(t).Await(t, "goodbye").Fails(t, "token-expired", "sign-in has expired")
	if time.Now().Before(ends) || b.SignedIn(t) {
		t.Errorf("the sign-in did not end at %v", ends)
	}
}

func TestTheProviderMustAskWhoIsAtTheDeskAfterASignOut(t *testing.T) {
	s := federate(t, "")
	b := s.Browser(t, servertest.Nobody)
	b.Get(t, s.leave(t, b, employee("1", "maria", "drivers"))).LeadsTo(t, "/")
	b.Post(t, "/sign-out", "").LeadsTo(t, "/sign-in")
	there, err := url.Parse(b.Get(t, "/oidc/start").Header.Get("Location"))
	servertest.Must(t, err)
	servertest.Equal(t, "the prompt", there.Query().Get("prompt"), "login")
}

func TestTheSignInPageTakesAPastedLinkOnce(t *testing.T) {
	s := servertest.Start(t)
	token, err := s.Store().NewLink(t.Context(), "unit-2")
	servertest.Must(t, err)
	link := s.Web.URL + "/link?token=" + token
	paste := func(b *servertest.Browser, text string) servertest.Response {
		form := b.Get(t, "/sign-in").Form(t, "/pasted-link")
		form.Set("link", text)
		return b.Post(t, "/pasted-link", form.Encode())
	}

	b := s.Browser(t, servertest.Nobody)
	for _, text := range []string{"", "hello", s.Web.URL + "/link?token=", s.Web.URL + "/setup?token=" + token} {
		paste(b, text).Is(t, http.StatusBadRequest, "not a sign-in link")
	}
	paste(b, link[:len(link)-1]).Is(t, http.StatusUnauthorized, "has been used, or has expired")
	paste(b, " Your link: <"+link+">.").LeadsTo(t, "/")
	b.Get(t, "/sign-out").Is(t, http.StatusOK, "unit-2")

	next := s.Browser(t, servertest.Nobody)
	paste(next, link).Is(t, http.StatusUnauthorized, "has been used, or has expired")
	if next.SignedIn(t) {
		t.Error("the link worked twice")
	}
	token, err = s.Store().IssueToken(t.Context(), store.DemoLink, "dispatch-1", time.Hour)
	servertest.Must(t, err)
	paste(next, s.Web.URL+"/demo-link?token="+token).LeadsTo(t, "/console")
}

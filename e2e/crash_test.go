package e2e

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/talkburst/talkburst/e2e/internal/page"
	"github.com/talkburst/talkburst/e2e/internal/rig"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

// confirmed is what a server has said that it has stored. Each field has one writer.
type confirmed struct {
	users               []string
	emergencies, expels int
	recordings          map[int64]bool
	bursts              int // that were over, listed or not
}

// load keeps a server writing until it dies.
func (c *confirmed) load(t *testing.T, s *rig.Server, key string, signIns map[string]string) (wait func()) {
	ctx := t.Context()
	pages := make(map[string]*page.Page)
	for user, signIn := range signIns {
		p, err := page.Open(ctx, page.Options{URL: s.URL, SignIn: signIn})
		must(t, err)
		pages[user] = p
	}
	var wg sync.WaitGroup
	repeat := func(count *int, step func() error) {
		wg.Go(func() {
			for step() == nil {
				*count++
			}
		})
	}
	repeat(new(int), func() error {
		name := fmt.Sprint("new-", rand.Int64())
		request, _ := http.NewRequest(http.MethodPost, s.URL+"api/v1/users", strings.NewReader(`{"id": "`+name+`"}`))
		request.Header = http.Header{"Authorization": {"Bearer " + key}, "Content-Type": {"application/json"}}
		response, err := http.DefaultClient.Do(request)
		if err != nil {
			return err
		}
		if response.Body.Close(); response.StatusCode != http.StatusCreated {
			t.Error("adding a user gives", response.Status)
			return context.Canceled
		}
		c.users = append(c.users, name)
		time.Sleep(20 * ms) // a pace, so that the directory stays small
		return nil
	})
	repeat(&c.emergencies, func() error {
		_, err := pages["unit-6"].Ask(ctx, page.Fields{"type": "emergency", "group": "yard"})
		return err
	})
	repeat(&c.expels, func() error {
		call, err := pages["unit-2"].Ask(ctx, page.Fields{"type": "call", "users": []string{"unit-3"}})
		if err == nil {
			_, err = pages["unit-2"].Ask(ctx, page.Fields{"type": "expel", "session": call.Session, "users": []string{"unit-3"}})
		}
		return err
	})
	talker := pages["admin"]
	_, listenerErr := pages["unit-6"].Ask(ctx, page.Fields{"type": "call", "group": "yard"})
	yard, err := talker.Ask(ctx, page.Fields{"type": "call", "group": "yard"})
	must(t, listenerErr, err)
	repeat(&c.bursts, func() error {
		log, err := talker.Ask(ctx, page.Fields{"type": "activity", "search": page.Fields{"kind": "burst", "unit": "admin"}})
		for _, entry := range log.Entries {
			c.recordings[entry.ID] = true
		}
		if err == nil {
			_, err = talker.Press(ctx, yard.Session)
		}
		for i := 0; i < 5 && err == nil; i++ {
			err = talker.Ear().Say([]byte{0xf8, 0xff, 0xfe})
		}
		if err == nil {
			err = talker.Release(ctx, yard.Session)
		}
		return err
	})
	return func() {
		wg.Wait()
		for _, p := range pages {
			p.Close()
		}
	}
}

// eachEntry visits the log of the group that the load uses.
func eachEntry(t *testing.T, db *store.Store, visit func(store.Entry)) {
	for before := int64(0); ; {
		entries, err := db.Activity(t.Context(), "dispatch-1", store.Search{Group: "yard", Before: before, Limit: 1000})
		if must(t, err); len(entries) == 0 {
			return
		}
		for _, e := range entries {
			visit(e)
			before = e.ID
		}
	}
}

func recorded(t *testing.T, s *rig.Server) (n int) {
	s.Store(func(db *store.Store) error {
		eachEntry(t, db, func(e store.Entry) { n += map[bool]int{true: 1}[e.Recorded] })
		return nil
	})
	return n
}

func (c *confirmed) check(t *testing.T, s *rig.Server) {
	if _, err := store.Inspect(t.Context(), s.Data); err != nil {
		t.Fatal("the database is damaged:", err)
	}
	s.Store(func(db *store.Store) error {
		for _, name := range c.users {
			if _, ok := db.Directory().Users[name]; !ok {
				t.Errorf("the user %s is lost", name)
			}
		}
		counts := make(map[string]int)
		eachEntry(t, db, func(e store.Entry) { counts[e.Kind]++ })
		for before := int64(0); ; {
			entries, err := db.AuditLog(t.Context(), before, 1000)
			if must(t, err); len(entries) == 0 {
				break
			}
			for _, e := range entries {
				before, counts[string(e.Action)] = e.ID, counts[string(e.Action)]+1
			}
		}
		active, err := db.Emergencies(t.Context())
		if counts[store.KindEmergency] < c.emergencies || len(active) < min(c.emergencies, 1) || counts[string(pocserver.AuditExpel)] < c.expels {
			t.Errorf("confirmed: %d emergencies and %d expels; stored: %v", c.emergencies, c.expels, counts)
		}
		for id := range c.recordings {
			if _, pcm, err := db.Recording(t.Context(), "dispatch-1", nil, id); err != nil || len(pcm) == 0 {
				t.Errorf("recording %d has %d samples: %v", id, len(pcm), err)
			}
		}
		return err
	})
}

// registerOnce returns the socket of a handset that never registers again.
func registerOnce(t *testing.T, s *rig.Server, user string) net.Conn {
	conn, err := net.Dial("udp", s.SIP.String())
	must(t, err)
	t.Cleanup(func() { conn.Close() })
	fmt.Fprintf(conn, "REGISTER sip:poc.example SIP/2.0\r\nVia: SIP/2.0/UDP %s;branch=z9hG4bK1\r\nFrom: <sip:%s@poc.example>;tag=1\r\nTo: <sip:%[2]s@poc.example>\r\n"+
		"P-Asserted-Identity: <sip:%[2]s@poc.example>\r\nCall-ID: 1\r\nCSeq: 1 REGISTER\r\nContact: <sip:%[2]s@%[1]s>\r\nContent-Length: 0\r\n\r\n", conn.LocalAddr(), user)
	nextStarting(t, conn, "SIP/2.0 200")
	return conn
}

func nextStarting(t *testing.T, conn net.Conn, start string) string {
	t.Helper()
	deadline, _ := rig.Context(t).Deadline()
	for buffer := make([]byte, 1<<16); ; {
		_ = conn.SetReadDeadline(deadline)
		n, err := conn.Read(buffer)
		if must(t, err); strings.HasPrefix(string(buffer[:n]), start) {
			return string(buffer[:n])
		}
	}
}

func crash(t *testing.T, rounds int) {
	s := rig.Demo(t, "-sip-trusted=127.0.0.1")
	key := strings.TrimSpace(s.Run("key", "add", "load"))
	signIns := make(map[string]string)
	for _, user := range []string{"unit-2", "unit-3", "admin", "unit-6"} {
		signIns[user] = s.SignIn(user)
	}
	phone, ann, desk := registerOnce(t, s, "unit-5"), s.Open("unit-1", rig.Options{}), callFleet(s)
	c, random, invitation := confirmed{recordings: make(map[int64]bool)}, rand.New(rand.NewPCG(1, uint64(rounds))), ""
	var cutShort int
	for round := range rounds + 1 {
		for earlier := invitation; invitation == earlier; { // the last server's repeats may still be waiting
			invitation = nextStarting(t, phone, "INVITE sip:unit-5@")
		}
		desk.Until(`rig.count('received', 'connect') > $1 && !rig.microphoneIsSent()`, round)
		ann.Until(`rig.count('received', 'connect') > $1`, round)
		desk.Sees("Nobody is talking")
		talk(t, desk, deskHz, ann)
		if round == rounds {
			break
		}
		wait, release := c.load(t, s, key, signIns), desk.Hold("Push to talk")
		time.Sleep(time.Duration(200+random.IntN(1500)) * ms) // the moment of the crash, and no wait for anything
		s.Kill()
		wait()
		c.check(t, s)
		s.Restart()
		rig.Until(t, "every burst that was over has its recording", func() bool { return recorded(t, s) >= c.bursts+cutShort })
		cutShort = recorded(t, s) - c.bursts // so that these cannot stand in for one lost later
		desk.Until(`rig.count('received', 'connect') > $1`, round+1)
		if desk.Sees("Nobody is talking"); desk.Eval(`rig.microphoneIsSent()`) == true {
			t.Fatal("the console came back keyed")
		}
		release()
	}
	t.Logf("%d crashes lost none of %d new users, %d emergencies, %d expels and %d finished bursts; with those cut short, %d are recorded",
		rounds, len(c.users), c.emergencies, c.expels, c.bursts, recorded(t, s))
	if min(len(c.users), c.emergencies, c.expels, c.bursts) == 0 {
		t.Error("part of the load never ran")
	}
}

// Not parallel: its load takes every core.
func TestACrashLosesNothingThatWasConfirmed(t *testing.T) { crash(t, 3) }

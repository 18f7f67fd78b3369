//go:build long

package e2e

import (
	"errors"
	"fmt"
	"net"
	"net/http"
	"sync"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"github.com/talkburst/talkburst/e2e/internal/page"
	"github.com/talkburst/talkburst/e2e/internal/rig"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/sip/handset"
	"github.com/talkburst/talkburst/store"
)

// crowded returns a server with so many more users, who are signed in. A call must stand on it to the end.
func crowded(t *testing.T, users int) (s *rig.Server, signIns []string, stillWorks func()) {
	s = plainDemo(t, 2<<30, "-sip-trusted=127.0.0.2")
	s.Edit(func(e *store.Edit) (err error) {
		for i := range users {
			err = errors.Join(err, e.PutAccount(store.Account{User: pocserver.User{Name: fmt.Sprint("u", i), Role: pocserver.RoleMember}}))
		}
		return err
	})
	s.Store(func(db *store.Store) error {
		for i := range users {
			signIn, err := db.IssueToken(t.Context(), store.SignedIn, fmt.Sprint("u", i), time.Hour)
			must(t, err)
			signIns = append(signIns, signIn)
		}
		return nil
	})
	rig.Until(t, "the server knows them", func() bool {
		return rawHTTP(t, s, "GET /ws HTTP/1.1\r\nCookie: talkburst="+signIns[users-1]+"\r\n", http.NoBody) == "204 "
	})
	unit7, unit8 := rig.Dial(t, s.Handset(handset.Config{User: "unit-7"}), "yard"), rig.Dial(t, s.Handset(handset.Config{User: "unit-8"}), "yard")
	return s, signIns, func() {
		whole(t, radioHz, unit7, unit8)
		t.Logf("the server ends with %d MB resident", s.Metric("process_resident_memory_bytes")/1e6)
	}
}

func TestLongTenTimesTooManyPages(t *testing.T) {
	const limit, each = 10_000, 8
	s, signIns, stillWorks := crowded(t, limit/each+1)
	var pages sync.WaitGroup
	t.Cleanup(pages.Wait)
	tally(t, "pages", 10*limit, map[string]int{"welcome": limit, "too-many-connections": 9 * limit}, func(i int) string {
		socket, response, err := websocket.DefaultDialer.Dial("ws://"+s.Host()+"/ws", http.Header{"Cookie": {"talkburst=" + signIns[min(i, limit)/each]}})
		must(t, err)
		response.Body.Close()
		var m page.Message
		if must(t, socket.WriteJSON(page.Fields{"type": "hello", "version": 1}), socket.ReadJSON(&m)); m.Error != nil {
			socket.Close()
			return m.Error.Code
		}
		t.Cleanup(func() { socket.Close() })
		pages.Go(func() {
			for m := (page.Message{}); socket.ReadJSON(&m) == nil; {
				if m.Type == "probe" {
					_ = socket.WriteJSON(page.Fields{"type": "alive"}) // a failure shows in the next read
				}
			}
		})
		return m.Type
	})
	stillWorks()
}

func TestLongTenTimesTooManySIPConnections(t *testing.T) {
	const limit, users = 8192, 20
	s, _, stillWorks := crowded(t, users)
	proxy := net.Dialer{LocalAddr: &net.TCPAddr{IP: net.IPv4(127, 0, 0, 2)}}
	tally(t, "SIP connections", 10*limit, map[string]int{"200": limit, "closed": 9 * limit}, func(i int) string {
		c, user := dialSIPFrom(t, s, proxy), fmt.Sprint("u", i%users)
		code := c.as(user, "REGISTER", user, "", "")
		if code != "200" {
			c.Close()
		}
		return code
	})
	stillWorks()
}

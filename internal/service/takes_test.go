package service

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/talkburst/talkburst/internal/sound/tone"
	"github.com/talkburst/talkburst/internal/sound/wav"
	"github.com/talkburst/talkburst/internal/take"
	"github.com/talkburst/talkburst/internal/take/taketest"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/store"
)

// scene is a dispatch call on the fake clock, as the history has it. Desk dispatches it, with standby, ann and bob in it.
// The group also has a dispatcher, relief, and a unit, cy, who are not in the call.
type scene struct {
	*testing.T
	db      *store.Store
	journal *store.Journal
	takes   *Takes
	group   pocserver.Group
	call    pocserver.Session
}

var everyone = []string{"ann", "bob", "cy", "desk", "relief", "standby"}

func (s *scene) Settings() pocserver.Settings     { return pocserver.DefaultSettings() }
func (s *scene) AwaitStorage(ctx context.Context) { s.must(s.journal.Sync(ctx)) }

func (s *scene) must(errs ...error) {
	s.Helper()
	if err := errors.Join(errs...); err != nil {
		s.Fatal(err)
	}
}

// play runs a test in a scene. adjust, unless it is nil, changes the call before it starts.
func play(t *testing.T, name string, adjust func(*pocserver.Session), test func(*scene)) {
	t.Run(name, func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			s := &scene{T: t, call: pocserver.Session{ID: "s-1", Kind: pocserver.Dispatch, Group: "fleet", Recorded: true}}
			var err error
			s.db, err = store.Open(t.TempDir())
			s.must(err)
			defer s.db.Close()
			s.journal = s.db.Journal(store.Retention{})
			defer s.journal.Close()
			s.takes = newTakes(s, s.db)
			if adjust != nil {
				adjust(&s.call)
			}
			s.begin()
			test(s)
		})
	})
}

func (s *scene) begin() {
	s.group = pocserver.Group{Name: "fleet", Kind: pocserver.Dispatch, Record: s.call.Recorded, Members: map[string]pocserver.Rights{
		"ann": {Anonymous: true}, "bob": {}, "cy": {}, "desk": {Dispatcher: true}, "relief": {Dispatcher: true}, "standby": {Dispatcher: true},
	}}
	for _, user := range everyone {
		account := store.Account{User: pocserver.User{Name: user, Role: pocserver.RoleMember}}
		s.must(s.db.Edit(s.Context(), func(e *store.Edit) error { return e.PutAccount(account) }))
	}
	s.saveGroup()
	s.event(pocserver.SessionStarted, "", "")
	for _, user := range []string{"desk", "standby", "ann", "bob"} {
		s.join(user)
	}
}

func (s *scene) saveGroup() {
	s.must(s.db.Edit(s.Context(), func(e *store.Edit) error { return e.PutGroup(s.group) }))
}

func (s *scene) setRights(user string, rights pocserver.Rights) {
	s.group.Members[user] = rights
	s.saveGroup()
}

func (s *scene) removeMember(user string) {
	delete(s.group.Members, user)
	s.saveGroup()
}

func (s *scene) event(what pocserver.EventType, who string, cause pocserver.Cause) {
	p := pocserver.ParticipantInfo{Identity: pocserver.Identity{ID: who, Name: strings.ToUpper(who)}, Dispatcher: who == "desk" && s.call.Group != ""}
	s.journal.Record(pocserver.Event{Type: what, Time: time.Now(), Session: s.call, Participant: p, Cause: cause})
}

// join and leave let five seconds pass.
func (s *scene) join(who string) {
	s.event(pocserver.ParticipantJoined, who, "")
	time.Sleep(5 * time.Second)
}

func (s *scene) leave(who string, cause pocserver.Cause) {
	s.event(pocserver.ParticipantLeft, who, cause)
	time.Sleep(5 * time.Second)
}

func (s *scene) end(cause pocserver.Cause) {
	for _, who := range []string{"desk", "standby", "ann", "bob"} {
		s.event(pocserver.ParticipantLeft, who, cause)
		time.Sleep(time.Millisecond)
	}
	s.event(pocserver.SessionEnded, "", cause)
	time.Sleep(5 * time.Second)
}

// handOver makes another participant the active dispatcher, and lets five seconds pass.
func (s *scene) handOver(from, to string) {
	for _, who := range []string{to, from} {
		p := pocserver.ParticipantInfo{Identity: pocserver.Identity{ID: who}, Dispatcher: who == to}
		s.journal.Record(pocserver.Event{Type: pocserver.ParticipantChanged, Time: time.Now(), Session: s.call, Participant: p})
	}
	time.Sleep(5 * time.Second)
}

// takeAlias has ann come back as anonymous-1.
func (s *scene) takeAlias() {
	s.leave("ann", pocserver.CauseLeft)
	subjects := []pocserver.AuditSubject{{User: "ann", Alias: "anonymous-1"}}
	s.journal.Audit(pocserver.AuditEntry{Action: pocserver.AuditAlias, Session: s.call.ID, Subjects: subjects})
	s.join("anonymous-1")
}

// speak returns a take of delayed speech, once that has been spoken.
func (s *scene) speak(who string) take.Take {
	t := take.Take{Session: s.call.ID, Who: who, Started: time.Now(), Length: time.Second, Delayed: true}
	time.Sleep(5 * time.Second)
	return t
}

// talk is a live burst of a second. Its sound arrives unless it is lost.
func (s *scene) talk(who string, lost bool) {
	tape := s.journal.Tape(pocserver.Burst{
		Session: s.call, Talker: pocserver.Identity{ID: who}, Started: time.Now(), Restricted: who != "desk", Record: s.call.Recorded,
	})
	if !lost {
		tape.Write(media.Packet{Format: media.Format{Codec: media.PCMU}, Payload: make([]byte, 8000)})
	}
	time.Sleep(time.Second)
	tape.Close()
	time.Sleep(time.Second)
}

func as(user string) Actor { return User(pocserver.User{Name: user}) }

func (s *scene) sendSound(a Actor, t take.Take, length time.Duration) (Receipt, error) {
	file := taketest.File(s, "A_OPUS", taketest.Encode(s, taketest.Tones(length, 700)))
	return s.takes.Send(s.Context(), a, t, func() ([]byte, error) { return file, nil })
}

func (s *scene) send(user string, t take.Take) Receipt {
	s.Helper()
	receipt, err := s.sendSound(as(user), t, t.Length)
	s.must(err)
	return receipt
}

func (s *scene) log() []store.Entry {
	entries, err := s.db.ReadLog(s.Context(), store.Reader{Everything: true}, store.Search{Limit: 100})
	s.must(err)
	return entries
}

func (s *scene) refuses(a Actor, t take.Take, cause string) {
	s.Helper()
	_, _, offerErr := s.takes.Offer(s.Context(), a, t)
	_, sendErr := s.sendSound(a, t, time.Second)
	for _, err := range []error{offerErr, sendErr} {
		if refusal, ok := errors.AsType[*pocserver.Error](err); !ok || !strings.Contains(refusal.Text, cause) {
			s.Errorf("got %v, want a refusal with %q", err, cause)
		}
	}
	if entries := s.log(); len(entries) > 0 {
		s.Errorf("the log has %+v", entries)
	}
}

// heardBy returns for how long an actor hears the tone of an entry. It is -1 if they cannot play it.
func (s *scene) heardBy(a Actor, id int64) time.Duration {
	_, file, err := NewActivity(s.db).Sound(s.Context(), a, id, take.Playback{FromMemory: true})
	if errors.Is(err, store.ErrNotFound) {
		return -1
	}
	s.must(err)
	pcm, err := wav.Decode(file, time.Hour)
	s.must(err)
	return tone.Duration(pcm, wav.Rate, 700)
}

// playedBy checks who can play an entry, with spaces between their names.
func (s *scene) playedBy(id int64, want string) {
	s.Helper()
	players := slices.DeleteFunc(slices.Clone(everyone), func(user string) bool { return s.heardBy(as(user), id) < 0 })
	if got := strings.Join(players, " "); got != want {
		s.Errorf("it can be played by %q, want %q", got, want)
	}
}

// reaches checks whose pages are told of a take.
func (s *scene) reaches(receipt Receipt, want string) {
	s.Helper()
	var told []string
	for _, user := range receipt.Listeners {
		if _, err := s.takes.Unheard(s.Context(), as(user), receipt.Entry); !errors.Is(err, store.ErrNotFound) {
			s.must(err)
			told = append(told, user)
		}
	}
	slices.Sort(told)
	if got := strings.Join(told, " "); got != want {
		s.Errorf("it reaches %q, want %q", got, want)
	}
}

func unrecorded(call *pocserver.Session) { call.Recorded = false }

func TestWhoHearsDelayedSpeech(t *testing.T) {
	play(t, "a unit's is for dispatchers, and has both times", nil, func(s *scene) {
		spoken := s.speak("ann")
		receipt := s.send("ann", spoken)
		s.reaches(receipt, "desk relief standby")
		s.playedBy(receipt.Entry, "ann desk relief standby")
		if e := s.log()[0]; !e.Time.Equal(spoken.Started) || !e.Received.Equal(time.Now()) || e.Ended.Sub(e.Time) != time.Second || e.Name != "ANN" {
			s.Errorf("the entry is %+v", e)
		}
	})
	play(t, "and so is a standby's", nil, func(s *scene) {
		s.reaches(s.send("standby", s.speak("standby")), "desk relief")
	})
	play(t, "a handover does not change who hears what was spoken before it", nil, func(s *scene) {
		ofStandby, ofDesk := s.speak("standby"), s.speak("desk")
		s.handOver("desk", "standby")
		s.reaches(s.send("standby", ofStandby), "desk relief")
		s.reaches(s.send("desk", ofDesk), "ann bob relief standby")
		s.reaches(s.send("standby", s.speak("standby")), "ann bob desk relief")
		asStandby := s.speak("desk")
		s.reaches(s.send("desk", s.speak("desk")), "relief standby")
		s.handOver("standby", "desk")
		s.reaches(s.send("desk", asStandby), "relief standby")
	})
	play(t, "a dispatcher who has been expelled does not get it", unrecorded, func(s *scene) {
		spoken := s.speak("ann")
		s.leave("standby", pocserver.CauseExpelled)
		receipt := s.send("ann", spoken)
		s.reaches(receipt, "desk relief")
		s.playedBy(receipt.Entry, "desk relief")
	})
	play(t, "a unit's is for the fleet too, if the fleet hears the fleet", nil, func(s *scene) {
		s.group.FleetHearsFleet = true
		s.saveGroup()
		s.reaches(s.send("ann", s.speak("ann")), "bob desk relief standby")
	})
	play(t, "the dispatcher's is for those who were in the call", nil, func(s *scene) {
		s.leave("ann", pocserver.CauseLeft)
		s.leave("bob", pocserver.CauseLostContact)
		spoken := s.speak("desk")
		s.join("cy")
		receipt := s.send("desk", spoken)
		s.reaches(receipt, "bob relief standby")
		s.playedBy(receipt.Entry, "bob desk relief standby")
	})
	play(t, "but not for those who have been expelled or removed since", nil, func(s *scene) {
		spoken := s.speak("desk")
		s.leave("ann", pocserver.CauseExpelled)
		s.removeMember("bob")
		receipt := s.send("desk", spoken)
		s.reaches(receipt, "relief standby")
		s.playedBy(receipt.Entry, "desk relief standby")
	})
	play(t, "after the call's end, it is for those who were there then", nil, func(s *scene) {
		s.leave("bob", pocserver.CauseLeft)
		s.end(pocserver.CauseDispatcherGone)
		s.reaches(s.send("desk", s.speak("desk")), "ann relief standby")
	})
	private := func(call *pocserver.Session) { *call = pocserver.Session{ID: "s-1", Kind: pocserver.AdHoc} }
	play(t, "a private call's is for its participants", private, func(s *scene) {
		s.takeAlias()
		receipt := s.send("bob", s.speak("bob"))
		s.reaches(receipt, "ann desk standby")
		s.playedBy(receipt.Entry, "ann desk standby")
	})
	play(t, "a token only takes away", nil, func(s *scene) {
		id := s.send("ann", s.speak("ann")).Entry
		for _, grant := range []store.Grant{{Rights: []string{store.RightTalk}}, {Rights: []string{store.RightDispatch}, Groups: []string{"crew"}}} {
			if _, err := s.takes.Unheard(s.Context(), Token("desk", grant), id); !errors.Is(err, store.ErrNotFound) {
				s.Errorf("a token with %+v gets %v", grant, err)
			}
		}
	})
}

func TestDelayedSpeechGoesUnderItsAlias(t *testing.T) {
	play(t, "though the user is back under their name", nil, func(s *scene) {
		s.takeAlias()
		s.leave("anonymous-1", pocserver.CauseLostContact)
		spoken := s.speak("anonymous-1")
		s.join("ann")
		s.reaches(s.send("ann", spoken), "desk relief standby")
		events, err := s.db.Events(s.Context(), 0, 100)
		s.must(err)
		want := pocserver.Identity{ID: "anonymous-1", Name: "ANONYMOUS-1", Address: "sip:anonymous-1@anonymous.invalid", Anonymous: true}
		if e, event := s.log()[0], events[len(events)-1]; e.Who != want.ID || e.Name != want.Name || event.Who != want {
			s.Errorf("the entry is %+v, and the event %+v", e, event)
		}
	})
}

func TestWhoMaySendDelayedSpeech(t *testing.T) {
	const notInCall = "not in that call"
	play(t, "someone who lost contact", nil, func(s *scene) {
		s.leave("ann", pocserver.CauseLostContact)
		time.Sleep(time.Hour)
		s.send("ann", s.speak("ann"))
	})
	play(t, "someone who has left since", nil, func(s *scene) {
		spoken := s.speak("ann")
		s.leave("ann", pocserver.CauseLeft)
		s.send("ann", spoken)
	})
	play(t, "not someone who had left", nil, func(s *scene) {
		s.leave("ann", pocserver.CauseLeft)
		s.refuses(as("ann"), s.speak("ann"), notInCall)
	})
	play(t, "not someone who joined later", nil, func(s *scene) {
		spoken := s.speak("cy")
		s.join("cy")
		s.refuses(as("cy"), spoken, notInCall)
	})
	play(t, "not under another's name or alias", nil, func(s *scene) {
		s.takeAlias()
		s.refuses(as("bob"), s.speak("desk"), notInCall)
		s.refuses(as("bob"), s.speak("anonymous-1"), notInCall)
	})
	play(t, "not someone who has been expelled since, under any name", nil, func(s *scene) {
		spoken := s.speak("ann")
		s.takeAlias()
		s.leave("anonymous-1", pocserver.CauseExpelled)
		s.refuses(as("ann"), spoken, "removed from the call")
	})
	play(t, "someone who was invited back, but only what they said after that", nil, func(s *scene) {
		s.leave("ann", pocserver.CauseExpelled)
		whileOut := s.speak("ann")
		s.join("ann")
		s.refuses(as("ann"), whileOut, "removed from the call")
		s.send("ann", s.speak("ann"))
	})
	play(t, "not someone who has lost a right", nil, func(s *scene) {
		s.takeAlias()
		s.setRights("ann", pocserver.Rights{})
		s.refuses(as("ann"), s.speak("anonymous-1"), "anonymous")
		s.setRights("bob", pocserver.Rights{ListenOnly: true})
		s.refuses(as("bob"), s.speak("bob"), "only listen")
		s.setRights("desk", pocserver.Rights{})
		s.refuses(as("desk"), s.speak("desk"), "no longer a dispatcher")
		s.removeMember("standby")
		s.refuses(as("standby"), s.speak("standby"), "no longer in that group")
	})
	play(t, "not a token that lacks a right", nil, func(s *scene) {
		s.takeAlias()
		talkOnly := store.Grant{Rights: []string{store.RightTalk}}
		s.refuses(Token("ann", talkOnly), s.speak("anonymous-1"), "token")
		s.refuses(Token("desk", talkOnly), s.speak("desk"), "token")
		s.refuses(Token("bob", store.Grant{Rights: []string{}}), s.speak("bob"), "token")
		s.refuses(Token("bob", store.Grant{Rights: talkOnly.Rights, Groups: []string{"crew"}}), s.speak("bob"), "token")
	})
	play(t, "not in an announcement", func(call *pocserver.Session) { call.Announcement = true }, func(s *scene) {
		s.refuses(as("ann"), s.speak("ann"), "only listen")
	})
	play(t, "not in another server's call", func(call *pocserver.Session) { call.Upstream = true }, func(s *scene) {
		s.refuses(as("ann"), s.speak("ann"), "Another server")
	})
	play(t, "not someone who is expelled during the upload", nil, func(s *scene) {
		_, err := s.takes.Send(s.Context(), as("ann"), s.speak("ann"), func() ([]byte, error) {
			s.leave("ann", pocserver.CauseExpelled)
			return taketest.File(s, "A_OPUS", taketest.Encode(s, taketest.Tones(time.Second, 700))), nil
		})
		if err == nil || len(s.log()) > 0 {
			s.Errorf("got %v, and the log has %+v", err, s.log())
		}
	})
}

func TestTheLimitsOfDelayedSpeech(t *testing.T) {
	play(t, "its time", nil, func(s *scene) {
		spoken := s.speak("ann")
		future := spoken
		future.Started = time.Now().Add(3 * time.Second)
		s.refuses(as("ann"), future, "in the future")
		time.Sleep(maxTakeAge)
		s.refuses(as("ann"), spoken, "24 hours")
	})
	play(t, "its time in a call that is not recorded", unrecorded, func(s *scene) {
		spoken := s.speak("ann")
		time.Sleep(take.MemoryTime)
		s.refuses(as("ann"), spoken, "five minutes")
	})
	play(t, "it is recorded after its call only while the group is", nil, func(s *scene) {
		inCall := s.speak("ann")
		s.end(pocserver.CauseDispatcherGone)
		first, second := s.speak("ann"), s.speak("ann")
		s.send("ann", first)
		s.group.Record = false
		s.saveGroup()
		s.send("ann", second)
		s.send("ann", inCall)
		log := s.log()
		if len(log) != 3 {
			s.Fatalf("the log has %+v", log)
		}
		for _, e := range log {
			if want := !e.Time.Equal(second.Started.Truncate(time.Millisecond)); e.Recorded != want {
				s.Errorf("recorded is %v for the speech of %v", e.Recorded, e.Time)
			}
		}
	})
	play(t, "its length", nil, func(s *scene) {
		receipt, err := s.sendSound(as("ann"), s.speak("ann"), 33*time.Second)
		s.must(err)
		if e := s.log()[0]; e.ID != receipt.Entry || e.Ended.Sub(e.Time) != 31*time.Second {
			s.Errorf("the entry is %+v", e)
		}
	})
	play(t, "a granted press of which nothing arrived ends where the floor was lost", nil, func(s *scene) {
		spoken := take.Take{Session: s.call.ID, Who: "ann", Started: time.Now(), Length: 2 * time.Second}
		s.talk("ann", true)
		receipt := s.send("ann", spoken)
		if heard := s.heardBy(as("desk"), receipt.Entry); !receipt.Delayed || heard < 950*time.Millisecond || heard > time.Second {
			s.Errorf("the dispatcher hears %v of %+v", heard, receipt)
		}
	})
	play(t, "it is stored once", nil, func(s *scene) {
		spoken := s.speak("ann")
		first, second := s.send("ann", spoken), s.send("ann", spoken)
		wanted, delayed, err := s.takes.Offer(s.Context(), as("ann"), spoken)
		if err != nil || wanted || !delayed || second.Entry != first.Entry || second.Listeners != nil || len(s.log()) != 1 {
			s.Errorf("the second time gave %+v, and the offer %v, %v, %v", second, wanted, delayed, err)
		}
	})
	play(t, "it cannot flood a call", nil, func(s *scene) {
		spoken := s.speak("ann")
		spoken.Length = 20 * time.Millisecond
		for range uploadBurst {
			s.send("ann", spoken)
		}
		if _, err := s.sendSound(as("ann"), spoken, spoken.Length); !errors.Is(err, ErrTooManyTakes) {
			s.Errorf("one more gave %v", err)
		}
		time.Sleep(uploadInterval)
		s.send("ann", spoken)
	})
}

// missed returns the talkers of the bursts that a user has missed, newest first.
func (s *scene) missed(user string, gap take.Gap) string {
	entries, err := s.takes.Missed(s.Context(), as(user), gap)
	s.must(err)
	var talkers []string
	for _, e := range entries {
		talkers = append(talkers, e.Who)
	}
	return strings.Join(talkers, " ")
}

func TestWhatAListenerHasMissed(t *testing.T) {
	play(t, "what overlaps the gap, and was for them to hear", nil, func(s *scene) {
		delayed := s.speak("standby")
		s.talk("desk", false)
		from := time.Now().Add(500 * time.Millisecond)
		s.talk("desk", false)
		s.leave("bob", pocserver.CauseLostContact)
		s.talk("ann", false)
		s.send("standby", delayed)
		to := time.Now().Add(500 * time.Millisecond)
		s.talk("desk", false)
		s.talk("desk", false)
		for user, want := range map[string]string{
			"bob": "desk desk", "ann": "desk desk", "cy": "", "desk": "standby ann", "standby": "desk ann desk", "relief": "standby",
		} {
			if got := s.missed(user, take.Gap{From: from, To: to}); got != want {
				s.Errorf("%s has missed %q, want %q", user, got, want)
			}
		}
		if got := s.missed("desk", take.Gap{From: from, To: to, DelayedOnly: true}); got != "standby" {
			s.Errorf("the delayed speech is from %q", got)
		}
	})
	play(t, "only they can play it, if it is not recorded", unrecorded, func(s *scene) {
		from := time.Now()
		s.talk("desk", false)
		s.playedBy(1, "")
		for _, user := range []string{"bob", "cy", "relief", "standby"} {
			s.missed(user, take.Gap{From: from, To: time.Now()})
		}
		s.playedBy(1, "bob standby")
		key := APIKey(store.Key{Name: "cad", Scopes: store.Scopes()})
		if s.heardBy(key, 1) >= 0 || s.heardBy(Overseer("standby", store.Grant{Rights: []string{store.RightDispatch}}), 1) >= 0 {
			s.Error("the REST API can play it")
		}
	})
	play(t, "and all its listeners can play delayed speech, for five minutes", unrecorded, func(s *scene) {
		id := s.send("ann", s.speak("ann")).Entry
		time.Sleep(take.MemoryTime - time.Second)
		s.playedBy(id, "desk relief standby")
		time.Sleep(2 * time.Second)
		s.playedBy(id, "")
	})
}

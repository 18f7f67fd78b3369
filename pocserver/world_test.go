package pocserver

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/talkburst/talkburst/internal/sound/tone"
	"github.com/talkburst/talkburst/pocserver/media"
	"github.com/talkburst/talkburst/pocserver/tbcp"
)

var pcmu = media.Format{Codec: media.PCMU}

// world is a server on a fake clock, with a scripted device for each user. Its
// bubble fails the test if any goroutine outlives the server.
type world struct {
	*testing.T
	*Server
	devices map[string]*device

	mu     sync.Mutex
	stream []Event
	log    []AuditEntry
}

func testDirectory() *Directory {
	d := &Directory{Users: map[string]User{}, Groups: map[string]Group{}}
	for _, name := range []string{"desk", "desk2", "ann", "bob", "cy", "outsider"} {
		d.Users[name] = User{Name: name, DisplayName: strings.ToUpper(name), Role: map[bool]Role{true: RoleDispatcher}[strings.HasPrefix(name, "desk")]}
	}
	group := func(name string, kind Kind, member Rights) {
		desk := member
		desk.Dispatcher = true
		d.Groups[name] = Group{Name: name, Kind: kind, Members: map[string]Rights{"desk": desk, "desk2": desk, "ann": member, "bob": member, "cy": member}}
	}
	group("fleet", Dispatch, Rights{Anonymous: true})
	group("secure", Dispatch, Rights{})
	group("crew", Prearranged, Rights{Anonymous: true})
	group("yard", Chat, Rights{Anonymous: true})
	return d
}

func inWorld(t *testing.T, test func(*world), adjust ...func(*Settings)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		settings := DefaultSettings()
		for _, f := range adjust {
			f(&settings)
		}
		w := &world{T: t, devices: map[string]*device{}}
		w.Server = New(settings, testDirectory(), w)
		defer w.Close()
		w.Subscribe(func(e Event) {
			w.mu.Lock()
			defer w.mu.Unlock()
			w.stream = append(w.stream, e)
		})
		for name := range w.Directory().Users {
			w.devices[name] = &device{user: name, terms: Terms{
				Formats: []media.Format{pcmu}, Queuing: true, MaxPriority: tbcp.PriorityPreemptive, Dispatcher: strings.HasPrefix(name, "desk"),
			}}
		}
		test(w)
	})
}

func (w *world) Audit(e AuditEntry) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.log = append(w.log, e)
}

func (w *world) Sync(context.Context) error { return nil }

func (w *world) wait(d time.Duration) {
	<-time.After(d)
	synctest.Wait()
}

func (w *world) online(users ...string) {
	for _, user := range users {
		w.Attach(user, w.devices[user])
	}
	synctest.Wait()
}

func (w *world) edit(group string, change func(*Group)) {
	d := &Directory{Users: w.Directory().Users, Groups: maps.Clone(w.Directory().Groups)}
	g := d.Groups[group]
	g.Members = maps.Clone(g.Members)
	if change(&g); g.Name == "" {
		delete(d.Groups, group)
	} else {
		d.Groups[group] = g
	}
	w.SetDirectory(d)
	synctest.Wait()
}

func (w *world) try(user string, call Call) (*leg, error) {
	d := w.devices[user]
	l := d.newLeg()
	call.From, call.Terms = user, d.terms
	_, err := w.Call(w.Context(), call, l)
	synctest.Wait()
	return l, err
}

func (w *world) call(user string, call Call) *leg {
	w.Helper()
	l, err := w.try(user, call)
	if err != nil {
		w.Fatalf("%s calling %+v: %v", user, call, err)
	}
	return l
}

// fleet starts an entire-group session with these units in it.
func (w *world) fleet(units ...string) *leg {
	w.Helper()
	w.online(units...)
	return w.call("desk", Call{Group: "fleet"})
}

func (w *world) leg(user string) *leg {
	w.Helper()
	d := w.devices[user]
	d.mu.Lock()
	defer d.mu.Unlock()
	if len(d.legs) == 0 {
		w.Fatalf("%s has had no call", user)
	}
	return d.legs[len(d.legs)-1]
}

func (w *world) expel(actor string, in *leg, target Target) error {
	_, err := w.Expel(w.Context(), actor, in.Session.ID, target)
	synctest.Wait()
	return err
}

func (w *world) is(err, want error) {
	w.Helper()
	if !errors.Is(err, want) {
		w.Errorf("got error %v, want %v", err, want)
	}
}

// roster checks who is in a session: the dispatcher has a *, and a status other than connected follows a colon.
func (w *world) roster(in *leg, want string) {
	w.Helper()
	info, _ := w.Session(in.Session.ID)
	var rows []string
	for _, p := range info.Participants {
		row := p.ID
		if p.Dispatcher {
			row += "*"
		}
		if p.Status != Connected {
			row += ":" + string(p.Status)
		}
		rows = append(rows, row)
	}
	slices.Sort(rows)
	if got := strings.Join(rows, " "); got != want {
		w.Errorf("roster is %q, want %q", got, want)
	}
}

func (w *world) ended(want Cause, users ...string) {
	w.Helper()
	synctest.Wait()
	for _, user := range users {
		if got := w.leg(user).cause(); got != want {
			w.Errorf("%s's call ended with %q, want %q", user, got, want)
		}
	}
}

func (w *world) invitations(user string, want int) {
	w.Helper()
	d := w.devices[user]
	d.mu.Lock()
	defer d.mu.Unlock()
	if len(d.invited) != want {
		w.Errorf("%s was invited %d times, want %d", user, len(d.invited), want)
	}
}

// device is an Endpoint that answers as it is told to.
type device struct {
	user  string
	terms Terms

	mu      sync.Mutex
	respond func(context.Context, Invitation) error // nil accepts at once
	invited []Invitation
	legs    []*leg
	texts   []Text
	dead    bool
}

func (d *device) responds(respond func(context.Context, Invitation) error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.respond = respond
}

func (d *device) refuses(err error) {
	d.responds(func(context.Context, Invitation) error { return err })
}

func (d *device) answersAfter(delay time.Duration, progress Progress) {
	d.responds(func(ctx context.Context, inv Invitation) error {
		inv.Progress(progress)
		select {
		case <-time.After(delay):
			return nil
		case <-ctx.Done():
			return ctx.Err()
		}
	})
}

func (d *device) setDead(dead bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.dead = dead
}

func (d *device) Invite(ctx context.Context, inv Invitation) (Answer, error) {
	d.mu.Lock()
	d.invited = append(d.invited, inv)
	respond, dead := d.respond, d.dead
	d.mu.Unlock()
	if dead {
		return Answer{}, ErrUnavailable
	}
	if respond != nil {
		if err := respond(ctx, inv); err != nil {
			return Answer{}, err
		}
	}
	return Answer{Leg: d.newLeg(), Terms: d.terms}, nil
}

func (d *device) Text(t Text) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.texts = append(d.texts, t)
}

func (d *device) newLeg() *leg {
	d.mu.Lock()
	defer d.mu.Unlock()
	l := &leg{device: d}
	d.legs = append(d.legs, l)
	return l
}

// leg records what a session sends, and panics if the Leg contract is broken.
type leg struct {
	*Participant
	device   *device
	messages []tbcp.Message
	packets  []media.Packet
	end      Cause
	seq      uint16
}

func (l *leg) locked(f func()) {
	l.device.mu.Lock()
	defer l.device.mu.Unlock()
	f()
}

func (l *leg) live(f func()) {
	l.locked(func() {
		if l.Participant == nil || l.end != "" {
			panic(fmt.Sprintf("%s's leg was used before Start or after End", l.device.user))
		}
		f()
	})
}

func (l *leg) Start(p *Participant)    { l.locked(func() { l.Participant = p }) }
func (l *leg) TBCP(m tbcp.Message)     { l.live(func() { l.messages = append(l.messages, m) }) }
func (l *leg) RTP(packet media.Packet) { l.live(func() { l.packets = append(l.packets, packet) }) }

func (l *leg) Probe() {
	l.live(func() {
		if !l.device.dead {
			l.Alive()
		}
	})
}

func (l *leg) End(cause Cause) {
	l.locked(func() {
		if l.end != "" || cause.Text() == "" {
			panic(fmt.Sprintf("%s's leg ended with %q, then %q", l.device.user, l.end, cause))
		}
		l.end = cause
	})
}

func (l *leg) cause() (cause Cause) {
	l.locked(func() { cause = l.end })
	return cause
}

func (l *leg) last() (m tbcp.Message) {
	synctest.Wait()
	l.locked(func() { m = l.messages[len(l.messages)-1] })
	return m
}

func (l *leg) press()   { l.Participant.TBCP(tbcp.Request{}) }
func (l *leg) release() { l.Participant.TBCP(tbcp.Release{IgnoreSeq: true}) }

// speak sends a tone in real time, whether or not the leg has the floor.
func (l *leg) speak(hz float64, d time.Duration) {
	encoder, _ := media.NewEncoder(pcmu, 8000)
	defer encoder.Close()
	for _, payload := range encoder.Encode(tone.Sine(hz, 8000, d)) {
		l.seq++
		l.Participant.RTP(media.Packet{Format: pcmu, SSRC: 7, Seq: l.seq, Timestamp: uint32(l.seq) * 160, Payload: payload})
		<-time.After(20 * time.Millisecond)
	}
	synctest.Wait()
}

func (l *leg) say(hz float64, d time.Duration) {
	l.press()
	l.speak(hz, d)
	l.release()
}

// heard checks for how long a tone came out of a user's decoders, in all their calls.
func (w *world) heard(user string, hz float64, want time.Duration) {
	w.Helper()
	var pcm []int16
	d := w.devices[user]
	d.mu.Lock()
	defer d.mu.Unlock()
	for _, l := range d.legs {
		for _, p := range l.packets {
			decoder, _ := media.NewDecoder(p.Format, 8000)
			samples, _ := decoder.Decode(p.Payload)
			decoder.Close()
			pcm = append(pcm, samples...)
		}
	}
	if got := tone.Duration(pcm, 8000, hz); got != want {
		w.Errorf("%s heard %v of %v Hz, want %v", user, got, hz, want)
	}
}

func isA[M tbcp.Message](w *world, l *leg) M {
	w.Helper()
	m, ok := l.last().(M)
	if !ok {
		w.Errorf("%s last got %#v, want a %T", l.device.user, l.last(), m)
	}
	return m
}

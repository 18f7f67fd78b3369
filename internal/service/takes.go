package service

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/talkburst/talkburst/internal/take"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

const (
	// maxMissed is the most bursts that a listener is given after one gap.
	maxMissed = 100
	// minAnnounced is how much a copy must add to a burst for its listeners to be told.
	minAnnounced = time.Second
	// talkLimitSlack is how far delayed speech may run over the talk limit, so that its last word is whole.
	talkLimitSlack = time.Second
)

// Refusals of a take that pass. The page should offer it again.
var (
	ErrBurstRunning = &pocserver.Error{Code: "try-later", Text: "The burst is not over, or is not stored yet."}
	ErrTooManyTakes = &pocserver.Error{Code: "try-later", Text: "Too much speech has been sent at once."}
)

// takeCore is what Takes needs of the sessions.
type takeCore interface {
	Settings() pocserver.Settings
	AwaitStorage(context.Context)
}

// Takes is the use cases of speech that was not heard live: the takes that
// talkers' pages send afterwards, and the bursts that listeners have missed.
type Takes struct {
	core takeCore
	db   *store.Store
	// turn is held while a take is decoded and stored. So uploads cannot take every
	// core from live speech, and a take that is sent twice at once is stored once.
	turn    chan struct{}
	uploads uploadLimits
}

func newTakes(core takeCore, db *store.Store) *Takes {
	return &Takes{core: core, db: db, turn: make(chan struct{}, 1)}
}

// Receipt says what has become of a take.
type Receipt struct {
	// Entry is the ID of the take's entry in the activity log, or 0.
	Entry   int64
	Delayed bool
	// Listeners are the users who may have to be told of the entry. Takes.Unheard decides for each.
	Listeners []string
}

// Offer says whether the server lacks any of a take, and whether the take is delayed speech.
func (ts *Takes) Offer(ctx context.Context, a Actor, t take.Take) (wanted, delayed bool, err error) {
	if err := a.May(SendTake); err != nil {
		return false, false, err
	}
	_, plan, err := ts.plan(ctx, a, t)
	if err != nil {
		return false, false, err
	}
	return plan.Need != take.NeedNothing, plan.Delayed || plan.Need == take.NeedDelayed, nil
}

// Send stores what the server lacks of a take. Sending a take again changes nothing.
// readFile is called only if the actor may send the take, and gives its WebM file.
func (ts *Takes) Send(ctx context.Context, a Actor, t take.Take, readFile func() ([]byte, error)) (Receipt, error) {
	if err := a.May(SendTake); err != nil {
		return Receipt{}, err
	}
	if _, _, err := ts.plan(ctx, a, t); err != nil {
		return Receipt{}, err
	}
	if !ts.uploads.begin(time.Now(), a.name) {
		return Receipt{}, ErrTooManyTakes
	}
	defer ts.uploads.end(a.name)
	file, err := readFile()
	if err != nil {
		return Receipt{}, err
	}
	select {
	case ts.turn <- struct{}{}:
		defer func() { <-ts.turn }()
	case <-ctx.Done():
		return Receipt{}, ctx.Err()
	}
	sound, err := take.Read(file)
	if err != nil {
		return Receipt{}, &pocserver.Error{Code: "bad-take", Text: fmt.Sprintf("The speech cannot be used, as %v.", err)}
	}
	// The upload may have taken minutes, so the rights are checked again.
	stay, plan, err := ts.plan(ctx, a, t)
	if err != nil {
		return Receipt{}, err
	}
	// Once the take is stored, its listeners must be told, even if its page has gone.
	ctx = context.WithoutCancel(ctx)
	switch plan.Need {
	case take.NeedCopy:
		return ts.addCopy(ctx, stay, plan, t, sound)
	case take.NeedDelayed:
		return ts.addDelayed(ctx, stay, plan, t, sound)
	}
	return Receipt{Entry: plan.Entry, Delayed: plan.Delayed}, nil
}

// plan checks that the actor may send a take, and finds out what the store lacks of it.
func (ts *Takes) plan(ctx context.Context, a Actor, t take.Take) (take.Stay, take.Plan, error) {
	ts.core.AwaitStorage(ctx) // so that the history has an expulsion that has just happened
	stay, err := ts.db.StayOf(ctx, a.name, t)
	if errors.Is(err, store.ErrNotFound) {
		return take.Stay{}, take.Plan{}, errNotInThatCall
	}
	if err != nil {
		return take.Stay{}, take.Plan{}, err
	}
	directory := ts.db.Directory()
	if err := checkSender(directory, a, stay); err != nil {
		return take.Stay{}, take.Plan{}, err
	}
	stay.Recorded = isRecorded(directory, stay, t)
	if err := checkTime(time.Now(), stay, t); err != nil {
		return take.Stay{}, take.Plan{}, err
	}
	plan, err := ts.db.PlanFor(ctx, t)
	if err != nil {
		return take.Stay{}, take.Plan{}, err
	}
	switch plan.Need {
	case take.NeedTime:
		err = ErrBurstRunning
	case take.NeedDelayed:
		err = checkDelayed(stay, t)
	}
	return stay, plan, err
}

func (ts *Takes) addCopy(ctx context.Context, stay take.Stay, plan take.Plan, t take.Take, sound take.Sound) (Receipt, error) {
	receipt := Receipt{Entry: plan.Entry}
	added, err := ts.db.AddCopy(ctx, plan.Entry, stay.Talker, t, sound)
	if err != nil || added < minAnnounced {
		return receipt, err
	}
	receipt.Listeners, err = ts.db.UsersOfCall(ctx, t.Session)
	return receipt, err
}

func (ts *Takes) addDelayed(ctx context.Context, stay take.Stay, plan take.Plan, t take.Take, sound take.Sound) (Receipt, error) {
	if limit := ts.core.Settings().Floor.TalkLimit; limit > 0 {
		sound = sound.Until(limit + talkLimitSlack)
	}
	if !plan.FloorLost.IsZero() {
		sound = sound.Until(plan.FloorLost.Sub(t.Started))
	}
	if len(sound) == 0 {
		return Receipt{}, forbidden("You had lost the floor when you spoke.")
	}
	listeners, err := ts.db.UsersOfCall(ctx, t.Session)
	if err != nil {
		return Receipt{}, err
	}
	group := ts.db.Directory().Groups[stay.Group]
	for user, rights := range group.Members {
		if rights.Dispatcher && !slices.Contains(listeners, user) {
			listeners = append(listeners, user)
		}
	}
	restricted := stay.Kind == pocserver.Dispatch && !group.FleetHearsFleet && !stay.Dispatcher
	id, err := ts.db.AddDelayed(ctx, stay, t, sound, restricted)
	if err != nil {
		return Receipt{}, err
	}
	return Receipt{Entry: id, Delayed: true, Listeners: listeners}, nil
}

// Unheard returns the entry of a Receipt, if the actor is to hear it. Otherwise it is store.ErrNotFound.
func (ts *Takes) Unheard(ctx context.Context, a Actor, id int64) (store.Entry, error) {
	if err := a.May(ListMissed); err != nil {
		return store.Entry{}, err
	}
	return ts.db.ReadUnheard(ctx, readerFor(ts.db.Directory(), a), id)
}

// Missed returns, newest first, the bursts that were for the actor to hear while their page was out of touch.
// It takes the page's word for when that was.
func (ts *Takes) Missed(ctx context.Context, a Actor, gap take.Gap) ([]store.Entry, error) {
	if err := a.May(ListMissed); err != nil {
		return nil, err
	}
	if gap.From.IsZero() || gap.To.Before(gap.From) {
		return nil, badRequest("A gap needs a start, and an end that is not before it.")
	}
	ts.core.AwaitStorage(ctx) // so that the log has a burst that has just ended
	return ts.db.ReadMissed(ctx, readerFor(ts.db.Directory(), a), gap, maxMissed)
}

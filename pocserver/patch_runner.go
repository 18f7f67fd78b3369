package pocserver

import "maps"

// patchRunner is a patch's goroutine. It chooses which burst crosses the patch, and
// carries its speech. It waits for sessions; they never wait for it.
type patchRunner struct {
	patch   *patch
	current *patchedBurst  // the burst that crosses, or nil
	guests  []*Participant // who speak it in the other sessions
}

func (r *patchRunner) run() {
	p := r.patch
	for range p.wake {
		p.mu.Lock()
		sessions := p.sessions
		talking := maps.Clone(p.talking)
		speech := p.speech
		p.speech = nil
		p.mu.Unlock()
		if len(sessions) < 2 {
			p.dissolve()
			return
		}
		before := r.current
		r.forward(speech) // the last words of one burst, before the floor moves on
		r.arbitrate(sessions, talking)
		if r.current != before {
			r.forward(speech) // the first words of the next
		}
	}
}

// forward gives the guests those packets that belong to the current burst.
func (r *patchRunner) forward(speech []patchedPacket) {
	for _, packet := range speech {
		if packet.burst != r.current {
			continue
		}
		for _, p := range r.guests {
			p.RTP(packet.Packet)
		}
	}
}

// arbitrate lets one talker through: the one who already is, unless another outranks them.
func (r *patchRunner) arbitrate(sessions []*localSession, talking map[*localSession]*patchedBurst) {
	var winner *patchedBurst
	if r.current != nil && talking[r.current.session] == r.current {
		winner = r.current
	}
	hasRival := false // who must be cut off, by seizing their session's floor again
	for _, s := range sessions {
		b := talking[s]
		switch {
		case b == nil:
		case winner == nil || b.rank > winner.rank:
			winner = b
		case b.user != winner.user:
			hasRival = true
		}
	}
	if winner == r.current && !hasRival {
		return
	}
	former := r.guests
	r.current = winner
	r.guests = nil
	if winner != nil {
		r.seizeAll(sessions, winner)
	}
	for _, p := range former { // only now, or someone in a queue would get the floor in between
		p.leaveAsGuest()
	}
}

// seizeAll gives a burst the floor of every session but its own.
func (r *patchRunner) seizeAll(sessions []*localSession, b *patchedBurst) {
	g := b.guest
	for _, s := range sessions {
		s.loop.do(func() {
			if s.patch != r.patch || s == b.session {
				return
			}
			if p := s.byUser[g.user]; p != nil && p.isTalking() {
				return // someone who talks to two of the groups at once is heard in both as it is
			}
			p := s.seize(g)
			r.guests = append(r.guests, p)
			g.hearingAlready = maps.Clone(g.hearingAlready) // p goes on reading the old map
			maps.Copy(g.hearingAlready, s.listenersOf(p))
		})
	}
}

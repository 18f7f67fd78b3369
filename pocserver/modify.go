package pocserver

import "slices"

// Modify takes a participant's new offer (clause 7.2.2.5), and returns what was
// agreed, with Streams in the order offered. Anyone may add a stream. Changing
// or removing one for everybody takes the originator or the dispatcher; others
// only drop out of it. An offer with nothing acceptable changes nothing.
func (p *Participant) Modify(offer Terms) (agreed Terms, err error) {
	err = ErrNotFound // if p has been removed
	p.do(func() {
		err = p.session.control.modify(p, offer)
		if err == nil {
			agreed = p.agreed()
		}
	})
	return agreed, err
}

// Accept reports a peer's answer to an offer that its leg made. After a failed
// offer there is nothing to report: the old terms hold.
func (p *Participant) Accept(answer Terms) {
	p.do(func() { p.session.control.setTerms(p, answer) })
}

// setMedia replaces p's terms, apart from those that say who they are.
func (p *Participant) setMedia(terms Terms) {
	terms.Anonymous = p.terms.Anonymous
	terms.Dispatcher = p.terms.Dispatcher
	terms.Box = p.terms.Box
	p.terms = terms
}

func (s *localSession) modify(p *Participant, offer Terms) error {
	hasStream := slices.ContainsFunc(offer.Streams, func(st Stream) bool { return s.streams.accepts(p, st) })
	if len(offer.Formats) == 0 && !hasStream {
		return ErrNoMedia
	}
	offer.Streams = s.streams.merge(p, offer.Streams)
	s.setTerms(p, offer)
	return nil
}

func (s *localSession) setTerms(p *Participant, terms Terms) {
	p.setMedia(terms)
	s.joinFloors(p)
	s.checkPolicy = true
	if !p.hasSpeech() && !slices.ContainsFunc(s.streams.all, p.hasStream) {
		s.remove(p, CauseNoMedia)
	}
}

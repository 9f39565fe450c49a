package bridge

import (
	"slices"
	"time"

	"github.com/railbridge/railbridge/sip"
)

// outcome is an outgoing leg's answer, or its end.
type outcome struct {
	leg    *leg
	callee *sip.Party // nil for an end
	cause  sip.Cause
}

// order asks for a destination to be called into the call of a leg, in the name of caller.
type order struct {
	*leg
	caller party
	to     destination
}

// dialOut does not wait: done is told who answered, or else why nobody did.
func (b *Bridge) dialOut(by order, done func(answerer *party, failure sip.Cause)) {
	r := by.call
	b.mu.Lock()
	defer b.mu.Unlock()
	if by.ended {
		go done(nil, abandoned)
		return
	}
	r.dials++
	r.hold()
	go func() {
		answerer, cause := b.hunt(by)
		done(answerer, cause)
		b.mu.Lock()
		defer b.mu.Unlock()
		r.dials--
		r.endIfLonely(cause)
		b.letGo(r)
	}()
}

// hunt goes on to the next stage only if the last could not say how things stand with the callee.
func (b *Bridge) hunt(by order) (answerer *party, cause sip.Cause) {
	cause = by.to.unreachable()
	giveUp := time.After(b.config.Calls.RingTime)
	for _, stage := range b.stages(by.to, by.caller) {
		if answerer, cause = b.ring(by, stage, giveUp); answerer != nil {
			return answerer, sip.Cause{Reason: "the other party hung up"}
		}
		congested := slices.Contains([]int{34, 46}, cause.Q850)
		if cause.Status != statusTimeout && cause.Status/100 != 5 && !congested {
			break
		}
	}
	return nil, passedBack(cause)
}

// ring calls all of a stage, and keeps the first who answers.
func (b *Bridge) ring(by order, stage []callee, giveUp <-chan time.Time) (answerer *party, cause sip.Cause) {
	outcomes := make(chan outcome, 2*len(stage)) // so that no leg ever waits
	var ringing []*leg
	for _, callee := range stage {
		if l, refusal := b.dial(by, callee, outcomes); l != nil {
			ringing = append(ringing, l)
		} else {
			cause = moreTelling(cause, refusal)
		}
	}
	stop := abandoned
	defer func() {
		for _, l := range ringing {
			l.Hangup(stop)
		}
	}()
	for len(ringing) > 0 && cause.Status < statusGlobal {
		select {
		case o := <-outcomes:
			if o.callee != nil && !b.take(o.leg, o.callee.Private) {
				continue
			}
			if ringing = slices.DeleteFunc(ringing, func(l *leg) bool { return l == o.leg }); o.callee != nil {
				stop = elsewhere
				return b.answerer(o), sip.Cause{}
			}
			cause = moreTelling(cause, o.cause)
		case <-giveUp:
			stop = noAnswer
			return nil, moreTelling(noAnswer, cause)
		case <-by.call.deserted:
			return nil, abandoned
		}
	}
	return nil, cause
}

func (b *Bridge) dial(by order, to callee, outcomes chan<- outcome) (*leg, sip.Cause) {
	l := b.newLeg(to.party, to.target.Addr(), false)
	l.call, l.outcomes = by.call, outcomes
	// A trunk's announcements and tones are heard before it answers, but not by a whole room.
	l.connected = to.trunk != nil && by.call.room == nil
	if refusal, ok := b.open(l, false); !ok {
		return nil, refusal
	}
	c := sip.Call{To: to.target, From: by.caller.presentedTo(to.trunk), Local: l.local(), Priority: by.caller.level, Session: b.config.Calls.Session}
	if t := to.trunk; t != nil {
		c.Require, c.Session, c.Patience = t.Require, t.Session, t.Patience
	}
	if to.target.Secure() {
		c.Local.Encryption = max(c.Local.Encryption, sip.Offered)
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if by.agreed != nil { // the caller's codec first, so that no quality is lost between the two
		name := by.agreed.Formats[by.agreed.PayloadType]
		rank := func(codec sip.Codec) int { return map[bool]int{false: 1}[codec.Name == name] }
		slices.SortStableFunc(c.Local.Codecs, func(x, y sip.Codec) int { return rank(x) - rank(y) })
	}
	l.attach(b.agent.Dial(c, l))
	return l, sip.Cause{}
}

// take makes a leg that has answered a party to its call, if both are still there.
func (b *Bridge) take(l *leg, private bool) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	r := l.call
	if l.ended || len(r.parties) == 0 {
		return false
	}
	r.parties, l.who.private = append(r.parties, l), private
	l.connect()
	b.notifyMembers(r)
	return true
}

// answerer believes a trunk about who has answered, and anybody about their own privacy and position.
func (b *Bridge) answerer(o outcome) *party {
	who := o.leg.who
	claims := sip.Request{Source: o.leg.peer, Party: *o.callee}
	if who.trunk != nil && (o.callee.Number != "" || o.callee.UserToUser != nil) {
		if vouched := b.vouchedFor(who.trunk, claims); vouched.Number != "" {
			return &vouched
		}
	}
	who.position = b.readTrain(claims).Position
	return &who
}

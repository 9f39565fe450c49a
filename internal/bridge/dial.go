package bridge

import (
	"slices"
	"time"

	"github.com/railbridge/railbridge/internal/call"
	"github.com/railbridge/railbridge/sip"
)

// outcome is an outgoing leg's answer, or its end.
type outcome struct {
	leg    *leg
	callee *sip.Party // nil for an end
	cause  sip.Cause
}

// order asks for a destination to be called into a call, in the name of caller.
type order struct {
	call       *running
	caller     party
	to         destination
	autoAnswer bool

	withdrawn <-chan struct{} // may be nil
	before    func()          // if set, runs first, and may wait
}

// dialOut needs Bridge.mu, and does not wait: done is told, under that lock, who answered, or else why nobody did.
func (b *Bridge) dialOut(o order, done func(answerer *party, failure sip.Cause)) {
	r := o.call
	if r.ended {
		done(nil, abandoned)
		return
	}
	r.hold()
	b.background.Go(func() {
		if o.before != nil {
			o.before()
		}
		answerer, cause := b.hunt(o)
		b.mu.Lock()
		defer b.mu.Unlock()
		done(answerer, cause)
		r.letGo()
	})
}

// addByHand is a dialOut at a member's wish, which keeps the call up while it lasts.
func (b *Bridge) addByHand(o order, done func(answerer *party, failure sip.Cause)) {
	r := o.call
	r.dials = append(r.dials, &o.to)
	b.dialOut(o, func(answerer *party, cause sip.Cause) {
		done(answerer, cause)
		r.dials = slices.DeleteFunc(r.dials, func(to *destination) bool { return to == &o.to })
		if p, isOne := r.plan.(*controllerCall); isOne {
			p.failure = moreTelling(p.failure, cause)
			p.review()
		} else if r.plan == nil {
			r.endIfDeserted(cause)
		}
	})
}

// hunt goes on to the next stage only if the last could not say how things stand with the callee.
func (b *Bridge) hunt(o order) (answerer *party, cause sip.Cause) {
	stages := b.stages(o.to, o.caller)
	if len(stages) == 0 {
		return nil, o.to.unreachable()
	}
	end := time.Now().Add(b.setup().Calls.RingTime)
	giveUp := time.After(time.Until(end))
	for i, stage := range stages {
		if answerer, cause = b.ring(o, stage, i < len(stages)-1, giveUp); answerer != nil {
			return answerer, sip.Cause{Reason: "the other party hung up"}
		}
		congested := slices.Contains([]int{34, q850NoPreemption}, cause.Q850)
		absent := o.to.User != nil && cause.Q850 != noAnswer.Q850 && (cause.Status == statusAway || cause.Status == statusNotFound)
		if cause.Status != statusTimeout && cause.Status/100 != 5 && !congested && !absent || !time.Now().Before(end) {
			break
		}
	}
	return nil, passedBack(cause)
}

// ring calls all of a stage, and keeps the first who answers.
func (b *Bridge) ring(o order, stage []callee, more bool, giveUp <-chan time.Time) (answerer *party, cause sip.Cause) {
	outcomes := make(chan outcome, 2*len(stage)) // so that no leg ever waits
	var ringing []*leg
	for _, callee := range stage {
		if l, refusal := b.dial(o, callee, more, outcomes); l != nil {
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
		case news := <-outcomes:
			if news.callee != nil {
				if answerer = b.answerer(news); !b.take(o, news.leg, *answerer) {
					continue
				}
			}
			if ringing = slices.DeleteFunc(ringing, func(l *leg) bool { return l == news.leg }); news.callee != nil {
				stop = elsewhere
				b.noteLocation(news.leg.who, *news.callee)
				return answerer, sip.Cause{}
			}
			cause = moreTelling(cause, news.cause)
		case <-giveUp:
			stop = noAnswer
			return nil, moreTelling(noAnswer, cause)
		case <-o.call.over:
			return nil, abandoned
		case <-o.withdrawn:
			return nil, abandoned
		}
	}
	return nil, cause
}

func (o order) isOff() bool {
	select {
	case <-o.call.over:
	case <-o.withdrawn:
	default:
		return false
	}
	return true
}

// dial is impatient with a phone if there is more to try, or if its call will try again.
func (b *Bridge) dial(o order, to callee, more bool, outcomes chan<- outcome) (*leg, sip.Cause) {
	if o.isOff() {
		return nil, abandoned
	}
	l := b.newLeg(to, false)
	l.call, l.outcomes = o.call, outcomes
	if to.browser != nil {
		return b.dialBrowser(o, l)
	}
	// A trunk's announcements and tones are heard before it answers, but not by a whole room.
	l.connected = to.trunk != nil && o.call.Direct && o.call.Room == nil
	if refusal, ok := b.open(l, false); !ok {
		return nil, refusal
	}
	c := sip.Call{
		To: to.target, From: o.caller.presentedTo(to.trunk), Local: l.local(), Priority: o.caller.level,
		Session: b.setup().Calls.Session, AutoAnswer: o.autoAnswer,
	}
	if more || o.withdrawn != nil {
		c.Patience = b.setup().Calls.Patience
	}
	if t := to.trunk; t != nil {
		c.Require, c.Session, c.Patience = t.Require, t.Session, t.Patience
	}
	if to.target.Secure() {
		c.Local.Encryption = max(c.Local.Encryption, sip.Offered)
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if parties := o.call.parties; len(parties) > 0 && parties[0].agreed != nil { // the caller's codec first, so that no quality is lost between the two
		name := parties[0].agreed.Formats[parties[0].agreed.PayloadType]
		rank := func(codec sip.Codec) int { return map[bool]int{false: 1}[codec.Name == name] }
		slices.SortStableFunc(c.Local.Codecs, func(x, y sip.Codec) int { return rank(x) - rank(y) })
	}
	l.attach(b.agent.Dial(c, l))
	return l, sip.Cause{}
}

// take makes a leg that has answered a party to its call, if it is still wanted there.
func (b *Bridge) take(o order, l *leg, answerer party) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if l.ended || o.isOff() {
		return false
	}
	l.shown = answerer
	l.save()
	l.call.do(func(*call.Call, time.Time) { l.member.Private = answerer.private })
	l.connect()
	l.call.addParty(l)
	l.dropReplaced()
	l.call.notifyMembers()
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
	who.private, who.position = o.callee.Private, trainOf(claims).Position
	return &who
}

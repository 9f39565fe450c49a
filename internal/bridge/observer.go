package bridge

import (
	"time"

	"github.com/railbridge/railbridge/internal/call"
	"github.com/railbridge/railbridge/sip"
)

// This file is what a leg is told: first by its call, then by its line.

func (l *leg) Hangup(cause sip.Cause) {
	l.lineMu.Lock()
	defer l.lineMu.Unlock()
	if l.line == nil {
		l.hungUpBy = &cause
	} else {
		l.line.Hangup(cause)
	}
}

func (l *leg) SendKey(key byte) { l.line.SendKey(key) }

func (l *leg) Probe() { l.line.Probe() }

func (l *leg) Ping() { l.line.Ping(l.member.PingAnswered) }

func (l *leg) Heard() { l.heard.Store(true) }

func (l *leg) TriedPIN(right bool) (admitted bool) {
	b := l.bridge
	if b.wrongPINs.Locked(l.peer.Addr(), l.call.Number) {
		l.Hangup(lockedOut)
		return false
	}
	if !right {
		b.wrongPINs.Add(l.peer.Addr(), l.call.Number)
		return false
	}
	b.inbox.post(func() {
		b.mu.Lock()
		defer b.mu.Unlock()
		l.needsPIN = false
		l.call.notifyMembers()
	})
	return true
}

func (l *leg) Negotiated(agreed sip.Media) {
	b := l.bridge
	b.mu.Lock()
	defer b.mu.Unlock()
	news := l.agreed == nil || l.agreed.Listens != agreed.Listens
	if l.agreed = &agreed; l.connected {
		l.connect()
		l.dropReplaced()
	}
	if news {
		l.save()
		l.call.notifyMembers()
		b.serveQueue(l.who.Name)
	}
	if r := l.call; news && l.connected && r.plan != nil && !r.ended {
		r.plan.negotiated(l)
	}
}

func (l *leg) Pressed(key byte) {
	l.call.do(func(c *call.Call, now time.Time) { c.Press(l.member, key, now) })
}

func (l *leg) Moved(claims sip.Party) { l.bridge.noteLocation(l.who, claims) }

func (l *leg) MayHold() error {
	l.bridge.mu.Lock()
	defer l.bridge.mu.Unlock()
	if l.call.plan == nil {
		return nil
	}
	return l.call.plan.mayHold(l)
}

func (l *leg) Answered(callee sip.Party) { l.outcomes <- outcome{leg: l, callee: &callee} }

func (l *leg) Ended(cause sip.Cause) {
	b := l.bridge
	b.mu.Lock()
	defer b.mu.Unlock()
	if l.ended = true; l.who.trunk == nil || l.shown.private {
		cause.UserToUser = nil // it would assert an identity to the other party, or give one away
	}
	l.call.do(func(c *call.Call, now time.Time) {
		defer b.inbox.post(func() {
			b.vacate(l)
			close(l.closed)
		})
		c.Leave(l.member, cause, now)
	})
	l.detach()
	l.dropReplaced()
	l.call.removeParty(l, cause)
	l.call.letGo()
	b.serveQueue(l.who.Name)
	if !l.incoming {
		l.outcomes <- outcome{leg: l, cause: cause}
	}
}

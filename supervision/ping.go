package supervision

import "time"

// overdueInterval spaces the pings while one is overdue, so that a short outage leaves time for several.
const overdueInterval = 40 * time.Millisecond

// pinger keeps the proof that a member's downlink works, and says when to ask for more.
type pinger struct {
	since     time.Time // the member is supervised; zero if it is not
	proved    time.Time // when we sent the newest thing that is known to have arrived
	answered  time.Time
	roundTrip time.Duration // of the newest answered ping
	lastPing  time.Time
}

func (p *pinger) active(limits *Thresholds) bool { return limits.PingInterval > 0 && !p.since.IsZero() }

func (p *pinger) read(e *Evidence) {
	p.proved = later(e.PingSent, e.ReportedSent)
	p.answered = e.PingAnswered
	p.roundTrip = 0
	if !e.PingAnswered.Before(e.ReportedSent) { // or else it is old news
		p.roundTrip = e.PingAnswered.Sub(e.PingSent)
	}
}

func (p *pinger) provedUntil(limits *Thresholds) time.Time { return p.proved.Add(limits.PingTimeout) }

// judge gives a member time for its first proof. mediaSince is when it joined, or came off hold.
func (p *pinger) judge(mediaSince time.Time, limits *Thresholds, now time.Time) Direction {
	d := Direction{State: Good, Detection: limits.PingTimeout, Proof: ByPings}
	firstDue := later(p.since.Add(limits.PingTimeout), mediaSince.Add(mediaSetup))
	awaitsFirst := p.proved.Before(later(p.since, mediaSince)) && now.Before(firstDue)
	switch {
	case now.Before(p.provedUntil(limits)):
	case awaitsFirst:
		d.State = Pending
		d.Cause = PingsUnanswered
	case now.Sub(p.answered) < limits.PingTimeout/2:
		d.fail(TooLate)
	default:
		d.fail(PingsUnanswered)
	}
	return d
}

// interval returns the time from one ping to the next, and false if none is needed.
func (p *pinger) interval(reportsOften bool, limits *Thresholds, now time.Time) (interval time.Duration, needed bool) {
	age := now.Sub(p.proved)
	overdueFrom := limits.PingInterval + min(p.roundTrip, limits.PingInterval) + overdueInterval
	if reportsOften {
		overdueFrom = limits.PingTimeout * 2 / 5
	}
	switch {
	case age >= limits.PingTimeout: // it has failed, and haste is of no more use
		return limits.PingInterval, true
	case age >= overdueFrom:
		return overdueInterval, true
	}
	return limits.PingInterval, !reportsOften && age >= limits.PingInterval
}

// ShouldPing reports whether a member is to be sent a ping now, and counts it as sent. Ask on every frame.
func (s *Supervisor) ShouldPing(who MemberID, now time.Time) bool {
	m := s.byID[who]
	limits := &s.rules.Thresholds
	if m == nil || !m.link.pings.active(limits) || m.link.health.Downlink.Cause == OnHold {
		return false
	}
	p := &m.link.pings
	interval, needed := p.interval(m.link.reportsOften(limits), limits, now)
	if !needed || now.Sub(p.lastPing) < interval-frameTime/4 { // frames run a little early or late
		return false
	}
	p.lastPing = now
	return true
}

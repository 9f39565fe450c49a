package floor

import (
	"cmp"
	"maps"
	"slices"
	"time"
)

func (f *Floor) enqueue(m *member, ask Ask, byVoice bool) {
	f.arrivals++
	m.ask, m.byVoice, m.arrival, m.standing = ask, byVoice, f.arrivals, waiting
	f.queue = append(f.queue, m)
	switch {
	case !m.rights.MayTalk:
		f.takeAway(m, ListenOnly)
	case m.held:
		f.takeAway(m, OnHold)
	case len(f.members) < 2:
		f.takeAway(m, Alone)
	}
}

// settle serves what can be served, refuses what may not wait, tells the rest
// where they stand, and returns all effects since it last ran.
func (f *Floor) settle(now time.Time) []Effect {
	f.initialOver = f.initialOver || f.initialEnds(now)
	for f.serveOne(now) {
	}
	f.refuseWaiting()
	f.tellPositions()
	effects := f.effects
	f.effects = nil
	return effects
}

func (f *Floor) serveOne(now time.Time) bool {
	slices.SortFunc(f.queue, func(a, b *member) int {
		return cmp.Or(cmp.Compare(f.rank(b), f.rank(a)), cmp.Compare(a.arrival, b.arrival))
	})
	if len(f.queue) == 0 || f.draining() || f.awaitsInitial() && !f.goesFirst(f.queue[0]) {
		return false
	}
	if !f.full() {
		f.grant(f.queue[0], NoCause, now)
		return true
	}
	lowest := f.lowestTalker()
	for _, m := range f.queue {
		if f.displaces(m, lowest) {
			f.takeAway(lowest, Preempted)
			f.grant(m, NoCause, now)
			return true
		}
	}
	return false
}

func (f *Floor) displaces(m, talker *member) bool {
	switch {
	case f.rank(m) <= f.rank(talker):
		return false
	case f.awaitsInitial():
		return f.goesFirst(m)
	case f.moderated():
		return m.rights.Monitor // a monitor's own request is its decision
	}
	return f.rules.AtLimit == Preempt
}

func (f *Floor) grant(m *member, cause Cause, now time.Time) {
	f.queue = slices.DeleteFunc(f.queue, func(other *member) bool { return other == m })
	f.talkers = append(f.talkers, m)
	m.standing, m.served, m.granted, m.began, m.warned = talking, true, now, time.Time{}, false
	f.emit(Granted, m, cause)
	m.position = 0
}

func (f *Floor) refuseWaiting() {
	if len(f.queue) == 0 {
		return
	}
	nobodyWaits := f.rules.AtLimit == Deny && !f.moderated() && !f.awaitsInitial()
	for _, m := range slices.Clone(f.queue) {
		if nobodyWaits || m.ask.NoQueue {
			f.takeAway(m, Busy)
		}
	}
	for f.rules.QueueLimit > 0 && len(f.queue) > f.rules.QueueLimit {
		f.takeAway(f.queue[len(f.queue)-1], QueueFull)
	}
}

func (f *Floor) tellPositions() {
	arrived := false
	for i, m := range f.queue {
		was := m.position
		if m.position = i + 1; was == 0 {
			arrived = true
			f.emit(Queued, m, NoCause)
		} else if was != m.position {
			f.emit(Moved, m, NoCause)
		}
	}
	if !f.rules.Moderated {
		return
	}
	pending := len(f.queue) > 0 && f.full()
	for _, id := range slices.Sorted(maps.Keys(f.members)) {
		m := f.members[id]
		deciding := pending && m.monitors()
		if deciding && (arrived || !m.alerted) {
			f.emit(Alerted, m, NoCause)
		}
		m.alerted = deciding
	}
}

// rank orders requests and talkers: initial talkers while they go first, then priority.
func (f *Floor) rank(m *member) int {
	if m.rights.Initial && !f.initialOver && (!m.served || m.standing == talking) {
		return 1<<8 + int(m.priority())
	}
	return int(m.priority())
}

// lowestTalker is, among equals, the one who has had the floor longest.
func (f *Floor) lowestTalker() *member {
	return slices.MinFunc(f.talkers, func(a, b *member) int { return cmp.Compare(f.rank(a), f.rank(b)) })
}

func (f *Floor) initialEnds(now time.Time) bool {
	return !f.initialOver && !f.initialUntil.IsZero() && !now.Before(f.initialUntil)
}

func (f *Floor) goesFirst(m *member) bool {
	return !f.initialOver && m.rights.Initial && m.rights.MayTalk && !m.served && !m.held
}

func (f *Floor) awaitsInitial() bool { return !f.initialOver && f.anyMember(f.goesFirst) }
func (f *Floor) moderated() bool     { return f.rules.Moderated && f.anyMember((*member).monitors) }
func (f *Floor) full() bool          { return f.rules.Limit > 0 && len(f.talkers) >= f.rules.Limit }
func (f *Floor) draining() bool      { return f.rules.Limit > 0 && len(f.talkers) > f.rules.Limit }

func (m *member) monitors() bool { return m.rights.Monitor && !m.held }

func (f *Floor) anyMember(test func(*member) bool) bool {
	for _, m := range f.members {
		if test(m) {
			return true
		}
	}
	return false
}

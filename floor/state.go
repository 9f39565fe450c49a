package floor

import "time"

// State is what [Floor.Resume] needs, beside the members, to carry on from another floor.
type State struct {
	Limit       int    `json:"Limit"`
	InitialOver bool   `json:"InitialOver"`
	Talkers     []Turn `json:"Talkers"` // in their order
	Waiting     []Turn `json:"Waiting"` // in their order
}

// Turn is a talker's, or a request for one.
type Turn struct {
	Who     MemberID  `json:"Who"`
	Ask     Ask       `json:"Ask"`
	ByVoice bool      `json:"ByVoice"`
	Began   time.Time `json:"Began"` // its first packet
}

// State returns a copy.
func (f *Floor) State() State {
	turns := func(members []*member) (all []Turn) {
		for _, m := range members {
			all = append(all, Turn{m.id, m.ask, m.byVoice, m.began})
		}
		return all
	}
	return State{f.rules.Limit, f.initialOver || len(f.talkers) > 0, turns(f.talkers), turns(f.queue)}
}

// Resume is for a floor whose members have joined, and not yet asked for anything. They are
// told only of what changes because some are missing. A turn's time has run on meanwhile.
func (f *Floor) Resume(s State, now time.Time) []Effect {
	f.rules.Limit, f.initialOver, f.resumed = s.Limit, s.InitialOver, now
	seat := func(turns []Turn, as standing) (seated []*member) {
		for _, t := range turns {
			if m := f.members[t.Who]; m != nil && m.standing == listening && !m.held && len(f.members) >= 2 {
				f.arrivals++
				m.standing, m.ask, m.byVoice, m.arrival, m.granted, m.began = as, t.Ask, t.ByVoice, f.arrivals, now, t.Began
				if seated = append(seated, m); as == waiting {
					m.position = len(seated)
				}
			}
		}
		return seated
	}
	f.talkers = append(f.talkers, seat(s.Talkers, talking)...)
	f.queue = append(f.queue, seat(s.Waiting, waiting)...)
	return f.settle(now)
}

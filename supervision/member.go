package supervision

import "time"

// withheldTail is speech that may still be on its way when a talker gives the floor back.
const withheldTail = 100 * time.Millisecond

type member struct {
	id        MemberID
	name      string
	joined    time.Time
	link      link
	promised  struct{ uplink, downlink time.Duration } // the detection times last told
	goodSince time.Time                                // zero while it is not good
	lastGood  time.Time

	supervised bool
	gravity    int // of its present fault, which has had its alarm
	owesAck    bool
	remindAt   time.Time // that it is not assured; zero while it is

	confirmed, confirmedByKey time.Time
	reminded, remindedOfKey   bool

	lastVoice                   time.Time
	firstWithheld, lastWithheld time.Time // of its speech that is not in the mix
}

func (m *member) state() State { return m.link.health.worst().State }

// Observe takes a member's evidence. Call it for every member before each Step.
func (s *Supervisor) Observe(who MemberID, evidence Evidence, now time.Time) {
	m := s.byID[who]
	if m == nil {
		return
	}
	before := m.link.health
	m.link.judge(&evidence, &s.rules, now)
	s.followVoice(m, &evidence, now)
	s.judgeReach(m, &evidence, now)

	h := m.link.health
	changed := h.Uplink.State != before.Uplink.State || h.Downlink.State != before.Downlink.State
	slower := h.Uplink.Detection > m.promised.uplink*5/4 || h.Downlink.Detection > m.promised.downlink*5/4
	if changed || slower {
		m.promised.uplink = h.Uplink.Detection
		m.promised.downlink = h.Downlink.Detection
		s.emit(LinkChanged, who, h.worst().Cause)
	}
	if m.state() != Good {
		m.goodSince = time.Time{}
		return
	}
	m.lastGood = now
	if m.goodSince.IsZero() {
		m.goodSince = now
	}
	if m.owesAck && !s.warning {
		m.owesAck = false
		s.emit(MissedWarning, who, NoCause)
	}
}

func (s *Supervisor) followVoice(m *member, e *Evidence, now time.Time) {
	spoke := e.LastVoice.After(m.lastVoice)
	m.lastVoice = e.LastVoice
	if e.InMix {
		s.lastSpeech = later(s.lastSpeech, e.LastVoice)
	}
	if spoke && s.rules.ConfirmBySpeech && !s.mayBeAnEcho(m) {
		m.confirm(e.LastVoice)
	}
	if !s.rules.BreakOnWithheldVoice || !m.supervised {
		return
	}
	withheld := now.Sub(m.lastWithheld) < s.rules.SpeechHold
	if spoke && !e.InMix {
		if !withheld {
			m.firstWithheld = now
		}
		m.lastWithheld = now
		withheld = true
	}
	if uplink := &m.link.health.Uplink; withheld && uplink.State == Good {
		uplink.fail(VoiceWithheld)
		if m.lastWithheld.Sub(m.firstWithheld) < withheldTail {
			uplink.State = Pending
		}
	}
}

// mayBeAnEcho reports whether a member's speech could be another's, from its own loudspeaker.
func (s *Supervisor) mayBeAnEcho(m *member) bool {
	if !s.rules.IgnoreEchoes || s.rules.Confirmation == 0 {
		return false
	}
	return s.find(func(other *member) bool {
		return other != m && m.lastVoice.Sub(other.lastVoice) < s.rules.SpeechHold
	}) != nil
}

// judgeReach says how far the evidence goes. Beyond a gateway that does not vouch for its legs, only a key is evidence.
func (s *Supervisor) judgeReach(m *member, e *Evidence, now time.Time) {
	h := &m.link.health
	period := s.rules.GatewayConfirmation
	waited := now.Sub(m.confirmedByKey)
	reach := ToGateway
	switch {
	case !e.Gateway:
		reach = ToPhone
	case e.GatewayVouches:
		reach = ToVouchingGateway
	case period == 0:
	case waited < period:
		reach = ToMemberByKey
		if waited >= period*3/4 && !m.remindedOfKey && m.supervised {
			m.remindedOfKey = true
			s.emit(ConfirmationDue, m.id, NoCause)
		}
	case h.Downlink.State != Bad:
		h.Downlink.fail(BeyondGateway)
	}
	h.Uplink.Reach = reach
	h.Downlink.Reach = reach
}

func (m *member) confirm(at time.Time) {
	if at.After(m.confirmed) {
		m.confirmed = at
		m.reminded = false
	}
}

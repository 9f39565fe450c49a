package call

import (
	"log/slog"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/railbridge/railbridge/floor"
	"github.com/railbridge/railbridge/internal/event"
	"github.com/railbridge/railbridge/sip"
	"github.com/railbridge/railbridge/supervision"
)

// State is what a call needs, beside its members' legs, to carry on elsewhere.
type State struct {
	LastID  MemberID                `json:"LastID"`
	Members map[string]MemberState  `json:"Members"` // by [Member.Key]
	Places  map[string]MemberID     `json:"Places,omitempty"`
	Rights  map[string]floor.Rights `json:"Rights,omitempty"`
	Floor   *floor.State            `json:"Floor,omitempty"`
	AVC     *supervision.Snapshot   `json:"AVC,omitempty"`

	AVCInvoker string `json:"AVCInvoker,omitempty"` // if that is not a member
}

// MemberState is one member's part of it.
type MemberState struct {
	ID     MemberID       `json:"ID"`
	Joined time.Time      `json:"Joined"`
	Rights floor.Rights   `json:"Rights,omitzero"`
	Source netip.AddrPort `json:"Source,omitzero"` // of its audio, once some has come
}

// saveIfChanged spaces the copies of a large call's state, so that they cost no more than a small one's.
func (c *Call) saveIfChanged() {
	const membersPerFrame = 20
	if c.changed && c.frames-c.saved > len(c.members)/membersPerFrame {
		c.Save()
	}
}

// Save hands the state to the host.
func (c *Call) Save() {
	c.changed, c.saved = false, c.frames
	s := State{LastID: c.lastID, Members: make(map[string]MemberState, len(c.members)), Places: maps.Clone(c.places), Rights: maps.Clone(c.rights)}
	for _, m := range c.members {
		saved := MemberState{ID: m.id, Joined: m.joined, Source: m.leg.Source()}
		if c.floor != nil {
			saved.Rights = c.floor.Rights(m.id.onFloor())
		}
		s.Members[m.Key] = saved
	}
	if c.floor != nil {
		s.Floor = new(c.floor.State())
	}
	if c.supervisor != nil {
		s.AVC = new(c.supervisor.Snapshot())
		s.AVCInvoker = c.outsideInvoker
	}
	c.spec.Host.Save(s)
}

// Returner is a member whose leg carries on.
type Returner struct {
	*Member
	Agreed sip.Media
	Began  time.Time // its session
}

// Resume takes members back. In a call that has just been made they get their places, turns and
// supervision from s, and are not announced. Any others join as new ones do.
func (c *Call) Resume(s State, started time.Time, returners []Returner, now time.Time) {
	fresh := c.started.IsZero()
	if fresh {
		c.started, c.inherited, c.lastID = started, true, s.LastID
		c.publish(nil, now, event.Event{Kind: event.CallResumed, Fault: true, Details: []slog.Attr{slog.String("call_kind", c.spec.Room.Kind())}})
		for name, id := range s.Places {
			if c.places != nil {
				c.places[name] = id
			}
		}
		if c.floor != nil {
			maps.Copy(c.rights, s.Rights)
		}
		for _, r := range returners {
			if saved, known := s.Members[r.Key]; known && c.member(saved.ID) == nil {
				c.seatAgain(r, saved, now)
			}
		}
		c.resumeRules(s, now)
	}
	for _, r := range returners {
		if r.id == 0 {
			c.Connect(r.Member, r.Agreed, now)
		}
		r.leg.Resume(s.Members[r.Key].Source, r.Began, now)
		r.expected = s.Members[r.Key].Source.IsValid()
	}
	// Those who could not be given their AVC back must not go on relying on it.
	merged := !fresh && len(returners) > 0 && s.AVC != nil && (s.AVC.Running || s.AVC.Warning)
	neverOffered := c.spec.Direct && len(s.Members) > 0
	unknown := fresh && len(returners) > 1 && s.AVC == nil && !neverOffered
	if merged || unknown {
		c.supervise(now, func(supervisor *supervision.Supervisor) []supervision.Effect {
			return supervisor.Fail(supervision.Interrupted)
		})
	}
	c.Save()
}

func (c *Call) seatAgain(r Returner, saved MemberState, now time.Time) {
	m := r.Member
	c.prepare(m, r.Agreed)
	m.id, m.joined = saved.ID, saved.Joined
	at, _ := c.find(m.id)
	c.members, c.legs, c.channels = slices.Insert(c.members, at, m), slices.Insert(c.legs, at, m.leg), append(c.channels, &m.channel)
	m.connect(r.Agreed, now)
	c.publish(m, now, event.Event{Kind: event.MemberContinued, Details: m.origin})
	if c.supervisor != nil {
		m.joinAVC(c.supervisor, now)
	}
	if c.floor == nil {
		return
	}
	if saved.Rights == (floor.Rights{}) { // the room had no floor then
		saved.Rights = RightsIn(c.room.Floor, m.identity)
	}
	c.floor.Join(m.id.onFloor(), saved.Rights, now)
	if c.floor.Hold(m.id.onFloor(), m.held, now); r.Agreed.Floor.Addr.IsValid() {
		m.client = newClient(r.Agreed.Floor)
	}
}

func (c *Call) resumeRules(s State, now time.Time) {
	if c.floor != nil && s.Floor != nil {
		c.applyFloor(c.floor.Resume(*s.Floor, now), now)
		for _, id := range c.floor.Talkers() {
			m := c.member(MemberID(id))
			if m.turnSSRC = m.ssrc(); m.client != nil {
				m.client.granted = now
			}
		}
	}
	if s.AVC != nil {
		c.outsideInvoker = s.AVCInvoker
		c.supervise(now, func(supervisor *supervision.Supervisor) []supervision.Effect { return supervisor.Resume(*s.AVC, now) })
	}
}

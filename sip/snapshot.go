package sip

import (
	"encoding/json"
	"net/netip"
	"slices"
	"time"

	sipgo "github.com/emiago/sipgo/sip"
)

// A dialog is saved again after this many requests of ours. Pings do not count.
const requestsPerSave = 256

// Keeper is an [Observer] whose dialog is to outlive the process.
type Keeper interface {
	// Keep is given each new snapshot. It may wait: an INVITE, its answer or a BYE is not acknowledged until it returns.
	Keep(Snapshot)
}

// Snapshot is a dialog at one moment, for [Agent.Resume] or [Agent.Dismiss].
type Snapshot struct {
	CallID   string          `json:"CallID"`
	Answered bool            `json:"Answered"`
	Held     bool            `json:"Held"`
	State    json.RawMessage `json:"State"`

	// Ended marks the last one, which follows the peer's BYE and [Observer.Ended]. It has no state.
	Ended bool `json:"-"`

	// Secrets are its SRTP keys, if it has any. Without them it can be resumed by a new offer.
	Secrets []byte `json:"-"`
}

type savedDialog struct {
	LocalTag string      `json:"LocalTag"`
	Ours     bool        `json:"Ours"` // we made the call
	Began    time.Time   `json:"Began"`
	Saved    time.Time   `json:"Saved"`
	Dialog   dialogState `json:"Dialog"`
	Session  session     `json:"Session"`
	Media    *Media      `json:"Media"`
	Moving   bool        `json:"Moving,omitempty"`

	Interval         time.Duration `json:"Interval"`
	ShortestInterval time.Duration `json:"ShortestInterval"`
	CanUpdate        bool          `json:"CanUpdate"`
	WeRefresh        bool          `json:"WeRefresh"`

	// Farewell is the CANCEL or the refusal that ends it, if it has not been answered.
	Farewell   string         `json:"Farewell,omitempty"`
	FarewellTo netip.AddrPort `json:"FarewellTo,omitzero"`
}

type savedSecrets struct {
	Keys  Keys   `json:"Keys"`
	Audio string `json:"Audio"` // our section, with its key
}

// fingerprint changes when a dialog is worth saving again.
type fingerprint struct {
	phase             phase
	invite            *outgoing
	media             *Media
	target            string
	flow              flow
	version, requests uint32
	interval          time.Duration
	moving            bool
}

func (d *Dialog) keep() {
	keeper, wanted := d.observer.(Keeper)
	now := fingerprint{d.phase, nil, d.media, d.state.Target, d.state.Flow, d.session.Version, d.requests / requestsPerSave, d.timer.interval, d.moving}
	if d.dialling != nil {
		now.invite = d.dialling.invite
	}
	if wanted && d.phase <= confirmed && now != d.kept && (d.phase == confirmed || d.opening != nil || now.invite != nil) {
		d.kept = now
		keeper.Keep(d.snapshot())
	}
}

func (d *Dialog) snapshot() Snapshot {
	s := Snapshot{CallID: d.key.callID, Answered: d.phase == confirmed}
	saved := savedDialog{
		LocalTag: d.key.localTag, Ours: d.dialling != nil, Began: d.began, Saved: time.Now(), Dialog: d.state, Moving: d.moving,
		Interval: d.timer.interval, ShortestInterval: d.timer.shortest, CanUpdate: d.timer.canUpdate, WeRefresh: d.timer.weRefresh,
	}
	if !s.Answered {
		farewell, to := d.farewell()
		saved.Farewell, saved.FarewellTo = farewell.String(), to
		s.State, _ = json.Marshal(saved) // text and numbers only
		return s
	}
	session := &saved.Session
	*session = d.session
	session.Local, session.Key = Local{Port: d.session.Local.Port, FloorPort: d.session.Local.FloorPort}, nil
	var secrets savedSecrets
	if d.media != nil {
		saved.Media, s.Held = new(*d.media), !d.media.Listens
		secrets.Keys, saved.Media.SRTP = d.media.SRTP, Keys{Suite: d.media.SRTP.Suite}
	}
	if session.Suite != "" {
		session.Sections = slices.Clone(session.Sections)
		secrets.Audio, session.Sections[session.Audio] = session.Sections[session.Audio], ""
		s.Secrets, _ = json.Marshal(secrets)
	}
	s.State, _ = json.Marshal(saved)
	return s
}

func (d *Dialog) farewell() (sipgo.Message, netip.AddrPort) {
	if t := d.opening; t != nil {
		return newResponse(t.request, sipgo.StatusServiceUnavailable, warning("the bridge has restarted; call again")), t.flow.ReplyTo
	}
	invite := d.dialling.invite.request
	return sibling(invite, sipgo.CANCEL, invite.To()), addrPortOf(invite.Destination())
}

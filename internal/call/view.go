package call

import (
	"math"
	"time"

	"github.com/railbridge/railbridge/internal/eirene"
	"github.com/railbridge/railbridge/internal/place"
	"github.com/railbridge/railbridge/supervision"
)

// View is a call at one moment.
type View struct {
	Members   []MemberView `json:"members"`
	Floor     *FloorView   `json:"floor,omitempty" doc:"Absent while everyone is heard"`
	AVC       *AVCView     `json:"avc,omitempty"`
	Recording string       `json:"recording,omitempty"`
}

// FloorView is a call's talker control.
type FloorView struct {
	Limit     int        `json:"limit" doc:"Zero is unrestricted"`
	Moderated bool       `json:"moderated"`
	ByVoice   bool       `json:"by_voice"`
	Talkers   []MemberID `json:"talkers"`
	Waiting   []MemberID `json:"waiting"`
}

// AVCView is a call's assurance.
type AVCView struct {
	Mode    string `json:"mode" enum:"positive,negative"`
	State   string `json:"state" enum:"off,assured,broken" doc:"Assured only while there is fresh evidence from every supervised link"`
	Warning bool   `json:"warning"`
}

// MemberView is one member.
type MemberView struct {
	ID       MemberID   `json:"id"`
	Name     string     `json:"name"`
	Number   string     `json:"functional_number,omitempty"`
	Function string     `json:"function,omitempty" doc:"The functional number in words"`
	Role     string     `json:"role,omitempty"`
	Guest    bool       `json:"guest" doc:"Its name is only its own claim"`
	Trunk    string     `json:"trunk,omitempty"`
	Joined   time.Time  `json:"joined"`
	Held     bool       `json:"held"`
	Speaking bool       `json:"speaking" doc:"Its speech is in the mix"`
	Location *place.Fix `json:"location,omitempty"`

	Floor *StandingView `json:"floor,omitempty"`
	AVC   *HealthView   `json:"avc,omitempty"`
	Link  LinkView      `json:"link"`

	Private bool `json:"-"`
}

// StandingView is a member's part in talker control.
type StandingView struct {
	MayTalk  bool     `json:"may_talk"`
	Monitor  bool     `json:"monitor"`
	Priority uint8    `json:"priority"`
	TimeLeft *float64 `json:"time_left_s,omitempty"`
}

// HealthView is the verdict on a member's link.
type HealthView struct {
	Supervised bool          `json:"supervised"`
	OwesAck    bool          `json:"owes_acknowledgement"`
	Uplink     DirectionView `json:"uplink"`
	Downlink   DirectionView `json:"downlink"`
}

// DirectionView is the verdict on one direction.
type DirectionView struct {
	State       supervision.State `json:"state" enum:"unsupervised,pending,good,bad"`
	Cause       supervision.Cause `json:"cause,omitempty"`
	DetectionMS int64             `json:"detection_ms,omitempty"`

	Evidence          supervision.Proof `json:"evidence,omitempty" enum:"audio,comfort_noise,signs_of_life,rtcp,pings,pings_and_rtcp" doc:"What the verdict rests on"`
	Reach             supervision.Reach `json:"reach,omitempty" enum:"phone,gateway,gateway_vouches,gateway_and_key" doc:"How far towards the member the evidence goes"`
	StreamDetectionMS int64             `json:"stream_detection_ms,omitempty" doc:"For a downlink whose RTP fails while its pings are answered. Absent if that would not be found"`
}

// LinkView holds a link's counters. What has not been measured is absent.
type LinkView struct {
	Codec        string   `json:"codec"`
	Encrypted    bool     `json:"encrypted"`
	Expected     int64    `json:"packets_expected"`
	Lost         int64    `json:"packets_lost"`
	JitterMS     *float64 `json:"jitter_ms,omitempty"`
	DownlinkLoss *float64 `json:"downlink_loss,omitempty" doc:"From 0 to 1, in the member's last report"`
	RoundTripMS  *float64 `json:"round_trip_ms,omitempty"`
}

// View returns a copy that may leave the worker.
func (c *Call) View(now time.Time) View {
	v := View{Members: make([]MemberView, len(c.members))}
	if c.tape != nil {
		v.Recording = c.tape.ID()
	}
	if f := c.room.Floor; c.controlsTalkers() {
		v.Floor = &FloorView{Limit: c.floor.Limit(), Moderated: f.Moderated, ByVoice: f.ByVoice, Talkers: []MemberID{}, Waiting: []MemberID{}}
		for _, id := range c.floor.Talkers() {
			v.Floor.Talkers = append(v.Floor.Talkers, MemberID(id))
		}
		for _, id := range c.floor.Waiting() {
			v.Floor.Waiting = append(v.Floor.Waiting, MemberID(id))
		}
	}
	if s := c.supervisor; c.offersAVC() {
		v.AVC = &AVCView{Mode: c.room.AVC.Mode, State: "off", Warning: s.Warning()}
		if s.Running() {
			v.AVC.State = map[bool]string{true: "assured", false: "broken"}[s.Assured(now)]
		}
	}
	for i, m := range c.members {
		v.Members[i] = c.viewOf(m, now)
	}
	return v
}

func (c *Call) viewOf(m *Member, now time.Time) MemberView {
	who := m.identity
	v := MemberView{
		ID: m.id, Name: who.Name, Number: who.Number, Function: eirene.Describe(who.Number), Role: who.Role, Guest: who.Guest, Trunk: who.Trunk,
		Joined: m.joined, Held: m.held, Speaking: m.speaks(now), Link: m.linkView(), Private: m.Private,
	}
	if c.controlsTalkers() {
		rights := c.floor.Rights(m.id.onFloor())
		v.Floor = &StandingView{MayTalk: rights.MayTalk, Monitor: rights.Monitor, Priority: rights.Priority}
		if end := c.floor.TurnEnds(m.id.onFloor()); !end.IsZero() {
			v.Floor.TimeLeft = new(tenths(end.Sub(now).Seconds()))
		}
	}
	if s, id := c.supervisor, m.id.inAVC(); c.offersAVC() {
		health := s.Health(id)
		v.AVC = &HealthView{Supervised: s.Supervises(id), OwesAck: s.OwesAcknowledgement(id), Uplink: directionView(health.Uplink), Downlink: directionView(health.Downlink)}
	}
	return v
}

func directionView(d supervision.Direction) DirectionView {
	return DirectionView{
		State: d.State, Cause: d.Cause, DetectionMS: d.Detection.Milliseconds(),
		Evidence: d.Proof, Reach: d.Reach, StreamDetectionMS: d.StreamDetection.Milliseconds(),
	}
}

func (m *Member) linkView() LinkView {
	link := m.leg.Link()
	v := LinkView{Codec: m.codec, Encrypted: m.leg.Encrypted(), Expected: link.Expected, Lost: link.Lost}
	if link.Expected > 0 {
		v.JitterMS = new(tenths(1000 * link.Jitter.Seconds()))
	}
	if link.Reports > 0 {
		v.DownlinkLoss = &link.ReportedLoss
	}
	if link.RoundTrip > 0 {
		v.RoundTripMS = new(tenths(1000 * link.RoundTrip.Seconds()))
	}
	return v
}

func tenths(value float64) float64 { return math.Round(10*value) / 10 }

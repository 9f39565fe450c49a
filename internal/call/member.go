package call

import (
	"log/slog"
	"net/netip"
	"time"

	"github.com/railbridge/railbridge/floor"
	"github.com/railbridge/railbridge/internal/directory"
	"github.com/railbridge/railbridge/media"
	"github.com/railbridge/railbridge/mixer"
	"github.com/railbridge/railbridge/sip"
	"github.com/railbridge/railbridge/supervision"
)

// MemberID numbers the members of a call in order of joining. Zero is nobody, or the system.
type MemberID uint32

func (id MemberID) onFloor() floor.MemberID     { return floor.MemberID(id) }
func (id MemberID) inAVC() supervision.MemberID { return supervision.MemberID(id) }

// Line is a member's signalling. Its methods must not wait.
type Line interface {
	Hangup(sip.Cause)

	// SendKey sends a key by signalling.
	SendKey(key byte)

	// Probe hangs up if the other end no longer knows the call.
	Probe()

	// Ping asks the other end for a sign that it can be reached. An answer goes to [Member.PingAnswered].
	Ping()

	// Heard is told when the first packet of the member has come.
	Heard()

	// TriedPIN is told of each attempt at the room's PIN, and has the last word on it.
	TriedPIN(right bool) (admitted bool)
}

// Member is one participant of a call.
type Member struct {
	// Private hides it from the other members.
	Private bool

	// Key names it in the saved state.
	Key string

	// IsUser is false for a guest, and for a mere number beyond a trunk.
	IsUser bool

	// GatewayVouches says that its trunk ends or signals a leg that has died beyond it.
	GatewayVouches bool

	id       MemberID
	identity directory.Identity
	origin   []slog.Attr
	line     Line
	joined   time.Time
	host     netip.Addr // of its signalling

	negotiated time.Time
	held       bool // it does not listen
	muted      bool // it has said that it does not send
	hungUp     bool // by us; it leaves when signalling says so
	replaced   bool // a newer leg has its place
	heard      bool // a packet of its has come
	expected   bool // one had come before a restart
	spoke      bool // as the journal last noted
	talked     int  // frames, of which older ones count less
	codec      string

	leg     *media.Leg
	channel mixer.Channel
	prompts []prompt
	keypad  keypad
	lobby   *lobby // nil unless it has yet to give the PIN

	pings        pingAnswers
	owesStartCue bool
	inSparePlace bool
	lastCue      time.Time

	client    *client                        // nil unless it speaks MCPTT floor control
	turnSSRC  uint32                         // names it to clients throughout a turn
	counted   struct{ expected, lost int64 } // into the settings so far
	malformed int64                          // floor control datagrams
}

// NewMember returns a member that owns leg. It must be given to [Call.Leave] in the end.
// origin says in the log where it comes from.
func NewMember(identity directory.Identity, line Line, leg *media.Leg, origin ...slog.Attr) *Member {
	return &Member{identity: identity, origin: origin, line: line, leg: leg, channel: mixer.Channel{Source: leg}}
}

func (m *Member) connect(agreed sip.Media, now time.Time) {
	m.negotiated, m.held, m.muted = now, !agreed.Listens, !agreed.Sends
	m.codec = agreed.Formats[agreed.PayloadType]
	m.leg.Connect(media.Peer{
		RTP: agreed.RTP, RTCP: agreed.RTCP, Floor: agreed.Floor.Addr, Signalling: agreed.Signalling,
		Formats: agreed.Formats, Parameters: agreed.Parameters, PayloadType: agreed.PayloadType, KeyType: agreed.KeyType,
		PacketTime: agreed.PacketTime, Listens: agreed.Listens, SRTP: media.Keys(agreed.SRTP),
	}, now)
}

// owesMedia is false on hold, when what the member sends is hold music if anything.
func (m *Member) owesMedia() bool { return !m.held && !m.muted }

// speaks reports whether its speech is in the mix, and bridges the pauses between words.
func (m *Member) speaks(now time.Time) bool {
	return m.channel.Open && now.Sub(m.leg.LastVoice()) < 400*time.Millisecond
}

func (m *Member) hangUp(cause sip.Cause) {
	if !m.hungUp {
		m.hungUp = true
		m.line.Hangup(cause)
	}
}

func (m *Member) summary(now time.Time) []slog.Attr {
	link := m.leg.Link()
	details := append([]slog.Attr{
		duration(m.joined, now), slog.Int64("packets", link.Expected-link.Lost), slog.Int64("lost", link.Lost), slog.Int64("discarded", link.Discarded),
	}, quality(link)...)
	if m.leg.FloorPort() != 0 {
		details = append(details, slog.Int64("malformed_floor_packets", m.malformed))
	}
	return details
}

// quality leaves out what has not been measured.
func quality(link media.Link) (details []slog.Attr) {
	if link.Expected > 0 {
		details = append(details, milliseconds("jitter_ms", link.Jitter), slog.Float64("mos", tenths(link.MOS())))
	}
	if link.RoundTrip > 0 {
		details = append(details, milliseconds("round_trip_ms", link.RoundTrip))
	}
	return details
}

func milliseconds(key string, d time.Duration) slog.Attr {
	return slog.Float64(key, tenths(1000*d.Seconds()))
}

func duration(from, to time.Time) slog.Attr {
	return slog.Float64("duration_s", tenths(to.Sub(from).Seconds()))
}

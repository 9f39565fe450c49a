// Package config reads and checks the YAML configuration. docs/configuration.md is its reference.
package config

import (
	"net/netip"
	"time"

	"github.com/railbridge/railbridge/internal/directory"
)

// FormatVersion is the only version of the file that there is.
const FormatVersion = 1

// Config is a whole configuration, with the defaults filled in.
type Config struct {
	Version       int       `yaml:"version" required:"true"`
	Listen        Listen    `yaml:"listen"`
	Digest        Digest    `yaml:"digest"`
	TLS           TLS       `yaml:"tls"`
	Registrar     Registrar `yaml:"registrar"`
	Calls         Calls     `yaml:"calls"`
	Limits        Limits    `yaml:"limits"`
	Media         Media     `yaml:"media"`
	Cluster       Cluster   `yaml:"cluster"`
	WebRTC        WebRTC    `yaml:"webrtc"`
	GuestPriority uint8     `yaml:"guest_priority" min:"1" max:"255"`
	Data          string    `yaml:"data"`
	Recording     Recording `yaml:"recording"`
	Access        Access    `yaml:"access"`

	Import         Import               `yaml:"import"`
	Users          []User               `yaml:"users"`
	Functions      []directory.Function `yaml:"functions"`
	Lines          []Line               `yaml:"lines"`
	Sections       []Area               `yaml:"sections"`
	EmergencyAreas []Area               `yaml:"emergency_areas"`
	Locations      Locations            `yaml:"locations"`

	Trunks []Trunk `yaml:"trunks"`
	Rooms  []Room  `yaml:"rooms" required:"true"`
	Keys   Keys    `yaml:"keys"`
	Tones  Tones   `yaml:"tones"`
	MCPTT  MCPTT   `yaml:"mcptt"`

	notes []string
}

func (c *Config) setDefaults() {
	c.GuestPriority, c.Data = 10, "railbridge-data"
}

// complete runs whatever problems the parts have, so that all are reported at once.
func (c *Config) complete(at locator) {
	if c.Version != FormatVersion && at.key("version").inFile() {
		at.key("version").fail("this release reads version %d, not %d", FormatVersion, c.Version)
	}
	if len(c.Rooms) == 0 && at.key("rooms").inFile() {
		at.key("rooms").fail("needs at least one room")
	}
	if c.Listen.TLS.IsValid() && c.TLS.Certificate == "" {
		at.key("listen").key("tls").fail("needs tls.certificate and tls.key")
	}
	if c.Listen.HTTPS && c.TLS.Certificate == "" {
		at.key("listen").key("https").fail("needs tls.certificate and tls.key")
	}
	c.Data = at.resolve(c.Data)
	c.importFiles(at)
	c.checkReferences(at)
	c.notes = at.decoder.notes
}

// Notes returns what is worth saying about the files, and is no problem.
func (c *Config) Notes() []string { return c.notes }

// Room returns the room of a dialled number, or nil. An exact number goes before the patterns.
func (c *Config) Room(number string) (found *Room) {
	for i := range c.Rooms {
		if room := &c.Rooms[i]; room.Number.Matches(number) && (found == nil || room.Number.IsLiteral()) {
			found = room
		}
	}
	return found
}

// Listen holds the addresses. Flags override them.
type Listen struct {
	SIP          Address   `yaml:"sip"`
	HTTP         Address   `yaml:"http"`
	HTTPS        bool      `yaml:"https"`
	TLS          Address   `yaml:"tls"`
	WebRTC       Address   `yaml:"webrtc"`
	Advertise    Host      `yaml:"advertise"`
	Inside       []Range   `yaml:"inside"`
	RTPPorts     PortRange `yaml:"rtp_ports"`
	LoopbackOnly bool      `yaml:"loopback_only"`
}

func (l *Listen) setDefaults() {
	l.SIP.AddrPort = netip.MustParseAddrPort("127.0.0.1:5060")
	l.HTTP.AddrPort = netip.MustParseAddrPort("127.0.0.1:8080")
	l.RTPPorts = PortRange{10000, 19999}
}

// Media holds the rules for every leg's packets.
type Media struct {
	Codecs         Codecs        `yaml:"codecs" oneof:"PCMA PCMU G722 opus AMR-WB"`
	TrustedRanges  []Range       `yaml:"trusted_ranges"`
	LatchWindow    time.Duration `yaml:"latch_window" min:"0s" max:"1m"`
	SilenceTimeout time.Duration `yaml:"silence_timeout" min:"1s" max:"24h"`
	LostAfter      time.Duration `yaml:"lost_after" min:"1s" max:"24h"`
}

func (m *Media) setDefaults() {
	m.Codecs, m.LatchWindow, m.SilenceTimeout, m.LostAfter = AllCodecs(), 5*time.Second, time.Minute, 15*time.Second
}

// MCPTT holds the timers of floor control on the wire. TS 24.380 numbers them.
type MCPTT struct {
	RevokeGrace   time.Duration `yaml:"revoke_grace" min:"0s" max:"1m"`      // T3
	IdleRepeat    time.Duration `yaml:"idle_repeat" min:"100ms" max:"1m"`    // T7
	IdleSends     int           `yaml:"idle_sends" min:"1" max:"100"`        // C7
	RevokeRepeat  time.Duration `yaml:"revoke_repeat" min:"100ms" max:"1m"`  // T8
	RetryAfter    time.Duration `yaml:"retry_after" min:"0s" max:"10m"`      // T9
	GrantedRepeat time.Duration `yaml:"granted_repeat" min:"100ms" max:"1m"` // T20
	GrantedSends  int           `yaml:"granted_sends" min:"1" max:"100"`     // C20
	ListSSRCs     bool          `yaml:"list_ssrcs"`
}

func (m *MCPTT) setDefaults() {
	*m = MCPTT{
		RevokeGrace: 3 * time.Second, IdleRepeat: time.Second, IdleSends: 10, RevokeRepeat: time.Second,
		RetryAfter: 5 * time.Second, GrantedRepeat: time.Second, GrantedSends: 3, ListSSRCs: true,
	}
}

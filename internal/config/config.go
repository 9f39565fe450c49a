// Package config reads and checks the YAML configuration. docs/configuration.md is its reference.
package config

import (
	"net/netip"
	"time"

	"github.com/railbridge/railbridge/internal/directory"
)

// formatVersion is the only version of the file that there is.
const formatVersion = 1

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
	GuestPriority uint8     `yaml:"guest_priority" min:"1" max:"255"`
	Users         []User    `yaml:"users"`
	Trunks        []Trunk   `yaml:"trunks"`
	Rooms         []Room    `yaml:"rooms" required:"true"`
	Keys          Keys      `yaml:"keys"`
	Tones         Tones     `yaml:"tones"`
	MCPTT         MCPTT     `yaml:"mcptt"`
}

func (c *Config) setDefaults() {
	c.GuestPriority = 10
}

func (c *Config) check(at locator) {
	if c.Version != formatVersion {
		at.key("version").fail("this release reads version %d, not %d", formatVersion, c.Version)
	}
	if len(c.Rooms) == 0 {
		at.key("rooms").fail("needs at least one room")
	}
	if c.Listen.TLS.IsValid() && c.TLS.Certificate == "" {
		at.key("listen").key("tls").fail("needs tls.certificate and tls.key")
	}
	known := make(map[string]bool)
	claim := func(where locator, kind, name string) {
		if name != "" && known[kind+":"+name] {
			where.fail("%q is in use already", name)
		}
		known[kind+":"+name] = true
	}
	for i, user := range c.Users {
		claim(at.key("users").index(i).key("id"), "caller", user.ID)
		claim(at.key("users").index(i).key("number"), "caller", user.Number)
		known["user:"+user.ID], known["role:"+user.Role] = true, true
	}
	for i, trunk := range c.Trunks {
		claim(at.key("trunks").index(i).key("name"), "caller", trunk.Name)
		known["trunk:"+trunk.Name] = true
	}
	for i := range c.Rooms {
		room := at.key("rooms").index(i)
		claim(room.key("number"), "room", c.Rooms[i].Number.String())
		for where, group := range c.Rooms[i].groups(room) {
			for j, s := range group {
				if s.Value != "" && s.Kind != "number" && !known[s.Kind+":"+s.Value] {
					where.index(j).fail("there is no %s %q", s.Kind, s.Value)
				}
			}
		}
	}
}

// Room returns the room of a dialled number, or nil. An exact number goes before the patterns.
func (c *Config) Room(number string) (found *Room) {
	for i := range c.Rooms {
		if room := &c.Rooms[i]; room.Number.Matches(number) && (found == nil || room.Number.IsLiteral()) {
			found = room
		}
	}
	return found
}

// Directory returns the users.
func (c *Config) Directory() directory.Directory {
	users := make(directory.Directory)
	for _, u := range c.Users {
		users.Add(directory.User{
			Identity: directory.Identity{Name: u.ID, Role: u.Role, Number: u.Number, Priority: u.Priority},
			Password: u.Password, CallPriority: u.CallPriority,
		})
	}
	return users
}

// Listen holds the addresses. Flags override them.
type Listen struct {
	SIP          Address   `yaml:"sip"`
	HTTP         Address   `yaml:"http"`
	TLS          Address   `yaml:"tls"`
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
}

func (m *Media) setDefaults() {
	m.Codecs, m.LatchWindow, m.SilenceTimeout = allCodecs(), 5*time.Second, time.Minute
}

// User is somebody who can prove who they are.
type User struct {
	ID       string `yaml:"id" required:"true"`
	Password string `yaml:"password" required:"true"`
	Role     string `yaml:"role"`
	Number   string `yaml:"number"`
	Priority uint8  `yaml:"priority" min:"1" max:"255"`

	CallPriority int `yaml:"call_priority" min:"0" max:"4"`
}

func (u *User) setDefaults() { u.Priority, u.CallPriority = 10, 4 }

func (u *User) check(at locator) {
	if !isName(u.ID) {
		at.key("id").fail(nameRule)
	}
	if u.Password == "" {
		at.key("password").fail("is empty")
	}
	if len(u.Number) > 32 || !isDigits(u.Number) {
		at.key("number").fail("want up to 32 digits, not %q", u.Number)
	}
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

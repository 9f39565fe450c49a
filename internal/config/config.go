// Package config reads and checks the YAML configuration. docs/configuration.md is its reference.
package config

import (
	"net/netip"
	"strings"
	"time"

	"github.com/railbridge/railbridge/internal/directory"
)

// formatVersion is the only version of the file that there is.
const formatVersion = 1

// Config is a whole configuration, with the defaults filled in.
type Config struct {
	Version       int    `yaml:"version" required:"true"`
	Listen        Listen `yaml:"listen"`
	Digest        Digest `yaml:"digest"`
	Media         Media  `yaml:"media"`
	GuestPriority uint8  `yaml:"guest_priority" min:"1" max:"255"`
	Users         []User `yaml:"users"`
	Rooms         []Room `yaml:"rooms" required:"true"`
	Keys          Keys   `yaml:"keys"`
	Tones         Tones  `yaml:"tones"`
	MCPTT         MCPTT  `yaml:"mcptt"`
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
	for i := range c.Rooms {
		room := at.key("rooms").index(i)
		claim(room.key("number"), "room", c.Rooms[i].Number.String())
		for where, group := range c.Rooms[i].groups(room) {
			for j, s := range group {
				if (s.Kind == "user" || s.Kind == "role") && !known[s.Kind+":"+s.Value] {
					where.index(j).fail("there is no %s %q among the users", s.Kind, s.Value)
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
			Password: u.Password,
		})
	}
	return users
}

// Listen holds the addresses. Flags override them.
type Listen struct {
	SIP          Address   `yaml:"sip"`
	HTTP         Address   `yaml:"http"`
	RTPPorts     PortRange `yaml:"rtp_ports"`
	LoopbackOnly bool      `yaml:"loopback_only"`
}

func (l *Listen) setDefaults() {
	l.SIP.AddrPort = netip.MustParseAddrPort("127.0.0.1:5060")
	l.HTTP.AddrPort = netip.MustParseAddrPort("127.0.0.1:8080")
	l.RTPPorts = PortRange{10000, 19999}
}

// Digest holds the settings of SIP authentication.
type Digest struct {
	Realm        string        `yaml:"realm"`
	Algorithms   []string      `yaml:"algorithms" oneof:"MD5 SHA-256"`
	NonceLife    time.Duration `yaml:"nonce_life" min:"1s" max:"1h"`
	FirstOnlyFor []string      `yaml:"first_only_for"`
}

func (d *Digest) setDefaults() {
	*d = Digest{Realm: "railbridge", Algorithms: []string{"MD5", "SHA-256"}, NonceLife: 5 * time.Minute, FirstOnlyFor: []string{"baresip"}}
}

func (d *Digest) check(at locator) {
	if !isName(d.Realm) {
		at.key("realm").fail(nameRule)
	}
	if len(d.Algorithms) == 0 {
		at.key("algorithms").fail("needs at least one of MD5 and SHA-256")
	}
}

// Media holds the rules for every leg's packets.
type Media struct {
	TrustedRanges  []Range       `yaml:"trusted_ranges"`
	LatchWindow    time.Duration `yaml:"latch_window" min:"0s" max:"1m"`
	SilenceTimeout time.Duration `yaml:"silence_timeout" min:"1s" max:"24h"`
}

func (m *Media) setDefaults() {
	m.LatchWindow, m.SilenceTimeout = 5*time.Second, time.Minute
}

// User is somebody who can prove who they are.
type User struct {
	ID       string `yaml:"id" required:"true"`
	Password string `yaml:"password" required:"true"`
	Role     string `yaml:"role"`
	Number   string `yaml:"number"`
	Priority uint8  `yaml:"priority" min:"1" max:"255"`
}

func (u *User) setDefaults() { u.Priority = 10 }

func (u *User) check(at locator) {
	if !isName(u.ID) {
		at.key("id").fail(nameRule)
	}
	if u.Password == "" {
		at.key("password").fail("is empty")
	}
	if len(u.Number) > 32 || strings.Trim(u.Number, "0123456789") != "" {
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

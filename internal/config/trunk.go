package config

import (
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/railbridge/railbridge/internal/directory"
)

// Trunk is a gateway to another network. It is trusted about who calls and at what priority.
type Trunk struct {
	Name      string  `yaml:"name" required:"true"`
	Address   Address `yaml:"address"`
	Transport string  `yaml:"transport" oneof:"UDP TCP TLS"`
	Sources   []Range `yaml:"sources"`
	Password  string  `yaml:"password" form:"secret"`

	OurUsername string `yaml:"our_username"`
	OurPassword string `yaml:"our_password" form:"secret"`

	Numbers    []directory.Pattern `yaml:"numbers"`
	RewriteIn  Rewrites            `yaml:"rewrite_in"`
	RewriteOut Rewrites            `yaml:"rewrite_out"`
	Transit    bool                `yaml:"transit"`
	Channels   int                 `yaml:"channels" min:"1" max:"100000"`

	CheckEvery time.Duration `yaml:"check_every" min:"0s" max:"1h"`
	Patience   time.Duration `yaml:"patience" min:"100ms" max:"32s"`
	Session    time.Duration `yaml:"session" min:"0s" max:"24h"`

	GSMR        bool     `yaml:"gsmr"`
	NetworkCode string   `yaml:"network_code"`
	Require     []string `yaml:"require" oneof:"100rel resource-priority timer"`
	Codecs      Codecs   `yaml:"codecs" oneof:"PCMA PCMU G722 opus AMR-WB"`
	RequireSRTP bool     `yaml:"require_srtp"`

	EndsDeadLegs bool `yaml:"ends_dead_legs"`

	saysEndsDeadLegs bool
}

func (t *Trunk) setDefaults() {
	*t = Trunk{
		Transport: "UDP", Channels: 30, CheckEvery: 30 * time.Second, Patience: 4 * time.Second, Session: 10 * time.Minute,
		Codecs: Codecs{"PCMA", "PCMU"},
	}
}

func (t *Trunk) check(at locator) {
	t.saysEndsDeadLegs = at.key("ends_dead_legs").inFile()
	reachable := t.Address.IsValid()
	switch {
	case !isName(t.Name):
		at.key("name").fail(nameRule)
	case reachable && (t.Address.Addr().IsUnspecified() || t.Address.Port() == 0):
		at.key("address").fail("needs the gateway's IP address and port")
	case !reachable && len(t.Numbers) > 0:
		at.key("numbers").fail("cannot be called without an address")
	case !reachable && len(t.Sources) == 0 && t.Password == "":
		at.fail("needs an address, sources or a password to be known by")
	case t.NetworkCode != "" && (len(t.NetworkCode) != 3 || !directory.AllDigits(t.NetworkCode)):
		at.key("network_code").fail("want three digits, not %q", t.NetworkCode)
	case t.Session > 0 && t.Session < time.Second:
		at.key("session").fail("must be 0s or at least 1s")
	}
	if reachable && len(t.Sources) == 0 && t.Password == "" {
		t.Sources = []Range{{netip.PrefixFrom(t.Address.Addr(), t.Address.Addr().BitLen())}}
	}
	if t.GSMR && !at.key("require").inFile() {
		t.Require = []string{"100rel", "resource-priority"}
	}
}

// Lists reports whether a host is among the trunk's sources.
func (t *Trunk) Lists(host netip.Addr) bool {
	return slices.ContainsFunc(t.Sources, func(r Range) bool { return r.Contains(host) })
}

// Reaches reports whether a number is called through the trunk.
func (t *Trunk) Reaches(number string) bool {
	return slices.ContainsFunc(t.Numbers, func(p directory.Pattern) bool { return p.Matches(number) })
}

// Rewrite changes the beginning of the numbers that match.
type Rewrite struct {
	Match  directory.Pattern `yaml:"match" required:"true"`
	Strip  int               `yaml:"strip" min:"0" max:"32"`
	Prefix string            `yaml:"prefix"`
}

func (r *Rewrite) check(at locator) {
	if !directory.AllDigits(strings.TrimPrefix(r.Prefix, "+")) {
		at.key("prefix").fail("want digits, perhaps after a +, not %q", r.Prefix)
	}
}

// Rewrites are tried in order.
type Rewrites []Rewrite

// Apply rewrites a number by the first rule that matches it.
func (rules Rewrites) Apply(number string) string {
	for _, r := range rules {
		if r.Match.Matches(number) {
			return r.Prefix + number[min(r.Strip, len(number)):]
		}
	}
	return number
}

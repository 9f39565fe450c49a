package config

import (
	"crypto/tls"
	"crypto/x509"
	"os"
	"slices"
	"time"

	"github.com/railbridge/railbridge/media"
)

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

// TLS names PEM files, relative to the configuration's own.
type TLS struct {
	Certificate string `yaml:"certificate"`
	Key         string `yaml:"key"`
	CA          string `yaml:"ca"`

	certificates []tls.Certificate
	authorities  *x509.CertPool
}

func (t *TLS) check(at locator) {
	if (t.Certificate == "") != (t.Key == "") {
		at.fail("certificate and key go together")
	} else if t.Certificate != "" {
		certificate, err := tls.LoadX509KeyPair(at.resolve(t.Certificate), at.resolve(t.Key))
		if t.certificates = []tls.Certificate{certificate}; err != nil {
			at.key("certificate").fail("%v", err)
		}
	}
	if t.CA != "" {
		t.authorities = x509.NewCertPool()
		if pem, err := os.ReadFile(at.resolve(t.CA)); err != nil {
			at.key("ca").fail("%v", err)
		} else if !t.authorities.AppendCertsFromPEM(pem) {
			at.key("ca").fail("%s holds no PEM certificate", t.CA)
		}
	}
}

// IsSet reports whether any file is named.
func (t *TLS) IsSet() bool { return t.Certificate != "" || t.CA != "" }

// Config serves both our listener and our connections to others.
func (t *TLS) Config() *tls.Config {
	return &tls.Config{Certificates: t.certificates, RootCAs: t.authorities, MinVersion: tls.VersionTLS12}
}

// Registrar holds the rules of registration.
type Registrar struct {
	Shortest  time.Duration `yaml:"shortest" min:"1s" max:"1h"`
	Longest   time.Duration `yaml:"longest" min:"1s" max:"168h"`
	Contacts  int           `yaml:"contacts" min:"1" max:"50"`
	KeepAlive time.Duration `yaml:"keep_alive" min:"0s" max:"1h"`
}

func (r *Registrar) setDefaults() {
	*r = Registrar{Shortest: time.Minute, Longest: time.Hour, Contacts: 10, KeepAlive: 30 * time.Second}
}

func (r *Registrar) check(at locator) {
	if r.Longest < r.Shortest {
		at.key("longest").fail("%v is less than shortest, %v", r.Longest, r.Shortest)
	}
	if r.KeepAlive > 0 && r.KeepAlive < time.Second {
		at.key("keep_alive").fail("must be 0s or at least 1s")
	}
}

// Calls holds the rules of calls that the bridge makes, and of calls between two parties.
type Calls struct {
	RingTime        time.Duration `yaml:"ring_time" min:"1s" max:"10m"`
	Patience        time.Duration `yaml:"patience" min:"100ms" max:"32s"`
	Session         time.Duration `yaml:"session" min:"0s" max:"24h"`
	ShortestSession time.Duration `yaml:"shortest_session" min:"1s" max:"1h"`
	RequireSRTP     bool          `yaml:"require_srtp"`
	AVC             *DirectAVC    `yaml:"avc"`
}

func (c *Calls) setDefaults() {
	*c = Calls{RingTime: time.Minute, Patience: 4 * time.Second, Session: 30 * time.Minute, ShortestSession: 90 * time.Second}
}

func (c *Calls) check(at locator) {
	if c.Session > 0 && c.Session < c.ShortestSession {
		at.key("session").fail("%v is less than shortest_session, %v", c.Session, c.ShortestSession)
	}
}

// Limits bound what callers can take.
type Limits struct {
	Legs                 int           `yaml:"legs" min:"1" max:"100000"`
	CallsPerSource       int           `yaml:"calls_per_source" min:"1" max:"100000"`
	Connections          int           `yaml:"connections" min:"1" max:"1000000"`
	ConnectionsPerSource int           `yaml:"connections_per_source" min:"1" max:"1000000"`
	IdleTime             time.Duration `yaml:"idle_time" min:"1s" max:"24h"`
	FailedLogins         int           `yaml:"failed_logins" min:"1" max:"1000"`
}

func (l *Limits) setDefaults() {
	*l = Limits{Legs: 5000, CallsPerSource: 100, Connections: 4096, ConnectionsPerSource: 256, IdleTime: 2 * time.Minute, FailedLogins: 10}
}

// Codecs are encoding names, in the order of our offers.
type Codecs []string

func (c *Codecs) check(at locator) {
	if len(*c) == 0 {
		at.fail("needs at least one codec")
	}
	for _, name := range *c {
		if len(Codecs{name}.Formats()) == 0 {
			at.fail("this build has no %s; docs/codecs.md says how to add it", name)
		}
	}
}

// Formats returns the payload formats of the codecs.
func (c Codecs) Formats() (formats []media.Codec) {
	for _, name := range c {
		formats = append(formats, slices.DeleteFunc(media.Codecs(), func(f media.Codec) bool { return f.Name != name })...)
	}
	return formats
}

// AllCodecs returns those of this build.
func AllCodecs() (names Codecs) {
	for _, codec := range media.Codecs() {
		names = append(names, codec.Name)
	}
	return slices.Compact(names)
}

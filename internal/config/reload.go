package config

import (
	"reflect"
	"slices"
)

// NeedsRestart names the keys that differ from those of a running bridge, and that a reload cannot change.
func (c *Config) NeedsRestart(running *Config) (keys []string) {
	for key, read := range map[string]func(*Config) any{
		"listen":                        func(c *Config) any { return c.Listen },
		"data":                          func(c *Config) any { return c.Data },
		"tls":                           func(c *Config) any { return c.TLS.identity() },
		"cluster":                       func(c *Config) any { return c.Cluster.identity() },
		"digest":                        func(c *Config) any { return c.Digest },
		"registrar":                     func(c *Config) any { return c.Registrar },
		"calls.shortest_session":        func(c *Config) any { return c.Calls.ShortestSession },
		"limits.connections":            func(c *Config) any { return c.Limits.Connections },
		"limits.connections_per_source": func(c *Config) any { return c.Limits.ConnectionsPerSource },
		"limits.idle_time":              func(c *Config) any { return c.Limits.IdleTime },
		"limits.failed_logins":          func(c *Config) any { return c.Limits.FailedLogins },
		"media.trusted_ranges":          func(c *Config) any { return c.Media.TrustedRanges },
		"media.latch_window":            func(c *Config) any { return c.Media.LatchWindow },
	} {
		if !reflect.DeepEqual(read(c), read(running)) {
			keys = append(keys, key)
		}
	}
	slices.Sort(keys)
	return keys
}

// identity changes when the certificate does, also under the same file name.
func (t TLS) identity() (parts []any) {
	for _, certificate := range t.certificates {
		parts = append(parts, certificate.Certificate)
	}
	return append(parts, t.CA)
}

func (c Cluster) identity() []any {
	tls := c.TLS.identity()
	c.TLS = TLS{}
	return append(tls, c)
}

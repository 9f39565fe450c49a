package config

import "time"

// Cluster says how to reach NATS. Flags override the first two.
type Cluster struct {
	URL         string        `yaml:"url"`
	Node        string        `yaml:"node"`
	User        string        `yaml:"user"`
	Password    string        `yaml:"password" form:"secret"`
	Credentials string        `yaml:"credentials"`
	TLS         TLS           `yaml:"tls"`
	Lease       time.Duration `yaml:"lease" min:"500ms" max:"1m"`
	Replicas    int           `yaml:"replicas" min:"0" max:"5"`
}

func (c *Cluster) setDefaults() { c.Lease = time.Second }

func (c *Cluster) check(at locator) {
	if c.Credentials == "" {
		return
	}
	if _, err := at.readFile(c.Credentials, maxSecretSize); err != nil {
		at.key("credentials").fail("%v", err)
	}
	c.Credentials = at.resolve(c.Credentials)
}

package main

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"

	"github.com/railbridge/railbridge/configs"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/console"
	"github.com/railbridge/railbridge/internal/simulation"
)

// server has the flags that serve and demo share.
type server struct {
	SIP       *config.Address   `env:"RAILBRIDGE_SIP" name:"sip" placeholder:"127.0.0.1:5060" help:"Where to take SIP, on UDP and TCP."`
	HTTP      *config.Address   `env:"RAILBRIDGE_HTTP" name:"http" placeholder:"127.0.0.1:8080" help:"Where to serve the console and the API, and on UDP WebRTC."`
	RTPPorts  *config.PortRange `env:"RAILBRIDGE_RTP_PORTS" name:"rtp-ports" placeholder:"10000-19999" help:"The ports for media, two for each leg."`
	Data      string            `env:"RAILBRIDGE_DATA" placeholder:"DIR" help:"The folder for the database and the recordings."`
	LogFormat string            `env:"RAILBRIDGE_LOG_FORMAT" enum:"text,json" default:"text" help:"The form of the log on standard error: text or json."`
	LogLevel  slog.Level        `env:"RAILBRIDGE_LOG_LEVEL" default:"${log_level}" help:"The least that is logged: debug, info, warn or error."`
}

type serveCommand struct {
	Config  string `env:"RAILBRIDGE_CONFIG" placeholder:"FILE" help:"The configuration file."`
	Cluster string `env:"RAILBRIDGE_CLUSTER" placeholder:"URL" help:"The NATS servers through which to join a cluster, separated by commas."`
	Node    string `env:"RAILBRIDGE_NODE" placeholder:"NAME" help:"This bridge's name in the cluster."`
	Server  server `embed:"" set:"log_level=info"`
}

func (c *serveCommand) Help() string {
	return `Signals:
  SIGTERM, Ctrl-C  hang up on everyone, and stop
  SIGHUP           read the configuration again, with calls up
  SIGUSR1          take only emergencies, and stop once the calls have ended or moved to another node
  SIGUSR2          hand the calls over to the program that is now at this one's path`
}

func loadConfig(path string) (*config.Config, error) {
	settings, err := config.Load(path)
	if errors.Is(err, fs.ErrNotExist) {
		err = fmt.Errorf("%w; name the configuration, or write one with `railbridge init`", err)
	}
	return settings, err
}

func (c *serveCommand) Run() error {
	return c.Server.run(console.Site{Demo: c.Config == ""}, func() (settings *config.Config, err error) {
		if c.Config == "" {
			settings = demoConfig()
		} else if settings, err = loadConfig(c.Config); err != nil {
			return nil, err
		}
		cluster := &settings.Cluster
		if cluster.URL, cluster.Node = cmp.Or(c.Cluster, cluster.URL), cmp.Or(c.Node, cluster.Node); cluster.URL == "" && c.Node != "" {
			return nil, errors.New("--node needs --cluster")
		}
		return settings, c.Server.applyFlags(&settings.Listen)
	})
}

type demoCommand struct {
	Server server `embed:"" set:"log_level=warn"`
}

func (c *demoCommand) Run() error {
	return c.Server.run(console.Site{Demo: true, Simulated: true}, func() (*config.Config, error) {
		settings := demoConfig()
		simulation.Populate(settings)
		return settings, c.Server.applyFlags(&settings.Listen)
	})
}

func demoConfig() *config.Config {
	settings, err := config.Parse("demo.yaml", []byte(configs.Demo))
	if err != nil {
		panic(err) // it is embedded, and tested
	}
	return settings
}

// applyFlags lays the flags and variables over the file.
func (s *server) applyFlags(listen *config.Listen) error {
	override(&listen.SIP, s.SIP)
	override(&listen.HTTP, s.HTTP)
	override(&listen.RTPPorts, s.RTPPorts)
	for _, address := range []config.Address{listen.SIP, listen.HTTP, listen.TLS, listen.WebRTC} {
		if listen.LoopbackOnly && address.IsValid() && !address.Addr().IsLoopback() {
			return errors.New("this configuration listens on loopback only (listen.loopback_only), as the demo must because its passwords are public; " +
				"run `railbridge init` to write one of your own")
		}
	}
	return nil
}

func override[T any](setting, flag *T) {
	if flag != nil {
		*setting = *flag
	}
}

func (s *server) logger() *slog.Logger {
	options := &slog.HandlerOptions{Level: s.LogLevel}
	if s.LogFormat == "json" {
		return slog.New(slog.NewJSONHandler(os.Stderr, options))
	}
	return slog.New(slog.NewTextHandler(os.Stderr, options))
}

package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/netip"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/railbridge/railbridge/configs"
	"github.com/railbridge/railbridge/internal/api"
	"github.com/railbridge/railbridge/internal/bridge"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/console"
	"github.com/railbridge/railbridge/internal/simulation"
)

// byeWait is how long a shutdown waits for answers: three sends of each BYE.
const byeWait = 2 * time.Second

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
	Config string `env:"RAILBRIDGE_CONFIG" placeholder:"FILE" help:"The configuration file."`
	Server server `embed:"" set:"log_level=info"`
}

func (c *serveCommand) Run() error {
	if c.Config == "" {
		return c.Server.run(demoConfig(), console.Site{Demo: true})
	}
	settings, err := config.Load(c.Config)
	if err != nil {
		return err
	}
	return c.Server.run(settings, console.Site{})
}

type demoCommand struct {
	Server server `embed:"" set:"log_level=warn"`
}

func (c *demoCommand) Run() error {
	settings := demoConfig()
	simulation.Populate(settings)
	return c.Server.run(settings, console.Site{Demo: true, Simulated: true})
}

func demoConfig() *config.Config {
	settings, err := config.Parse("demo.yaml", []byte(configs.Demo))
	if err != nil {
		panic(err) // it is embedded, and tested
	}
	return settings
}

func (s *server) run(settings *config.Config, site console.Site) error {
	if err := s.applyFlags(&settings.Listen); err != nil {
		return err
	}
	running, stop := signal.NotifyContext(context.Background(), syscall.SIGTERM, os.Interrupt)
	defer stop()
	signal.Ignore(syscall.SIGPIPE) // a log reader that goes away must not take the calls with it

	sockets, err := listen(settings)
	if err != nil {
		return err
	}
	data, closeData, err := s.openData(settings, site)
	if err != nil {
		return fmt.Errorf("cannot use the data folder; choose another with --data: %w", err)
	}
	defer closeData()

	log := s.logger()
	b, err := bridge.Start(settings, sockets.Network, data, log)
	if err != nil {
		return err
	}
	routes, err := api.New(settings, b, data, log)
	if err != nil {
		return err
	}
	for pattern, handler := range console.Routes(site) {
		routes.Handle(pattern, handler)
	}
	stopSimulation := func() {}
	if site.Simulated {
		simulated, err := simulation.Start(netip.MustParseAddrPort(sockets.UDP.LocalAddr().String()), sockets.webURL, log)
		if err != nil {
			return fmt.Errorf("cannot start the simulated callers: %w", err)
		}
		routes.Simulate(simulated)
		stopSimulation = simulated.Stop
	}
	web := routes.Server()
	go func() {
		if err := web.Serve(sockets.web); running.Err() == nil {
			log.Error("HTTP has stopped; calls go on", "cause", err)
		}
	}()
	printDirections(os.Stdout, settings, sockets, data.Dir(), site)

	<-running.Done()
	stop() // a second signal kills at once
	log.Info("bridge.stopping")
	routes.Drain()
	stopSimulation()
	waiting, cancel := context.WithTimeout(context.Background(), byeWait)
	defer cancel()
	if err := b.Shutdown(waiting); err != nil {
		log.Warn("bridge.stopped", "cause", err)
	}
	routes.Close()
	return web.Close()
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

package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/railbridge/railbridge/configs"
	"github.com/railbridge/railbridge/internal/api"
	"github.com/railbridge/railbridge/internal/bridge"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/sip"
)

// byeWait is how long a shutdown waits for answers: three sends of each BYE.
const byeWait = 2 * time.Second

type serveCommand struct {
	Config    string            `env:"RAILBRIDGE_CONFIG" placeholder:"FILE" help:"The configuration file."`
	SIP       *config.Address   `env:"RAILBRIDGE_SIP" name:"sip" placeholder:"127.0.0.1:5060" help:"Where to take SIP, on UDP and TCP."`
	HTTP      *config.Address   `env:"RAILBRIDGE_HTTP" name:"http" placeholder:"127.0.0.1:8080" help:"Where to serve HTTP."`
	RTPPorts  *config.PortRange `env:"RAILBRIDGE_RTP_PORTS" name:"rtp-ports" placeholder:"10000-19999" help:"The ports for media, two for each leg."`
	Data      string            `env:"RAILBRIDGE_DATA" placeholder:"DIR" help:"The folder for the database and the recordings."`
	LogFormat string            `env:"RAILBRIDGE_LOG_FORMAT" enum:"text,json" default:"text" help:"The form of the log on standard error: text or json."`
	LogLevel  slog.Level        `env:"RAILBRIDGE_LOG_LEVEL" default:"info" help:"The least that is logged: debug, info, warn or error."`
}

func (c *serveCommand) Run() error {
	settings, err := c.load()
	if err != nil {
		return err
	}
	running, stop := signal.NotifyContext(context.Background(), syscall.SIGTERM, os.Interrupt)
	defer stop()
	signal.Ignore(syscall.SIGPIPE) // a log reader that goes away must not take the calls with it

	sockets, err := sip.Listen(settings.Listen.SIP.AddrPort)
	if err != nil {
		return fmt.Errorf("cannot take SIP; choose another address with --sip: %w", err)
	}
	if secure := settings.Listen.TLS; secure.IsValid() {
		if sockets.TLS, err = net.Listen("tcp", secure.String()); err != nil {
			return fmt.Errorf("cannot take SIP over TLS; choose another address in listen.tls: %w", err)
		}
	}
	web, err := net.Listen("tcp", settings.Listen.HTTP.String())
	if err != nil {
		return fmt.Errorf("cannot serve HTTP; choose another address with --http: %w", err)
	}
	data, closeData, err := c.openData(settings)
	if err != nil {
		return fmt.Errorf("cannot use the data folder; choose another with --data: %w", err)
	}
	defer closeData()

	log := c.logger()
	b, err := bridge.Start(settings, bridge.Network{Sockets: sockets}, data, log)
	if err != nil {
		return err
	}
	routes, err := api.New(settings, b, data, log)
	if err != nil {
		return err
	}
	server := routes.Server()
	go func() {
		if err := server.Serve(web); running.Err() == nil {
			log.Error("HTTP has stopped; calls go on", "cause", err)
		}
	}()
	printDirections(os.Stdout, settings, sockets, web.Addr(), data.Dir())

	<-running.Done()
	stop() // a second signal kills at once
	log.Info("bridge.stopping")
	routes.Drain()
	waiting, cancel := context.WithTimeout(context.Background(), byeWait)
	defer cancel()
	if err := b.Shutdown(waiting); err != nil {
		log.Warn("bridge.stopped", "cause", err)
	}
	routes.Close()
	return server.Close()
}

// load reads the configuration, and lays the flags and variables over it.
func (c *serveCommand) load() (settings *config.Config, err error) {
	if c.Config == "" {
		settings, err = config.Parse("demo.yaml", []byte(configs.Demo))
	} else {
		settings, err = config.Load(c.Config)
	}
	if err != nil {
		return nil, err
	}
	listen := &settings.Listen
	override(&listen.SIP, c.SIP)
	override(&listen.HTTP, c.HTTP)
	override(&listen.RTPPorts, c.RTPPorts)
	if listen.LoopbackOnly && (!listen.SIP.Addr().IsLoopback() || !listen.HTTP.Addr().IsLoopback() || listen.TLS.IsValid() && !listen.TLS.Addr().IsLoopback()) {
		return nil, errors.New("this configuration listens on loopback only (listen.loopback_only), as the demo must because its passwords are public; " +
			"run `railbridge init` to write one of your own")
	}
	return settings, nil
}

func override[T any](setting, flag *T) {
	if flag != nil {
		*setting = *flag
	}
}

func (c *serveCommand) logger() *slog.Logger {
	options := &slog.HandlerOptions{Level: c.LogLevel}
	if c.LogFormat == "json" {
		return slog.New(slog.NewJSONHandler(os.Stderr, options))
	}
	return slog.New(slog.NewTextHandler(os.Stderr, options))
}

package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/netip"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/coreos/go-systemd/v22/daemon"

	"github.com/railbridge/railbridge/internal/api"
	"github.com/railbridge/railbridge/internal/bridge"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/console"
	"github.com/railbridge/railbridge/internal/simulation"
	"github.com/railbridge/railbridge/internal/store"
)

const (
	// byeWait is how long a shutdown waits for answers: three sends of each BYE.
	byeWait = 2 * time.Second

	drainCheck = 200 * time.Millisecond
)

// service is a running bridge with all around it.
type service struct {
	load    func() (*config.Config, error)
	first   *config.Config // whose addresses and limits hold until a restart
	log     *slog.Logger
	sockets sockets
	data    *store.Store
	bridge  *bridge.Bridge
	routes  *api.API
	web     *http.Server

	stopSimulation func()
}

func (s *server) run(site console.Site, load func() (*config.Config, error)) (err error) {
	signals := make(chan os.Signal, 8)
	signal.Notify(signals, syscall.SIGTERM, os.Interrupt, syscall.SIGHUP, drainSignal, handOverSignal)
	signal.Ignore(syscall.SIGPIPE) // a log reader that goes away must not take the calls with it

	v := &service{load: load, log: s.logger(), stopSimulation: func() {}}
	if v.first, err = v.read(); err != nil {
		return err
	}
	if version := os.Getenv(rehearsalVariable); version != "" {
		return store.CanOpen(version)
	}
	if v.sockets, err = listen(v.first); err != nil {
		return err
	}
	var closeData func()
	if v.data, closeData, err = s.openData(v.first, site); err != nil {
		return fmt.Errorf("cannot use the data folder; let this user write to it, or choose another with --data: %w", err)
	}
	defer closeData()
	if err := v.start(site); err != nil {
		return err
	}
	printDirections(os.Stdout, v.first, v.sockets, v.data.Dir(), site)
	tellSystemd(daemon.SdNotifyReady)
	return v.obey(signals)
}

func (v *service) read() (*config.Config, error) {
	settings, err := v.load()
	if err != nil {
		return nil, err
	}
	for _, note := range settings.Notes() {
		v.log.Info("config.note", "cause", note)
	}
	return settings, fitFileLimit(settings, v.log)
}

func (v *service) start(site console.Site) (err error) {
	if v.bridge, err = bridge.New(v.first, v.sockets.Network, v.data, v.log); err != nil {
		return err
	}
	v.routes = api.New(v.bridge, v.data, v.log)
	for pattern, handler := range console.Routes(site) {
		v.routes.Handle(pattern, handler)
	}
	v.bridge.Start()
	if site.Simulated {
		simulated, err := simulation.Start(netip.MustParseAddrPort(v.sockets.UDP.LocalAddr().String()), v.sockets.webURL, v.log)
		if err != nil {
			return fmt.Errorf("cannot start the simulated callers: %w", err)
		}
		v.routes.Simulate(simulated)
		v.stopSimulation = simulated.Stop
	}
	v.web = v.routes.Server()
	go func() {
		if err := v.web.Serve(v.sockets.web); !errors.Is(err, http.ErrServerClosed) {
			v.log.Error("HTTP has stopped; calls go on", "cause", err)
		}
	}()
	go feedWatchdog(v.bridge)
	return nil
}

func (v *service) obey(signals chan os.Signal) error {
	var draining <-chan time.Time
	for {
		select {
		case <-draining:
			if node := v.bridge.Node(); node != nil && node.HasHeir() {
				v.suspend(true)
				return nil
			} else if load := v.bridge.Load(); load.Calls+load.Alerts == 0 {
				return v.stop()
			}
		case received := <-signals:
			switch received {
			case syscall.SIGHUP:
				v.reload()
			case drainSignal:
				v.log.Info("bridge.draining")
				v.bridge.Drain()
				draining = time.Tick(drainCheck)
			case handOverSignal:
				if err := v.handOver(); err != nil {
					return err
				}
			default:
				signal.Reset(syscall.SIGTERM, os.Interrupt) // a second one kills at once
				return v.stop()
			}
		}
	}
}

func (v *service) reload() {
	settings, err := v.read()
	if err != nil {
		v.log.Warn("config.refused", "cause", err.Error())
		return
	}
	v.bridge.Reload(settings)
	if keys := settings.NeedsRestart(v.first); len(keys) > 0 {
		v.log.Warn("config.reloaded", "cause", "these take effect only at the next handover or restart", "keys", keys)
	} else {
		v.log.Info("config.reloaded")
	}
}

func (v *service) suspend(leave bool) {
	v.stopSimulation()
	v.routes.Close()
	_ = v.web.Close() // nothing may be acknowledged after the last save
	v.bridge.Suspend(leave)
}

func (v *service) stop() error {
	tellSystemd(daemon.SdNotifyStopping)
	v.log.Info("bridge.stopping")
	v.bridge.Drain()
	v.stopSimulation()
	waiting, cancel := context.WithTimeout(context.Background(), byeWait)
	defer cancel()
	if err := v.bridge.Shutdown(waiting); err != nil {
		v.log.Warn("bridge.stopped", "cause", err)
	}
	v.routes.Close()
	return v.web.Close()
}

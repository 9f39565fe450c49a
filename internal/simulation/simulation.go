// Package simulation fills the demo railway with trains and callers. They are
// ordinary users, who call the bridge by SIP and RTP, and report by its API.
package simulation

import (
	"context"
	"errors"
	"log/slog"
	"math/rand/v2"
	"net/http"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/directory"
)

// longestCut is when a link that was cut comes back by itself.
const longestCut = 30 * time.Second

const fallbackDesk = "71000901"

// part is what one simulated user is and does.
type part struct {
	name, role, number string
	voice              string
	act                func(*caller, context.Context)
}

var cast = []part{
	{"sim-train-4801", "driver", "20480101", "train", train{km: 24, speed: 160, callsEvery: 90 * time.Second}.run},
	{"sim-train-4802", "driver", "20480201", "train", train{km: 41, speed: -120}.run},
	{"sim-train-4803", "driver", "20480301", "train", train{km: 5, speed: 200}.run},
	{"sim-controller", "controller", fallbackDesk, "controller", (*caller).standIn},
	{"sim-leader", "shunting-leader", "6100015002", "leader", assuredIn("500")},
	{"sim-shunter", "shunter", "6100015102", "shunter", assuredIn("500")},
	{"sim-lookout", "track-worker", "", "worker", assuredIn("511")},
	{"sim-welder", "track-worker", "", "shunter", assuredIn("511")},
	{"sim-team-a", "track-worker", "", "worker", askingIn("503")},
	{"sim-team-b", "track-worker", "", "leader", askingIn("503")},
	{"sim-team-c", "track-worker", "", "shunter", askingIn("503")},
}

func passwordOf(name string) string { return "demo-" + name }

// Populate adds the simulated users to the demo's configuration. One is a controller for when no real one is there.
func Populate(c *config.Config) {
	for _, p := range cast {
		c.Users = append(c.Users, config.User{
			ID: p.name, Password: passwordOf(p.name), Role: p.role, Number: p.number, Priority: 10, CallPriority: 4, Reach: []string{directory.BySIP},
		})
	}
	c.Locations.Fallback = append(c.Locations.Fallback, fallbackDesk)
	c.Recording.Keep = time.Hour // the shunting team never stops
}

// Simulation is safe for concurrent use.
type Simulation struct {
	callers []*caller
	stop    context.CancelFunc
	running sync.WaitGroup
}

// Start has every user act until Stop. api is the bridge's URL.
func Start(bridge netip.AddrPort, api string, log *slog.Logger) (*Simulation, error) {
	ctx, stop := context.WithCancel(context.Background())
	s := &Simulation{stop: stop}
	client := &http.Client{Timeout: 5 * time.Second, Transport: &http.Transport{MaxIdleConnsPerHost: len(cast)}}
	for _, p := range cast {
		c, err := newCaller(p, bridge, api, client, log)
		if err != nil {
			s.Stop()
			return nil, err
		}
		s.callers = append(s.callers, c)
		s.running.Go(func() { c.stayRegistered(ctx) })
		s.running.Go(func() { p.act(c, ctx) })
	}
	return s, nil
}

// Stop hangs up.
func (s *Simulation) Stop() {
	s.stop()
	s.running.Wait()
	waiting, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	for _, c := range s.callers {
		_ = c.agent.Shutdown(waiting, "the simulation is over") // the bridge is about to stop too
	}
}

// Links says of each simulated user whether its link is cut.
func (s *Simulation) Links() map[string]bool {
	links := make(map[string]bool)
	for _, c := range s.callers {
		links[c.name] = c.isCut()
	}
	return links
}

// Cut drops all media to and from a simulated user, or ends that.
func (s *Simulation) Cut(name string, cut bool) error {
	at := slices.IndexFunc(s.callers, func(c *caller) bool { return c.name == name })
	if at < 0 {
		return errors.New("there is no such simulated user")
	}
	until := time.Now()
	if cut {
		until = until.Add(longestCut)
	}
	s.callers[at].cutUntil.Store(&until)
	return nil
}

// pause waits for up to a third longer or shorter than d, and reports whether to go on.
func pause(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d*2/3 + rand.N(d*2/3)):
		return true
	case <-ctx.Done():
		return false
	}
}

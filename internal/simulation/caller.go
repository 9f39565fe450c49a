package simulation

import (
	"bytes"
	"context"
	"embed"
	"encoding/json"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"sync/atomic"
	"time"

	"github.com/railbridge/railbridge/internal/wav"
	"github.com/railbridge/railbridge/media"
	"github.com/railbridge/railbridge/sip"
)

// The speech was synthesised with espeak-ng.
//
//go:embed speech/*.wav
var speech embed.FS

func phrase(name string) []int16 {
	file, _ := speech.ReadFile("speech/" + name + ".wav") // embedded, and known to be good
	sound, _ := wav.Read(file, time.Minute)
	return sound.At(8000)
}

// caller is one simulated user's phone.
type caller struct {
	part
	bridge netip.AddrPort
	api    string
	client *http.Client
	log    *slog.Logger

	agent    *sip.Agent
	ports    *media.Pool
	cutUntil atomic.Pointer[time.Time]
	current  atomic.Pointer[line]
}

func newCaller(p part, bridge netip.AddrPort, api string, client *http.Client, log *slog.Logger) (*caller, error) {
	c := &caller{part: p, bridge: bridge, api: api, client: client, log: log}
	c.cutUntil.Store(new(time.Time))
	conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(netip.AddrPortFrom(bridge.Addr(), 0)))
	if err != nil {
		return nil, err
	}
	c.ports = media.NewPool(media.PoolConfig{FirstPort: 31000, LastPort: 31999, Listen: func(addr netip.AddrPort) (net.PacketConn, error) {
		conn, err := net.ListenUDP("udp", net.UDPAddrFromAddrPort(addr))
		return radio{conn, c}, err
	}})
	c.agent = sip.Serve(sip.Sockets{UDP: conn}, sip.Config{OnInvite: c.answer, OnMessage: c.read})
	return c, nil
}

func (c *caller) isCut() bool { return time.Now().Before(*c.cutUntil.Load()) }

// radio loses every packet while its caller's link is cut.
type radio struct {
	net.PacketConn
	caller *caller
}

func (r radio) WriteTo(data []byte, to net.Addr) (int, error) {
	if r.caller.isCut() {
		return len(data), nil
	}
	return r.PacketConn.WriteTo(data, to)
}

func (r radio) ReadFrom(buf []byte) (int, net.Addr, error) {
	for {
		if n, from, err := r.PacketConn.ReadFrom(buf); err != nil || !r.caller.isCut() {
			return n, from, err
		}
	}
}

func (c *caller) target(number string) sip.Target { return sip.NewTarget(number, "", "UDP", c.bridge) }

func (c *caller) stayRegistered(ctx context.Context) {
	for more := true; more; more = pause(ctx, time.Minute) {
		c.agent.Register(c.target(c.name), passwordOf(c.name), 5*time.Minute, func(status int) {
			if status != http.StatusOK && ctx.Err() == nil {
				c.log.Warn("simulation.not_registered", "name", c.name, "status", status)
			}
		})
	}
}

// dial returns nil if there is no port.
func (c *caller) dial(number string) *line {
	l := c.newLine()
	if l != nil {
		l.dialog = c.agent.Dial(sip.Call{To: c.target(number), From: sip.Party{Number: c.name}, Local: l.local, Priority: sip.LowestPriority}, l)
	}
	return l
}

// answer takes an emergency at once, and any other call after a moment.
func (c *caller) answer(d *sip.Dialog) {
	l := c.newLine()
	if l == nil {
		d.Hangup(sip.Cause{Reason: "no port"})
		return
	}
	voice, delay := c.voice, 2*time.Second
	if l.dialog = d; d.Request().Priority == 0 {
		delay = 0
		if c.role == "driver" {
			voice = "emergency"
		}
	}
	d.Ring(l.local, l, func() {
		time.AfterFunc(delay, func() { d.Answer(sip.Party{}) })
		time.AfterFunc(map[bool]time.Duration{true: 6*time.Second + jitter(8*time.Second), false: delay + time.Second}[delay == 0], func() { l.say(voice) })
	})
}

// read takes a few seconds over a message, as a person would.
func (c *caller) read(m *sip.Message) {
	m.Accept()
	if alert, message, ours := strings.Cut(m.ID, "."); ours {
		time.AfterFunc(2*time.Second+jitter(5*time.Second), func() { c.ask("PUT", "/alerts/"+alert+"/messages/"+message+"/read", nil, nil) })
	}
}

// ask makes a request of the API. One that fails is simply made again when its time next comes.
func (c *caller) ask(method, path string, body, answer any) {
	var content bytes.Buffer
	if body != nil {
		_ = json.NewEncoder(&content).Encode(body)
	}
	request, err := http.NewRequest(method, c.api+"/api/v1"+path, &content)
	if err != nil {
		return
	}
	request.SetBasicAuth(c.name, passwordOf(c.name))
	response, err := c.client.Do(request)
	if err != nil {
		return
	}
	defer response.Body.Close()
	if answer == nil {
		answer = new(any)
	}
	_ = json.NewDecoder(response.Body).Decode(answer)
}

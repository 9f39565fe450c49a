package bridge

import (
	"slices"
	"time"

	"github.com/railbridge/railbridge/internal/call"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/mixer"
)

// setup is one configuration, with what is made from it. It never changes.
type setup struct {
	*config.Config
	trunks   []*trunk
	settings *call.Settings
	prompts  map[*config.Predefined]*mixer.Tone
	replaced chan struct{}
}

func (b *Bridge) setup() *setup { return b.current.Load() }

// Config returns the present configuration.
func (b *Bridge) Config() *config.Config { return b.setup().Config }

// Reload applies a configuration to all that begins from now on. Running calls keep their rooms' rules.
func (b *Bridge) Reload(c *config.Config) {
	before := b.configure(c)
	close(before.replaced)
	b.recorder.Configure(c.Recording)
	b.superviseTrunks()
	b.followDesks()
}

func (b *Bridge) configure(c *config.Config) (before *setup) {
	before = b.setup()
	s := &setup{Config: c, settings: call.NewSettings(c, &b.common), prompts: make(map[*config.Predefined]*mixer.Tone), replaced: make(chan struct{})}
	for i := range c.Trunks {
		t := &trunk{Trunk: &c.Trunks[i], trunkState: new(trunkState)}
		if known := before.trunk(t.Name); known != nil {
			t.trunkState = known.trunkState
		}
		s.trunks = append(s.trunks, t)
	}
	for _, room := range c.Rooms {
		for i := 0; room.Emergency != nil && i < len(room.Emergency.Messages); i++ {
			if p := &room.Emergency.Messages[i]; p.Sound() != nil {
				s.prompts[p] = soundOf(p.Sound())
			}
		}
	}
	b.users.Configure(c.Accounts(), c.Functions)
	b.places.Configure(c.Map(), c.Locations.Margin, c.Locations.StaleAfter)
	for _, user := range c.Users {
		if user.Position != nil {
			_, _ = b.places.Report(user.ID, "configuration", user.Position.Report(), time.Now()) // a reported one is newer
		}
	}
	b.current.Store(s)
	return before
}

func (s *setup) trunk(name string) *trunk {
	if s == nil {
		return nil
	}
	if at := slices.IndexFunc(s.trunks, func(t *trunk) bool { return t.Name == name }); at >= 0 {
		return s.trunks[at]
	}
	return nil
}

// room finds one by its pattern and kind.
func (s *setup) room(pattern, kind string) *config.Room {
	for i := range s.Rooms {
		if room := &s.Rooms[i]; room.Number.String() == pattern && room.Kind() == kind {
			return room
		}
	}
	return nil
}

// sameRoom also holds across a reload.
func sameRoom(a, b *config.Room) bool {
	return a == b || a != nil && b != nil && a.Number.String() == b.Number.String()
}

package simulation

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/railbridge/railbridge/internal/bridge"
	"github.com/railbridge/railbridge/internal/call"
	"github.com/railbridge/railbridge/internal/place"
	"github.com/railbridge/railbridge/sip"
)

// The trains turn round at these kilometres of the demo's line.
const southEnd, northEnd = 1.0, 43.5

type train struct {
	km         float64
	speed      float64 // km/h; below zero it goes down the line
	callsEvery time.Duration
}

// run stands still during an alert.
func (t train) run(c *caller, ctx context.Context) { //nolint:revive // the caller comes first, as in a method of its own
	if t.callsEvery > 0 {
		go c.callControl(ctx, t.callsEvery)
	}
	for last, more := time.Now(), true; more; more = pause(ctx, time.Second) {
		var alerts []bridge.AlertView
		c.ask("GET", "/alerts", nil, &alerts)
		speed := t.speed
		if slices.ContainsFunc(alerts, func(a bridge.AlertView) bool { return a.Ended.IsZero() }) {
			speed = 0
		}
		t.km, last = t.km+speed*time.Since(last).Hours(), time.Now()
		if t.km < southEnd || t.km > northEnd {
			t.km, t.speed = min(max(t.km, southEnd), northEnd), -t.speed
		}
		direction := map[bool]string{true: place.Up, false: place.Down}[t.speed > 0]
		c.ask("PUT", "/users/"+c.name+"/location", place.Position{Line: "main", Km: &t.km, Speed: new(math.Abs(speed)), Direction: direction}, nil)
	}
}

func (c *caller) callControl(ctx context.Context, every time.Duration) {
	for wait := every / 3; pause(ctx, wait); wait = every {
		if busy := c.current.Load(); busy != nil && !busy.isOver() {
			continue
		}
		l := c.dial("1200")
		if l == nil {
			continue
		}
		select {
		case <-l.answered:
			pause(ctx, 4*time.Second)
			l.say(c.voice)
			pause(ctx, 25*time.Second)
		case <-l.ended:
		case <-time.After(40 * time.Second):
		case <-ctx.Done():
		}
		l.dialog.Hangup(sip.Cause{Reason: "the simulated driver hung up"})
	}
}

// standIn ends an alert that no real controller has taken up, so that a visitor in the driver's seat gets out again.
func (c *caller) standIn(ctx context.Context) {
	for pause(ctx, 2*time.Second) {
		var alerts []bridge.AlertView
		c.ask("GET", "/alerts", nil, &alerts)
		for _, a := range alerts {
			inCharge := slices.ContainsFunc(a.Members, func(m bridge.AlertMemberView) bool { return m.Name == c.name })
			if a.Ended.IsZero() && inCharge && time.Since(a.Raised) > time.Minute {
				c.ask("DELETE", "/alerts/"+a.ID, nil, nil)
			}
		}
	}
}

// stayIn dials again whenever the call ends, and looks at it every so often.
func (c *caller) stayIn(ctx context.Context, number string, every time.Duration, act func(*line, bridge.CallView, call.MemberView)) {
	for more := true; more; more = pause(ctx, 3*time.Second) {
		for l := c.dial(number); l != nil && !l.isOver() && pause(ctx, every); {
			var calls []bridge.CallView
			c.ask("GET", "/calls", nil, &calls)
			for _, view := range calls {
				if at := slices.IndexFunc(view.Members, func(m call.MemberView) bool { return m.Name == c.name }); at >= 0 && view.Number == number {
					act(l, view, view.Members[at])
				}
			}
		}
	}
}

// assuredIn speaks seldom, so that the tone is heard. It acknowledges warnings, and starts AVC again when a visitor's leaving has stopped it.
func assuredIn(number string) func(*caller, context.Context) {
	return func(c *caller, ctx context.Context) {
		next, warned := time.Now().Add(jitter(15*time.Second)), 0
		c.stayIn(ctx, number, 2*time.Second, func(l *line, view bridge.CallView, me call.MemberView) {
			if warned++; !me.AVC.OwesAck {
				warned = 0
			}
			switch {
			case c.isCut():
			case warned > 3:
				l.dialog.SendKey('5')
			case view.AVC.State == "off" && !view.AVC.Warning && len(view.Members) > 1:
				l.dialog.SendKey('7')
			case time.Now().After(next):
				l.say(c.voice)
				next = time.Now().Add(20*time.Second + jitter(20*time.Second))
			}
		})
	}
}

// askingIn keeps the floor for a while each time, so that somebody has to wait.
func askingIn(number string) func(*caller, context.Context) {
	return func(c *caller, ctx context.Context) {
		var granted time.Time
		c.stayIn(ctx, number, time.Second, func(l *line, view bridge.CallView, me call.MemberView) {
			switch talks := slices.Contains(view.Floor.Talkers, me.ID); {
			case talks && granted.IsZero():
				granted = time.Now()
				l.say(c.voice)
			case talks && time.Since(granted) > 12*time.Second+jitter(30*time.Second):
				l.dialog.SendKey('0')
			case !talks && !slices.Contains(view.Floor.Waiting, me.ID) && me.Floor.MayTalk:
				granted = time.Time{}
				l.dialog.SendKey('1')
			}
		})
	}
}

package bridge

import (
	"errors"
	"log/slog"
	"math"
	"time"

	"github.com/railbridge/railbridge/internal/call"
	"github.com/railbridge/railbridge/internal/eirene"
	"github.com/railbridge/railbridge/internal/event"
	"github.com/railbridge/railbridge/internal/place"
	"github.com/railbridge/railbridge/sip"
)

// Trains beyond a trunk that are none of our users are tracked too, within these bounds.
const (
	maxVisitors   = 10_000
	visitorMemory = time.Hour
)

// Locate takes the position of a user, or of the holder of a functional number.
func (b *Bridge) Locate(name string, p place.Position) (place.Fix, error) {
	user := b.users.Find(name)
	if user == nil || user.HTTPOnly {
		return place.Fix{}, refusal(NotFound, "there is no such user, and nobody holds such a number")
	}
	if p.Time.IsZero() {
		p.Time = time.Now()
	}
	fix, err := b.move(user.Name, "api", p)
	if errors.Is(err, place.ErrOutdated) {
		return fix, refusal(Conflict, err.Error())
	} else if err != nil {
		return fix, refusal(Invalid, err.Error())
	}
	return fix, nil
}

// noteLocation takes what a SIP message says of where its sender is. A bad position never fails the message.
func (b *Bridge) noteLocation(who party, claims sip.Party) {
	now := time.Now()
	var source string
	var p place.Position
	train, err := eirene.Parse(claims.UserToUser)
	switch l := claims.Location; {
	case who.Guest:
		return
	case l != nil:
		source, err, p = "sip", l.Err, place.Position{Lat: &l.Latitude, Lon: &l.Longitude, Heading: l.Heading, Time: l.Time}
		if l.Speed != nil {
			p.Speed = new(3.6 * *l.Speed)
		}
		if p.Time.IsZero() {
			p.Time = now
		}
	case train.Position != nil:
		t := train.Position
		source, p = "gsm-r", place.Position{Lat: &t.Latitude, Lon: &t.Longitude, Speed: new(float64(t.Speed)), Time: now.Add(-t.Age)}
		if t.Speed > 0 && t.Heading < 360 { // a standing train has no heading, and the field has no way to say so
			p.Heading = new(float64(t.Heading))
		}
	case err != nil:
		b.log.Warn("user_to_user.ignored", "name", who.Name, "cause", err.Error())
		return
	default:
		return
	}
	if err == nil && b.mayTrack(who, now) {
		_, err = b.move(who.Name, source, p)
	}
	if err != nil && !errors.Is(err, place.ErrOutdated) {
		b.log.Warn("position.ignored", "name", who.Name, "cause", err.Error())
	}
}

func (b *Bridge) mayTrack(who party, now time.Time) bool {
	if b.users.Find(who.Name) != nil || b.places.Fix(who.Name, now) != nil {
		return true
	}
	return b.places.MakeRoom(len(b.setup().Users)+maxVisitors, func(name string, last place.Fix) bool {
		return now.Sub(last.Time) > visitorMemory && b.users.Find(name) == nil
	})
}

func (b *Bridge) move(name, source string, p place.Position) (place.Fix, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	now := time.Now()
	fix, err := b.places.Report(name, source, p, now)
	if err != nil {
		return fix, err
	}
	b.keepPosition(name, fix)
	b.events.Publish(moveEvent(name, fix))
	b.followMove(name, fix)
	return fix, nil
}

func moveEvent(name string, fix place.Fix) event.Event {
	return event.Event{Time: time.Now(), Kind: event.PositionChanged, Name: name, Routine: true, Details: locationDetails(&fix)}
}

// followMove needs Bridge.mu. It tells the calls and the alerts that a position may concern.
func (b *Bridge) followMove(name string, fix place.Fix) {
	news := moveEvent(name, fix)
	for _, l := range b.legsOf[name] {
		l.call.do(func(c *call.Call, _ time.Time) { c.Journal(news) })
	}
	for _, r := range b.calls {
		if r.attendees[name] != nil && !r.ended {
			r.plan.moved(name)
			r.notifyMembers()
		}
	}
	for _, e := range b.alerts {
		e.place(name, fix)
		if _, member := e.Member(name); member && e.Ended.IsZero() {
			e.tape.Note(news)
		}
	}
}

func locationDetails(f *place.Fix) (details []slog.Attr) {
	if f == nil {
		return nil
	}
	for _, number := range []struct {
		key   string
		value *float64
	}{{"lat", f.Lat}, {"lon", f.Lon}, {"km", f.Km}, {"speed_kmh", f.Speed}, {"heading", f.Heading}} {
		if number.value != nil {
			details = append(details, slog.Float64(number.key, math.Round(*number.value*1e6)/1e6))
		}
	}
	if f.Section != "" {
		details = append(details, slog.String("section", f.Section))
	}
	if f.Stale {
		details = append(details, slog.Bool("stale", true))
	}
	return details
}

// located returns a party that shows where it is. GSM-R's form is only for a position that was measured.
func (b *Bridge) located(who party) party {
	fix := b.places.Fix(who.Name, time.Now())
	if fix == nil || who.Guest {
		return who
	}
	if who.place = fix.String(); fix.Lat == nil || fix.Time.IsZero() {
		return who
	}
	const unknownDistance = 3
	p := eirene.Position{Scale: unknownDistance}
	if who.position != nil && who.position.Latitude == *fix.Lat && who.position.Longitude == *fix.Lon {
		p = *who.position // with the height and the distance, which a fix does not keep
	}
	p.Latitude, p.Longitude, p.Age = *fix.Lat, *fix.Lon, time.Since(fix.Time)
	if fix.Speed != nil {
		p.Speed = int(*fix.Speed + 5)
	}
	if fix.Heading != nil {
		p.Heading = int(*fix.Heading+5) % 360
	}
	who.position = &p
	return who
}

// responsibleFor returns the desks in a role that answer for a train now, or none if its place is not known for sure.
func (b *Bridge) responsibleFor(name, role string) []string {
	fix := b.places.Fix(name, time.Now())
	if fix == nil || fix.Stale || fix.Section == "" {
		return nil
	}
	desks := b.places.Map().Area(fix.Section).Desks(role, fix.Position)
	if fix.Speed == nil {
		return desks
	}
	if next := b.places.Map().Next(*fix, *fix.Speed/3.6*b.setup().Locations.CallAhead.Seconds()); next != nil {
		desks = append(desks, next.Desks(role, fix.Position)...)
	}
	return desks
}

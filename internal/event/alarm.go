package event

import (
	"cmp"
	"log/slog"
	"maps"
	"slices"
	"time"
)

// Alarm is a fault that lasts until its cause has gone.
type Alarm struct {
	Name  string    `json:"name"`
	Cause string    `json:"cause"`
	Since time.Time `json:"since"`
	Node  string    `json:"node,omitempty" doc:"In a cluster"`

	last time.Time
}

// Raise publishes an alarm, unless it stands already. It never waits for I/O.
func (s *Stream) Raise(name, cause string, now time.Time) {
	s.alarmMu.Lock()
	defer s.alarmMu.Unlock()
	alarm, stands := s.alarms[name]
	if !stands {
		alarm = Alarm{Name: name, Since: now}
		s.Publish(Event{Time: now, Kind: AlarmRaised, Cause: cause, Fault: true, Details: []slog.Attr{slog.String("alarm", name)}})
	}
	if s.alarms == nil {
		s.alarms = make(map[string]Alarm)
	}
	alarm.Cause, alarm.last = cause, now
	s.alarms[name] = alarm
}

// Clear ends an alarm that has not been raised again for quiet.
func (s *Stream) Clear(name string, quiet time.Duration, now time.Time) {
	s.alarmMu.Lock()
	defer s.alarmMu.Unlock()
	if alarm, stands := s.alarms[name]; stands && now.Sub(alarm.last) >= quiet {
		delete(s.alarms, name)
		s.Publish(Event{Time: now, Kind: AlarmCleared, Details: []slog.Attr{slog.String("alarm", name)}})
	}
}

// Alarms returns those that stand.
func (s *Stream) Alarms() []Alarm {
	s.alarmMu.Lock()
	defer s.alarmMu.Unlock()
	alarms := slices.AppendSeq([]Alarm{}, maps.Values(s.alarms))
	slices.SortFunc(alarms, func(a, b Alarm) int { return cmp.Compare(a.Name, b.Name) })
	return alarms
}

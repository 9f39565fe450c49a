package event

import (
	"context"
	"log/slog"
)

// attributes returns all but the time, the kind and the fault.
func (e Event) attributes() (all []slog.Attr) {
	if e.Call != 0 {
		all = append(all, slog.Uint64("call", e.Call), slog.String("number", e.Number))
	}
	if e.Member != 0 {
		all = append(all, slog.Uint64("member", uint64(e.Member)))
	}
	for _, text := range []slog.Attr{slog.String("node", e.Node), slog.String("alert", e.Alert), slog.String("name", e.Name), slog.String("cause", e.Cause)} {
		if text.Value.String() != "" {
			all = append(all, text)
		}
	}
	return append(all, e.Details...)
}

// Log writes the event as one record, with the event's own time.
func (e Event) Log(log *slog.Logger) {
	record := slog.NewRecord(e.Time, slog.LevelInfo, string(e.Kind), 0)
	if e.Fault {
		record.Level = slog.LevelWarn
	} else if e.Routine {
		record.Level = slog.LevelDebug
	}
	if log.Enabled(context.Background(), record.Level) {
		record.AddAttrs(e.attributes()...)
		_ = log.Handler().Handle(context.Background(), record) // there is nowhere to report a failed log
	}
}

// Fields returns the event as a JSON object's fields, named as in the log.
func (e Event) Fields() map[string]any {
	fields := fieldsOf(e.attributes())
	fields["time"] = e.Time.UTC()
	fields["kind"] = string(e.Kind)
	if e.Fault {
		fields["fault"] = true
	}
	return fields
}

func fieldsOf(attributes []slog.Attr) map[string]any {
	fields := make(map[string]any, len(attributes)+4)
	for _, a := range attributes {
		if a.Value.Kind() == slog.KindGroup {
			fields[a.Key] = fieldsOf(a.Value.Group())
		} else {
			fields[a.Key] = a.Value.Any()
		}
	}
	return fields
}

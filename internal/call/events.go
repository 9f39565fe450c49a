package call

import (
	"github.com/railbridge/railbridge/floor"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/event"
	"github.com/railbridge/railbridge/supervision"
)

// This file names the event for each effect of the floor and of the supervisor.

var floorEvents = map[floor.Kind]event.Kind{
	floor.Granted:      event.FloorGranted,
	floor.Queued:       event.FloorQueued,
	floor.Moved:        event.FloorMoved,
	floor.Denied:       event.FloorDenied,
	floor.Withdrawn:    event.FloorWithdrawn,
	floor.Released:     event.FloorReleased,
	floor.Revoked:      event.FloorRevoked,
	floor.TimeNearlyUp: event.FloorTimeNearlyUp,
	floor.Permitted:    event.FloorPermitted,
	floor.Forbidden:    event.FloorForbidden,
	floor.Alerted:      event.FloorAlerted,
}

// changeEvents are for a monitor's commands that change the rules.
//
//exhaustive:ignore
var changeEvents = map[config.Action]event.Kind{
	config.SetLimit:    event.FloorSetLimit,
	config.Select:      event.FloorSelect,
	config.Deselect:    event.FloorDeselect,
	config.SetPriority: event.FloorSetPriority,
}

var avcEvents = map[supervision.Kind]event.Kind{
	supervision.Started:         event.AVCStarted,
	supervision.StartFailed:     event.AVCStartFailed,
	supervision.Stopped:         event.AVCStopped,
	supervision.Refused:         event.AVCRefused,
	supervision.Supervised:      event.AVCSupervised,
	supervision.LeftOut:         event.AVCUnsupervised,
	supervision.LinkChanged:     event.AVCLinkChanged,
	supervision.Broken:          event.AVCBroken,
	supervision.Restored:        event.AVCRestored,
	supervision.Acknowledged:    event.AVCAcknowledged,
	supervision.MissedWarning:   event.AVCMissedWarning,
	supervision.WarningEnded:    event.AVCWarningEnded,
	supervision.ConfirmationDue: event.AVCConfirmationDue,
	supervision.NotAssured:      "", // only a cue
}

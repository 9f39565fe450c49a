package sip

import (
	"bytes"
	"time"

	sipgo "github.com/emiago/sipgo/sip"

	"github.com/railbridge/railbridge/sip/internal/body"
	"github.com/railbridge/railbridge/sip/internal/pidf"
)

// Location is a position that came in the body of a message (RFC 6442).
type Location struct {
	Latitude, Longitude float64
	Speed, Heading      *float64  // m/s, and degrees from north
	Time                time.Time // zero if the sender named none

	// Err says why the position could not be read. The message is served without it.
	Err error
}

func locationOf(message sipgo.Message) *Location {
	if !bytes.Contains(message.Body(), []byte("location-info")) {
		return nil
	}
	document := body.Presence(headerText(message, "Content-Type"), message.Body())
	if document == nil {
		return nil
	}
	l, err := pidf.Read(document)
	if err != nil {
		return &Location{Err: err}
	}
	return &Location{Latitude: l.Latitude, Longitude: l.Longitude, Speed: l.Speed, Heading: l.Heading, Time: l.Time}
}

// noteMove passes on what a request within the dialog says of where its sender is.
func (d *Dialog) noteMove(request *sipgo.Request) {
	if party := partyOf(request); d.observer != nil && d.phase < leaving && (party.Location != nil || party.UserToUser != nil) {
		d.observer.Moved(party)
	}
}

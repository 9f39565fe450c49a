package bridge

import (
	"encoding/xml"
	"slices"
	"strconv"

	"github.com/railbridge/railbridge/internal/directory"
)

// maxListed keeps a roster within the size of a SIP message. Its count is always whole.
const maxListed = 80

// conferenceInfo is the full state of RFC 4575.
type conferenceInfo struct {
	XMLName xml.Name         `xml:"urn:ietf:params:xml:ns:conference-info conference-info"`
	Entity  string           `xml:"entity,attr"`
	State   string           `xml:"state,attr"`
	Version int              `xml:"version,attr"`
	Subject string           `xml:"conference-description>display-text"`
	Count   int              `xml:"conference-state>user-count"`
	Users   []conferenceUser `xml:"users>user"`

	listed int // endpoints
}

type conferenceUser struct {
	Entity    string     `xml:"entity,attr"`
	Name      string     `xml:"display-text,omitempty"`
	Endpoints []endpoint `xml:"endpoint"`
}

type endpoint struct {
	Entity  string `xml:"entity,attr"`
	Status  string `xml:"status"`
	Joining string `xml:"joining-method"`
}

func (b *Bridge) rosterOf(r *running) func(version int) []byte {
	return func(version int) []byte {
		info := conferenceInfo{Entity: b.uri(r.Number), State: "full", Version: version, Subject: r.Room.Name}
		b.mu.Lock()
		for _, l := range r.parties {
			if l.agreed != nil && !l.needsPIN {
				b.list(&info, l)
			}
		}
		b.mu.Unlock()
		body, _ := xml.Marshal(info) // it holds only text and numbers
		return append([]byte(xml.Header), body...)
	}
}

// list puts the legs of one user together.
func (b *Bridge) list(info *conferenceInfo, l *leg) {
	who := l.who
	if l.call.plan != nil {
		who = b.located(who)
	}
	shown := who.presentedTo(nil)
	user := conferenceUser{Entity: b.uri(shown.Number), Name: shown.Name}
	if l.shown.private {
		user = conferenceUser{Entity: "sip:anonymous" + strconv.FormatUint(l.serial, 10) + "@anonymous.invalid", Name: "Anonymous"}
	} else if l.who.Guest { // its name is only a claim
		user = conferenceUser{Entity: directory.URI(l.who.Name, "guest.invalid"), Name: l.who.Name + " (guest)"}
	}
	at := slices.IndexFunc(info.Users, func(other conferenceUser) bool { return other.Entity == user.Entity })
	if at < 0 {
		info.Count++
	}
	if info.listed++; info.listed > maxListed {
		return
	}
	if at < 0 {
		at, info.Users = len(info.Users), append(info.Users, user)
	}
	info.Users[at].Endpoints = append(info.Users[at].Endpoints, endpoint{
		Entity:  user.Entity + ";leg=" + strconv.FormatUint(l.serial, 10),
		Status:  map[bool]string{true: "connected", false: "on-hold"}[l.agreed.Listens],
		Joining: map[bool]string{true: "dialed-in", false: "dialed-out"}[l.incoming],
	})
}

func (b *Bridge) uri(user string) string {
	return directory.URI(user, b.setup().Digest.Realm)
}

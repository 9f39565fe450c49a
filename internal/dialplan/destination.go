package dialplan

import (
	"cmp"
	"slices"

	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/directory"
)

// Destination is what a number that is not a room's leads to.
type Destination struct {
	Number string
	User   *directory.User
	Vacant bool // it is a functional number that nobody holds

	Trunks      []*config.Trunk // in order of preference
	TrunkNumber string          // to call on them, before their rewrite rules
}

// Destination looks a number up.
func (p Plan) Destination(number string) Destination {
	d := Destination{Number: number, User: p.Users.Find(number), TrunkNumber: number}
	switch {
	case d.User == nil:
		d.Vacant = p.Users.IsFunction(number)
	case d.User.HTTPOnly:
		return Destination{Number: number}
	case slices.Contains(d.User.Reach, directory.ByTrunk):
		d.TrunkNumber = cmp.Or(d.User.TrunkNumber, d.User.Number)
	default:
		return d
	}
	for i := range p.Config.Trunks {
		if trunk := &p.Config.Trunks[i]; trunk.Reaches(d.TrunkNumber) {
			d.Trunks = append(d.Trunks, trunk)
		}
	}
	return d
}

// Exists is also true of a vacant number, whose caller is told that nobody holds it.
func (d Destination) Exists() bool { return d.User != nil || d.Vacant || len(d.Trunks) > 0 }

// Ways returns how to try it, in order: [directory.BySIP] and [directory.ByTrunk].
func (d Destination) Ways() []string {
	if d.User != nil {
		return d.User.Reach
	}
	return []string{directory.ByTrunk}
}

// OpenTo keeps guests from every trunk, and trunks from each other unless they are for transit.
func (d Destination) OpenTo(who Caller) bool {
	if d.User != nil || len(d.Trunks) == 0 {
		return true
	}
	return !who.Guest && (who.Via == nil || who.Via.Transit)
}

// TrunksFor leaves out the trunk that the call came from, unless it is for a user whose way there the operator has chosen.
func (d Destination) TrunksFor(who Caller) []*config.Trunk {
	mayTurnBack := d.User != nil && d.User.TrunkNumber != ""
	if who.Via == nil || mayTurnBack {
		return d.Trunks
	}
	return slices.DeleteFunc(slices.Clone(d.Trunks), func(t *config.Trunk) bool { return t.Name == who.Via.Name })
}

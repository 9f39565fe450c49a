package config

import (
	"maps"
	"slices"
	"strings"
)

// Action is something that a member can do in a call.
type Action string

// The actions, named as in the configuration's keys.
const (
	RequestFloor Action = "request_floor"
	ReleaseFloor Action = "release_floor"
	Grant        Action = "grant"
	Reject       Action = "reject"
	Revoke       Action = "revoke"
	SetLimit     Action = "set_limit"
	Select       Action = "select"
	Deselect     Action = "deselect"
	SetPriority  Action = "set_priority"
	Acknowledge  Action = "acknowledge"
	StartAVC     Action = "start_avc"
	ExtendAVC    Action = "extend_avc"
	StopAVC      Action = "stop_avc"
	EndCall      Action = "end_call"
	EndAlert     Action = "end_alert"
)

// Keys gives the key sequences of each action.
type Keys map[Action][]string

func (k *Keys) setDefaults() {
	*k = Keys{
		RequestFloor: {"1", "###"}, ReleaseFloor: {"0", "#**"},
		Grant: {"2"}, Reject: {"3"}, Revoke: {"4"},
		SetLimit: {"61"}, Select: {"62"}, Deselect: {"63"}, SetPriority: {"64"},
		Acknowledge: {"5"}, StartAVC: {"7"}, ExtendAVC: {"8"}, StopAVC: {"9"},
		EndCall: {"***"}, EndAlert: {"*0*"},
	}
}

func (k *Keys) check(at locator) {
	actions := slices.Sorted(maps.Keys(*k))
	for _, action := range actions {
		where := at.key(string(action))
		for i, sequence := range (*k)[action] {
			if sequence == "" || len(sequence) > 8 || strings.Trim(sequence, "0123456789*#ABCD") != "" {
				where.fail("want 1 to 8 of the keys 0-9, *, # and A-D, not %q", sequence)
				continue
			}
			for _, other := range actions {
				for j, rival := range (*k)[other] {
					clash := rival != "" && (strings.HasPrefix(sequence, rival) || strings.HasPrefix(rival, sequence))
					if clash && (other != action || j != i) && where.inFile() {
						where.fail("%q cannot be told from %q of %s", sequence, rival, other)
					}
				}
			}
		}
	}
}

package config

import (
	"fmt"
	"slices"
	"strings"
)

// Changes says which rooms and trunks the present defaults treat otherwise than the first release did.
// A key that the file sets, to whichever value, is no change.
func (c *Config) Changes() (changes []string) {
	var keyLists []string
	rooms := make(map[string][]string) // by their list of keys
	hasAVC := false
	for i := range c.Rooms {
		room := &c.Rooms[i]
		hasAVC = hasAVC || room.AVC != nil
		keys := strings.Join(room.stricterKeys(), ", ")
		if keys != "" && rooms[keys] == nil {
			keyLists = append(keyLists, keys)
		}
		rooms[keys] = append(rooms[keys], room.Number.String())
	}
	for _, keys := range keyLists {
		changes = append(changes, fmt.Sprintf("%s: %s.", listOf("room", rooms[keys]), keys))
	}
	var trunks []string
	for _, t := range c.Trunks {
		if hasAVC && !t.saysEndsDeadLegs {
			trunks = append(trunks, t.Name)
		}
	}
	if len(trunks) > 0 {
		changes = append(changes, listOf("trunk", trunks)+": ends_dead_legs. Without it, AVC assures their callers only while these confirm by key.")
	}
	return changes
}

func (r *Room) stricterKeys() (keys []string) {
	if r.listensForSpeech() && !r.saysVoiceDetection {
		keys = append(keys, "voice_detection")
	}
	if r.AVC == nil {
		return keys
	}
	return append(keys, slices.DeleteFunc(slices.Clone(r.AVC.stricter), func(key string) bool { return !r.isAffectedBy(key) })...)
}

// isAffectedBy reports whether a key of its AVC makes a difference to the room.
func (r *Room) isAffectedBy(key string) bool {
	switch key {
	case "withheld_voice":
		return r.Floor != nil
	case "fill_places":
		return r.Floor != nil && r.Floor.ByVoice
	case "restart_with", "warn_on_join":
		return r.AVC.Start == "automatic"
	case "break_warning":
		return r.AVC.Mode == "positive"
	}
	return true
}

func listOf(kind string, names []string) string {
	if len(names) > 1 {
		kind += "s"
	}
	return kind + " " + strings.Join(names, ", ")
}

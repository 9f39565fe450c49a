package sip

import (
	"encoding/json"
	"slices"
	"time"
)

type savedTarget struct {
	URI    string   `json:"URI,omitempty"`
	Routes []string `json:"Routes,omitempty"`
	Flow   flow     `json:"Flow,omitzero"`
	Name   string   `json:"Name,omitempty"`
}

// MarshalJSON lets a target be stored.
func (t Target) MarshalJSON() ([]byte, error) {
	return json.Marshal(savedTarget{t.uri, t.routes, t.flow, t.name})
}

// UnmarshalJSON reads what MarshalJSON wrote.
func (t *Target) UnmarshalJSON(data []byte) error {
	var saved savedTarget
	err := json.Unmarshal(data, &saved)
	*t = Target{saved.URI, saved.Routes, saved.Flow, saved.Name}
	return err
}

type savedBinding struct {
	Target   Target    `json:"Target"`
	Instance string    `json:"Instance"`
	CallID   string    `json:"CallID"`
	Sequence uint32    `json:"Sequence"`
	Expires  time.Time `json:"Expires"`
}

// SaveContacts returns a user's registrations, for [Agent.RestoreContacts].
func (a *Agent) SaveContacts(user string) json.RawMessage {
	a.registrar.mu.Lock()
	defer a.registrar.mu.Unlock()
	saved := []savedBinding{}
	for _, b := range a.registrar.bindings[user] {
		saved = append(saved, savedBinding{b.target, b.instance, b.callID, b.sequence, b.expires})
	}
	data, _ := json.Marshal(saved) // text, times and numbers only
	return data
}

// RestoreContacts replaces a user's registrations by those that have not expired. Nobody is told.
func (a *Agent) RestoreContacts(user string, data json.RawMessage) error {
	var saved []savedBinding
	if err := json.Unmarshal(data, &saved); err != nil {
		return err
	}
	reg := &a.registrar
	reg.mu.Lock()
	defer reg.mu.Unlock()
	for _, b := range slices.Clone(reg.bindings[user]) {
		reg.remove(a, user, b, "")
	}
	for _, b := range saved {
		if time.Until(b.Expires) > 0 && !a.isClosing() {
			reg.add(a, user, &binding{target: b.Target, instance: b.Instance, callID: b.CallID, sequence: b.Sequence, expires: b.Expires})
		}
	}
	return nil
}

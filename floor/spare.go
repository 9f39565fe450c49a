package floor

// Spare returns how many places nobody holds, waits for, or is first in line for.
func (f *Floor) Spare() int {
	switch {
	case len(f.queue) > 0 || f.awaitsInitial():
		return 0
	case f.rules.Limit == 0:
		return len(f.members) - len(f.talkers)
	}
	return max(f.rules.Limit-len(f.talkers), 0)
}

// MayUseSpare reports whether a member has no place, and its voice would get a spare one at once.
func (f *Floor) MayUseSpare(who MemberID) bool {
	m := f.members[who]
	return m != nil && f.rules.VoiceHold > 0 && m.standing == listening && m.rights.MayTalk && !m.hushed && !m.held
}

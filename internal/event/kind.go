package event

// Kind says what an event is. Programs rely on these names, and testdata/released holds them.
type Kind string

// A call.
const (
	CallStarted Kind = "call.started"
	CallResumed Kind = "call.resumed"
	CallEnded   Kind = "call.ended"
)

// A member of a call. Speaking, quiet and present are only in journals.
const (
	MemberJoined    Kind = "member.joined"
	MemberContinued Kind = "member.continued"
	MemberNotJoined Kind = "member.not_joined"
	MemberHeld      Kind = "member.held"
	MemberResumed   Kind = "member.resumed"
	MemberLeft      Kind = "member.left"
	MemberWaiting   Kind = "member.waiting"
	MemberCalling   Kind = "member.calling"
	MemberUnreached Kind = "member.unreached"
	MemberLost      Kind = "member.lost"
	MemberSpeaking  Kind = "member.speaking"
	MemberQuiet     Kind = "member.quiet"
	MemberPresent   Kind = "member.present"
)

// The floor: what happened to a member, and then a monitor's commands.
const (
	FloorGranted      Kind = "floor.granted"
	FloorQueued       Kind = "floor.queued"
	FloorMoved        Kind = "floor.moved"
	FloorDenied       Kind = "floor.denied"
	FloorWithdrawn    Kind = "floor.withdrawn"
	FloorReleased     Kind = "floor.released"
	FloorRevoked      Kind = "floor.revoked"
	FloorTimeNearlyUp Kind = "floor.time_nearly_up"
	FloorPermitted    Kind = "floor.permitted"
	FloorForbidden    Kind = "floor.forbidden"
	FloorAlerted      Kind = "floor.alerted"
	FloorSetLimit     Kind = "floor.set_limit"
	FloorSelect       Kind = "floor.select"
	FloorDeselect     Kind = "floor.deselect"
	FloorSetPriority  Kind = "floor.set_priority"
)

// Assured Voice Communication.
const (
	AVCStarted         Kind = "avc.started"
	AVCStartFailed     Kind = "avc.start_failed"
	AVCStopped         Kind = "avc.stopped"
	AVCRefused         Kind = "avc.refused"
	AVCSupervised      Kind = "avc.supervised"
	AVCUnsupervised    Kind = "avc.unsupervised"
	AVCLinkChanged     Kind = "avc.link_changed"
	AVCBroken          Kind = "avc.broken"
	AVCRestored        Kind = "avc.restored"
	AVCAcknowledged    Kind = "avc.acknowledged"
	AVCMissedWarning   Kind = "avc.missed_warning"
	AVCWarningEnded    Kind = "avc.warning_ended"
	AVCConfirmationDue Kind = "avc.confirmation_due"
	AVCCrashed         Kind = "avc.crashed"
)

// A command in a call.
const (
	CommandGiven   Kind = "command.given"
	CommandRefused Kind = "command.refused"
)

// An alert.
const (
	AlertRaised        Kind = "alert.raised"
	AlertWidened       Kind = "alert.widened"
	AlertResumed       Kind = "alert.resumed"
	AlertMoved         Kind = "alert.moved"
	AlertEnded         Kind = "alert.ended"
	AlertCallStarted   Kind = "alert.call_started"
	AlertCallEnded     Kind = "alert.call_ended"
	AlertMemberAdded   Kind = "alert.member_added"
	AlertMemberRemoved Kind = "alert.member_removed"
)

// A message of an alert.
const (
	MessageSent      Kind = "message.sent"
	MessageDelivered Kind = "message.delivered"
	MessageRead      Kind = "message.read"
)

// The directory, the system and a journal's own lines.
const (
	FunctionTaken    Kind = "function.taken"
	FunctionGivenUp  Kind = "function.given_up"
	PositionChanged  Kind = "position.changed"
	ContactChanged   Kind = "contact.changed"
	TrunkUp          Kind = "trunk.up"
	TrunkDown        Kind = "trunk.down"
	NodeJoined       Kind = "node.joined"
	NodeLost         Kind = "node.lost"
	NodeFenced       Kind = "node.fenced"
	AlarmRaised      Kind = "alarm.raised"
	AlarmCleared     Kind = "alarm.cleared"
	EventsMissed     Kind = "events.missed"
	RecordingStarted Kind = "recording.started"
	RecordingGap     Kind = "recording.gap"
	RecordingEnded   Kind = "recording.ended"
)

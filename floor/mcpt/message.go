// Package mcpt reads and writes the floor control messages of MCPTT (3GPP TS
// 24.380): RTCP APP packets named MCPT.
package mcpt

// Type is a message's subtype, without the bit that asks for an Ack.
type Type uint8

// The messages.
const (
	Request              Type = 0
	Granted              Type = 1
	Taken                Type = 2
	Deny                 Type = 3
	Release              Type = 4
	Idle                 Type = 5
	Revoke               Type = 6
	RevokeRequest        Type = 7
	QueuePositionRequest Type = 8
	QueuePositionInfo    Type = 9
	Ack                  Type = 10
	ReleaseMultiTalker   Type = 15
)

// The causes in a Deny.
const (
	DenyBusy        = 1
	DenyAlone       = 3
	DenyRetryAfter  = 4
	DenyReceiveOnly = 5
	DenyQueueFull   = 7
)

// The causes in a Revoke.
const (
	RevokeAlone        = 1
	RevokeTooLong      = 2
	RevokeNoPermission = 3
	RevokePreempted    = 4
	RevokeByOther      = 7
)

// OtherCause serves in both a Deny and a Revoke.
const OtherCause = 255

// The bits of the floor indicator that we set.
const (
	NormalCall  = 0x8000
	Queueing    = 0x0400
	MultiTalker = 0x0080
)

// NotQueued is the queue position of a member with no pending request.
const NotQueued = 254

// SourceControlling marks an Ack as the floor control server's.
const SourceControlling = 2

// Message is one floor control message. Its type decides which fields are
// written; when read, an absent field is zero.
type Message struct {
	Type     Type
	WantsAck bool
	Sender   uint32 // an SSRC

	Priority  uint8  // Request, Granted, QueuePositionInfo
	Duration  uint16 // Granted: seconds
	Cause     uint16 // Deny, Revoke
	Position  uint8  // QueuePositionInfo
	Sequence  uint16 // Taken, Idle
	Indicator uint16

	// User and SSRC name the talker of Granted (SSRC only), Taken and ReleaseMultiTalker.
	User string
	SSRC uint32

	// Taken also says whether the receiver may ask, and lists all talkers of a
	// multi-talker call. A list is cut to the 255 octets that its field can hold.
	MayRequest bool
	Users      []string
	SSRCs      []uint32

	Target string // RevokeRequest: the talker to revoke

	Source uint16 // Ack
	Acked  Type   // Ack
}

// The field IDs.
const (
	fieldPriority   = 0
	fieldDuration   = 1
	fieldCause      = 2
	fieldQueueInfo  = 3
	fieldGranted    = 4
	fieldMayRequest = 5
	fieldUser       = 6
	fieldSequence   = 8
	fieldSource     = 10
	fieldAcked      = 12
	fieldIndicator  = 13
	fieldSSRC       = 14
	fieldUsers      = 15
	fieldSSRCs      = 16
	fieldTarget     = 25

	firstLongField = 192 // from here on, a length takes two octets
	maxValue       = 255
)

const (
	name   = "MCPT"
	ackBit = 0x10
)

// layouts lists the fields of each message, in the order written. The list of
// SSRCs is last because implementations disagree on its layout.
var layouts = map[Type][]byte{
	Request:              {fieldPriority, fieldIndicator},
	Granted:              {fieldDuration, fieldSSRC, fieldPriority, fieldIndicator},
	Taken:                {fieldGranted, fieldMayRequest, fieldSequence, fieldIndicator, fieldSSRC, fieldUsers, fieldSSRCs},
	Deny:                 {fieldCause, fieldIndicator},
	Release:              {fieldIndicator},
	Idle:                 {fieldSequence, fieldIndicator},
	Revoke:               {fieldCause, fieldIndicator},
	RevokeRequest:        {fieldTarget},
	QueuePositionRequest: {},
	QueuePositionInfo:    {fieldQueueInfo, fieldIndicator},
	Ack:                  {fieldSource, fieldAcked},
	ReleaseMultiTalker:   {fieldUser, fieldIndicator, fieldSSRC},
}

package codec

// Decoder follows one stream of a wideband codec.
type Decoder interface {
	// Decode fills pcm, which is as long as the payload lasts, and reports whether it could.
	Decode(pcm []int16, payload []byte) bool

	// Reset forgets the stream so far.
	Reset()

	// Close frees what the garbage collector cannot.
	Close()
}

// Encoder makes one stream of a wideband codec.
type Encoder interface {
	// Encode appends the payload for 20 ms of pcm, or nothing if it fails. It may change pcm.
	Encode(payload []byte, pcm []int16) []byte

	// Close frees what the garbage collector cannot.
	Close()
}

// Follower is an Encoder that can take over another's stream exactly.
type Follower interface {
	Encoder

	// Follow takes the state of an encoder of the same codec.
	Follow(Encoder)
}

const wideRate = 16000

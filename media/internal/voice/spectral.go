package voice

const (
	// A frame is what the spectral mode judges at a time: the last 40 ms, every 20 ms.
	frameSamples = 320
	blocksPerHop = 2
	hopSamples   = blocksPerHop * blockSamples

	// hangoverBlocks is how long after a vowel any rise in level is taken for a consonant.
	hangoverBlocks = 20

	// risingNovelty is how far above the background a frame may be an onset. Steady noise stays near 1.
	risingNovelty = 1.3
)

// block is what the level detector says of 10 ms.
type block struct {
	audible    bool // not faint
	aboveFloor bool
	endsPacket bool // no other block is finished by this packet
}

// spectral is a stream's state in the spectral mode.
type spectral struct {
	codes  [frameSamples]byte // a ring, decoded only when there is something to judge
	next   int
	linear *[256]int16
	filled int // how many of the newest codes are valid

	blocks   int  // since the last frame
	audible  bool // any of those blocks
	voiced   bool // the last frame's verdict
	rising   bool // the frame that the last block finished stood out from the background
	hangover int  // in blocks

	background background
	pitch      pitchTracker
	tone       toneTracker
}

func (s *spectral) record(payload []byte, linear *[256]int16) {
	if linear != s.linear {
		s.linear = linear
		s.filled = 0
	}
	n := copy(s.codes[s.next:], payload)
	copy(s.codes[:], payload[n:])
	s.next = (s.next + len(payload)) % frameSamples
	s.filled = min(s.filled+len(payload), frameSamples)
}

// judge is called after each block has been recorded, and reports whether it is speech.
func (s *spectral) judge(b block, ownTones []float64) bool {
	s.blocks++
	s.rising = false
	s.audible = s.audible || b.audible
	s.hangover = max(s.hangover-1, 0)

	opensWithShortPacket := b.endsPacket && s.filled < hopSamples
	if s.blocks == blocksPerHop || opensWithShortPacket {
		s.voiced = s.judgeFrame(b.aboveFloor, ownTones)
		s.blocks = 0
		s.audible = false
		if s.voiced {
			s.hangover = hangoverBlocks
		}
	}
	vowel := s.voiced && b.audible
	consonant := s.hangover > 0 && b.aboveFloor
	return vowel || consonant
}

func (s *spectral) judgeFrame(aboveFloor bool, ownTones []float64) (voiced bool) {
	if !s.audible {
		s.background.skipped++
		s.pitch = pitchTracker{}
		s.tone = toneTracker{}
		return false
	}
	var frame [frameSamples]float32
	s.decode(&frame)

	inSpeech := s.hangover > 0
	var a analysis
	a.transform(&frame, ownTones)
	s.background.whiten(&a, inSpeech)
	s.rising = a.novelty() > risingNovelty
	hasPitch := s.pitch.follow(scoreHarmonics(&a), inSpeech)
	hasTone := s.tone.follow(&a)
	if hasPitch || hasTone {
		return true
	}
	newest := frame[frameSamples-min(s.filled, hopSamples):]
	return aboveFloor && isWhistle(newest, ownTones)
}

func (s *spectral) decode(frame *[frameSamples]float32) {
	var codes [frameSamples]byte
	n := copy(codes[:], s.codes[s.next:])
	copy(codes[n:], s.codes[:])
	linear := s.linear
	for i := frameSamples - s.filled; i < frameSamples; i++ {
		frame[i] = float32(linear[codes[i]])
	}
}

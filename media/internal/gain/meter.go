package gain

const (
	// settleFrames is how much speech is heard before its level is believed.
	// Fewer would take a soft first syllable for a quiet talker.
	settleFrames = 25

	// memoryFrames is the time constant of the level: 2 s of speech.
	memoryFrames = 100

	// pauseRatio is how far below the talker's level a frame is a gap between syllables: 15 dB.
	pauseRatio = 0.03

	// shoutRatio is how far above the level a frame shows that the talker has changed: 13 dB.
	shoutRatio = 20

	// dropFrames is how much speech, all of it as low as a gap, shows the same.
	dropFrames = 40

	// floorFrames is the length of each of the two spans over which the background is the minimum.
	floorFrames = 50
)

// meter measures a talker's speech and background, as powers.
type meter struct {
	speech    float64
	frames    int // averaged in speech
	lowFrames int // of speech in a row that were left out as gaps

	started          bool
	floor, lastFloor float64
	floorFill        int
}

func (m *meter) hear(power float64, speech bool) {
	m.followBackground(power)
	if speech {
		m.followSpeech(power)
	}
}

func (m *meter) followSpeech(power float64) {
	if power <= m.speech*pauseRatio {
		m.lowFrames++
		if m.lowFrames == dropFrames {
			m.speech = 0
			m.frames = 0
			m.lowFrames = 0
		}
		return
	}
	m.lowFrames = 0
	m.frames = min(m.frames+1, memoryFrames)
	if power > m.speech*shoutRatio {
		m.frames = min(m.frames, settleFrames)
	}
	m.speech += (power - m.speech) / float64(m.frames)
}

func (m *meter) followBackground(power float64) {
	if !m.started {
		m.started = true
		m.floor = power
	}
	if m.floorFill == 0 {
		m.lastFloor = m.floor
		m.floor = power
	}
	m.floor = min(m.floor, power)
	m.floorFill = (m.floorFill + 1) % floorFrames
}

func (m *meter) level() (power float64, known bool) { return m.speech, m.frames >= settleFrames }

// background is the quietest frame of the last 1 to 2 s, and never 0.
func (m *meter) background() float64 { return max(min(m.floor, m.lastFloor), 1e-12) }

package voice

const (
	// chanceScore is about the best that a frame of noise scores. Only the excess is evidence.
	chanceScore = 1.47

	// carried is the share of the evidence that lasts into the next frame.
	carried = 0.88

	// enoughEvidence makes a voice. Less finds onsets sooner, and lets noise through now and then.
	enoughEvidence = 1.8

	// enoughToContinue takes its place just after speech, where a mistake costs little.
	enoughToContinue = 0.7

	// mostEvidence is kept low, so that the verdict ends with the voice.
	mostEvidence = 1.3 * enoughEvidence
)

// pitchTracker sums evidence along any pitch that moves by at most one range a
// frame. A clear vowel is enough at once, and a weak one after a few frames.
type pitchTracker struct {
	evidence pitchScores
}

// follow takes the next frame's scores, and reports whether there is a voice.
func (p *pitchTracker) follow(scores pitchScores, inSpeech bool) (voiced bool) {
	enough := float32(enoughEvidence)
	if inSpeech {
		enough = enoughToContinue
	}
	before := p.evidence
	for i, score := range scores {
		nearby := higher(before[max(i-1, 0)], before[min(i+1, len(before)-1)])
		evidence := carried*higher(before[i], nearby) + score - chanceScore
		voiced = voiced || evidence > enough
		p.evidence[i] = min(higher(evidence, 0), mostEvidence)
	}
	return voiced
}

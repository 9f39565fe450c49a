// Package words finds the words in a recording at 8 kHz, for tests of voice activity detection.
package words

import (
	"math"
	"slices"
)

const blockSamples = 80 // 10 ms

// Word is model-labelled, by level: a burst of speech between pauses,
// or the first 600 ms of a longer one.
// It lasts from the first to the last 10 ms within 20 dB of its loudest.
type Word struct {
	PCM        []int16
	Onset, End int
	Vowel      int // the first 10 ms within 10 dB of the loudest
}

// Level is the RMS from the onset to the end, in dBFS.
func (w Word) Level() float64 { return rms(w.PCM[w.Onset:w.End]) }

// Middle is the last sample from which half of the word's length and half of its energy remain.
func (w Word) Middle() int {
	var energy float64
	for _, sample := range w.PCM[w.Onset:w.End] {
		energy += float64(sample) * float64(sample)
	}
	remaining := energy
	at := w.Onset
	for remaining > energy/2 {
		remaining -= float64(w.PCM[at]) * float64(w.PCM[at])
		at++
	}
	return min(at, (w.Onset+w.End)/2)
}

// Cut splits a recording wherever it stays 25 dB below its peak for 60 ms.
// It drops bursts under 200 ms, and those 15 dB below the peak, as clicks and breaths.
func Cut(pcm []int16) (words []Word) {
	const pause, shortest, longest = 6, 20, 60 // in blocks
	var levels []float64
	for part := range slices.Chunk(pcm[:len(pcm)/blockSamples*blockSamples], blockSamples) {
		levels = append(levels, rms(part))
	}
	peak := slices.Max(levels)
	for start := 0; start < len(levels); start++ {
		if levels[start] < peak-25 {
			continue
		}
		last := start
		for i := start; i < min(len(levels), last+pause+1); i++ {
			if levels[i] >= peak-25 {
				last = i
			}
		}
		from := max(0, start-pause)
		burst := levels[from:min(last+1, start+longest)]
		loudest := slices.Max(burst)
		isWord := last+1-start >= shortest && loudest >= peak-15
		if isWord {
			words = append(words, trim(pcm[from*blockSamples:], burst))
		}
		start = last
	}
	return words
}

func trim(pcm []int16, levels []float64) Word {
	threshold := slices.Max(levels) - 20
	vowel := slices.IndexFunc(levels, func(level float64) bool { return level >= threshold+10 })
	onset := slices.IndexFunc(levels, func(level float64) bool { return level >= threshold })
	end := len(levels)
	for levels[end-1] < threshold {
		end--
	}
	return Word{pcm[:len(levels)*blockSamples], onset * blockSamples, end * blockSamples, vowel * blockSamples}
}

// rms is in dBFS.
func rms(pcm []int16) float64 {
	var sum float64
	for _, sample := range pcm {
		sum += float64(sample) * float64(sample)
	}
	amplitude := math.Sqrt(sum / float64(len(pcm)))
	return 20 * math.Log10(max(amplitude, 0.01)/math.MaxInt16)
}

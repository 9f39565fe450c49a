package mixer_test

import (
	"fmt"
	"time"

	"github.com/railbridge/railbridge/mixer"
)

// level is a source whose samples all have one value.
type level int16

func (l level) Read(pcm []int16, _ time.Time) bool {
	for i := range pcm {
		pcm[i] = int16(l)
	}
	return true
}

func (level) Skip(time.Time) {}

// A talker hears the others but not itself, and a shut gate keeps a source out.
func Example() {
	first, second := &mixer.Channel{Source: level(100), Open: true}, &mixer.Channel{Source: level(20), Open: true}
	listener := &mixer.Channel{Source: level(3)}

	common := new(mixer.Mixer).Mix([]*mixer.Channel{first, second, listener}, time.Now())
	fmt.Println(first.Heard()[159], second.Heard()[159], common[159], listener.Heard() == nil)
	// Output: 20 100 120 true
}

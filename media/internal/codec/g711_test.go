package codec

import (
	"math"
	"testing"

	"github.com/zaf/g711"
)

func TestTablesMatchTheLibraryOnEverySample(t *testing.T) {
	for name, c := range map[string]struct {
		law    *Law
		encode func(int16) uint8
		decode func(uint8) int16
	}{
		"A-law": {ALaw, g711.EncodeAlawFrame, g711.DecodeAlawFrame},
		"µ-law": {MuLaw, g711.EncodeUlawFrame, g711.DecodeUlawFrame},
	} {
		code, back := make([]byte, 1), make([]int16, 1)
		for sample := math.MinInt16; sample <= math.MaxInt16; sample++ {
			c.law.Encode(code, []int16{int16(sample)})
			c.law.Decode(back, code)
			if want := c.encode(int16(sample)); code[0] != want || back[0] != c.decode(want) {
				t.Fatalf("%s: %d became code %#x and then %d, want %#x and %d", name, sample, code[0], back[0], want, c.decode(want))
			}
		}
	}
}

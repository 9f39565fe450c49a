package mixer

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestTheVectorLoopsMatchThePortableOnes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for round := range 2000 {
		samples := frameSamples * (1 + round%2)
		sum, pcm := make([]int32, samples), make([]int16, samples)
		for i := range sum {
			sum[i], pcm[i] = random.Int32N(2*ceiling+1)-ceiling, int16(random.Int32())
		}
		sum[random.IntN(samples)] = []int32{ceiling, -ceiling, ceiling + 1, -ceiling - 1, -32768, 1 << 20, -1 << 16}[round%7]

		got, want := make([]int16, samples), make([]int16, samples)
		if fits := narrowPortably(want, sum); narrow(got, sum) != fits || fits && !slices.Equal(got, want) {
			t.Fatalf("round %d: narrow differs", round)
		}
		a, b := slices.Clone(sum), slices.Clone(sum)
		add(a, pcm)
		if addPortably(b, pcm); !slices.Equal(a, b) {
			t.Fatalf("round %d: add differs", round)
		}
		subtract(a, sum, pcm)
		if subtractPortably(b, sum, pcm); !slices.Equal(a, b) {
			t.Fatalf("round %d: subtract differs", round)
		}
	}
}

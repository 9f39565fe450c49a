package media_test

import (
	"fmt"
	"log"
	"net/netip"
	"slices"
	"time"

	"github.com/railbridge/railbridge/media"
)

// Two legs on loopback are each other's peer. One sends A-law until the other hears it.
func Example() {
	host, pool := netip.MustParseAddr("127.0.0.1"), media.NewPool(media.PoolConfig{FirstPort: 9000, LastPort: 9999})
	var legs [2]*media.Leg
	for i := range legs {
		var err error
		if legs[i], err = pool.OpenLeg(host, false); err != nil {
			log.Fatal(err)
		}
	}
	for i, leg := range legs {
		far := legs[1-i].LocalAddr()
		leg.Connect(media.Peer{RTP: far, RTCP: far, Signalling: host, Formats: map[uint8]string{8: "PCMA"}, PayloadType: 8, Listens: true}, time.Now())
	}

	var scratch media.Scratch
	var frame media.Frame
	frame.Set(slices.Repeat([]int16{1008}, media.FrameSamples))
	heard := make([]int16, media.FrameSamples)
	for range 500 {
		legs[0].Send(&frame, time.Now())
		time.Sleep(media.FrameTime)
		if legs[1].Receive(&scratch, time.Now()); legs[1].Read(heard, time.Now()) {
			break
		}
	}
	fmt.Println(heard[media.FrameSamples-1], legs[0].Close(time.Now()), legs[1].Close(time.Now()))
	// Output: 1008 <nil> <nil>
}

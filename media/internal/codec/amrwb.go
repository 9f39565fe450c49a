//go:build amrwb

package codec

/*
#cgo LDFLAGS: -lvo-amrwbenc -lopencore-amrwb
#include <vo-amrwbenc/enc_if.h>
#include <opencore-amrwb/dec_if.h>
*/
import "C"

import (
	"unsafe"

	"github.com/railbridge/railbridge/media/internal/amr"
)

// HasAMRWB says whether this build can encode and decode AMR-WB.
const HasAMRWB = true

// amrState gives the libraries arrays of full size, as they check no bounds.
type amrState struct {
	library unsafe.Pointer
	frame   [2 * amr.MaxFrameSize]byte
	pcm     [amr.FrameSamples]int16
}

type amrEncoder struct {
	amrState
	modes *amr.Modes
}

// NewAMRWBEncoder encodes each frame in the mode, and the payload format, that modes gives.
func NewAMRWBEncoder(modes *amr.Modes) Encoder {
	return &amrEncoder{amrState{library: C.E_IF_init()}, modes}
}

func (e *amrEncoder) Encode(payload []byte, pcm []int16) []byte {
	if e.library == nil {
		return payload
	}
	copy(e.pcm[:], pcm)
	if C.E_IF_encode(e.library, C.int(e.modes.Next()), (*C.short)(&e.pcm[0]), (*C.uchar)(&e.frame[0]), 0) <= 0 {
		return payload
	}
	return amr.Pack(payload, e.frame[:], e.modes.OctetAligned)
}

func (e *amrEncoder) Close() {
	if e.library != nil {
		C.E_IF_exit(e.library)
		e.library = nil
	}
}

type amrDecoder struct{ amrState }

// NewAMRWBDecoder decodes the frames that [amr.Unpack] returns.
func NewAMRWBDecoder() Decoder { return &amrDecoder{amrState{library: C.D_IF_init()}} }

func (d *amrDecoder) Decode(pcm []int16, frames []byte) bool {
	for d.library != nil && len(frames) > 0 && len(pcm) > 0 {
		size := min(amr.FrameSize(frames[0]), len(frames))
		frames = frames[copy(d.frame[:], frames[:size]):]
		C.D_IF_decode(d.library, (*C.uchar)(&d.frame[0]), (*C.short)(&d.pcm[0]), 0)
		pcm = pcm[copy(pcm, d.pcm[:]):]
	}
	return len(pcm) == 0
}

func (d *amrDecoder) Reset() {
	d.Close()
	d.library = C.D_IF_init()
}

func (d *amrDecoder) Close() {
	if d.library != nil {
		C.D_IF_exit(d.library)
		d.library = nil
	}
}

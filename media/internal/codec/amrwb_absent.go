//go:build !amrwb

package codec

import "github.com/railbridge/railbridge/media/internal/amr"

// HasAMRWB says whether this build can encode and decode AMR-WB.
const HasAMRWB = false

// NewAMRWBEncoder is not to be called in this build.
func NewAMRWBEncoder(*amr.Modes) Encoder { return nil }

// NewAMRWBDecoder is not to be called in this build.
func NewAMRWBDecoder() Decoder { return nil }

package wav

import (
	"encoding/binary"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/railbridge/railbridge/internal/audiotest"
)

// fileOf holds a second of 1 kHz at −12 dBFS, and of 5 kHz if the rate can carry that.
func fileOf(kind uint16, rate, channels, width int) []byte {
	var data []byte
	for i := range rate * channels {
		phase := 2 * math.Pi * float64(i/channels) / float64(rate)
		value := math.Sin(1000*phase) / 4
		if rate > 10000 {
			value += math.Sin(5000*phase) / 4
		}
		word := uint32(int32(value * (1 << 31)))
		if kind == floatPCM {
			word = math.Float32bits(float32(value))
		} else if width == 1 {
			word ^= 1 << 31
		}
		data = append(data, binary.LittleEndian.AppendUint32(nil, word)[4-width:]...)
	}
	header := Header(rate, int64(len(data)))
	header[20], header[22], header[34] = byte(kind), byte(channels), byte(8*width)
	return append(append(append(header[:36:36], "LIST\x03\x00\x00\x00odd\x00"...), header[36:]...), data...)
}

func TestEachKindOfFileGivesTheSameSound(t *testing.T) {
	for name, file := range map[string][]byte{
		"telephone": fileOf(integerPCM, 8000, 1, 2), "8-bit": fileOf(integerPCM, 11025, 1, 1), "CD": fileOf(integerPCM, 44100, 2, 2),
		"24-bit": fileOf(integerPCM, 48000, 1, 3), "float": fileOf(floatPCM, 16000, 2, 4),
	} {
		sound, err := Read(file, time.Minute)
		if err != nil {
			t.Fatal(name, err)
		}
		narrow, wide := sound.At(8000), sound.At(16000)
		levels := []float64{audiotest.Level(narrow, 1000), audiotest.Level(wide, audiotest.Wide(1000))}
		if alias := audiotest.Level(narrow, 3000); len(narrow) != 8000 || math.Abs(levels[0]+12) > 0.3 || math.Abs(levels[1]+12) > 0.3 || alias > -55 {
			t.Errorf("%s: %d samples at %.1f dBFS, with an alias at %.0f", name, len(narrow), levels, alias)
		}
	}
}

func TestBadFilesNameTheirCause(t *testing.T) {
	good := fileOf(integerPCM, 8000, 1, 2)
	for want, file := range map[string][]byte{"not a WAV": []byte("ID3"), "lacks": good[:30], "compressed": fileOf(6, 8000, 1, 1), "at most 500ms": good, "8 to 96 kHz": fileOf(integerPCM, 100, 1, 2)} {
		if _, err := Read(file, time.Second/2); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %q, got %v", want, err)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add(fileOf(integerPCM, 8000, 1, 2)[:200])
	f.Add(fileOf(floatPCM, 44100, 2, 4)[:200])
	f.Fuzz(func(t *testing.T, file []byte) {
		if sound, err := Read(file, time.Second); err == nil && len(sound.At(8000)) > 8000 {
			t.Errorf("%v came through a limit of a second", sound.Duration())
		}
	})
}

package eirene

import (
	"errors"
	"math"
	"math/big"
	"time"
)

const (
	positionSize = 14

	hundredthsPerMinute = 60 * 100
	hundredthsPerDegree = 60 * hundredthsPerMinute
	heightOffset        = 100
)

// Position is where a train was.
type Position struct {
	Latitude  float64       `json:"Latitude"`  // degrees north
	Longitude float64       `json:"Longitude"` // degrees east
	Height    int           `json:"Height"`    // metres
	Speed     int           `json:"Speed"`     // km/h, in steps of 10
	Heading   int           `json:"Heading"`   // degrees, in steps of 10
	Age       time.Duration `json:"Age"`

	// Distance is how far it has gone since, in units of 0.1, 1 or 10 m by Scale; a Scale of 3 means unknown.
	Distance int `json:"Distance"`
	Scale    int `json:"Scale"`
}

// widths are those of the bit fields, from the top.
var widths = [...]uint{7, 6, 13, 1, 8, 6, 13, 1, 13, 6, 6, 11, 14, 2, 5}

func readPosition(value []byte) (*Position, error) {
	if len(value) != positionSize {
		return nil, errors.New("the position is not 14 octets long")
	}
	var f [len(widths)]int
	bits := new(big.Int).SetBytes(value)
	for i := len(widths) - 1; i >= 0; i-- {
		f[i] = int(new(big.Int).And(bits, big.NewInt(1<<widths[i]-1)).Int64())
		bits.Rsh(bits, widths[i])
	}
	p := &Position{
		Latitude: angle(f[0], f[1], f[2], f[3] == 0), Longitude: angle(f[4], f[5], f[6], f[7] == 1),
		Height: f[8] - heightOffset, Speed: 10 * f[9], Heading: 10 * f[10], Age: time.Duration(f[11]) * time.Second, Distance: f[12], Scale: f[13],
	}
	if math.Abs(p.Latitude) > 90 || math.Abs(p.Longitude) > 180 {
		return nil, nil // all ones stand for "no fix", which must not cost the number beside it
	}
	return p, nil
}

func angle(degrees, minutes, hundredths int, negative bool) float64 {
	value := float64(degrees*hundredthsPerDegree+minutes*hundredthsPerMinute+hundredths) / hundredthsPerDegree
	if negative {
		return -value
	}
	return value
}

func (p *Position) bytes() []byte {
	split := func(value float64, flag bool) []int {
		hundredths := int(math.Round(math.Abs(value) * hundredthsPerDegree))
		return []int{hundredths / hundredthsPerDegree, hundredths / hundredthsPerMinute % 60, hundredths % hundredthsPerMinute, map[bool]int{true: 1}[flag]}
	}
	fields := append(append(split(p.Latitude, p.Latitude >= 0), split(p.Longitude, p.Longitude < 0)...),
		p.Height+heightOffset, p.Speed/10, p.Heading/10, int(p.Age/time.Second), p.Distance, p.Scale, 0)
	bits := new(big.Int)
	for i, value := range fields {
		bits.Lsh(bits, widths[i]).Or(bits, big.NewInt(int64(min(max(value, 0), 1<<widths[i]-1))))
	}
	return bits.FillBytes(make([]byte, positionSize))
}

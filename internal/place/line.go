package place

import (
	"math"
	"slices"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/geo"
)

// lineWidth is how many metres from its track a position still counts as on a line.
const lineWidth = 500

// Line is a railway line. With a track, it turns coordinates into kilometres and back.
type Line struct {
	Name    string
	Track   orb.LineString
	FirstKm float64

	kms []float64 // of the track's points
}

// segment is the straight piece of a track that ends at a point.
type segment struct {
	*Line
	end int
}

// measure counts the kilometres, and returns the segments that have a length.
func (l *Line) measure() (segments []boxed[segment]) {
	l.kms = []float64{l.FirstKm}
	for i := 1; i < len(l.Track); i++ {
		if l.kms = append(l.kms, l.kms[i-1]+geo.Distance(l.Track[i-1], l.Track[i])/1000); l.kms[i] > l.kms[i-1] {
			segments = append(segments, boxed[segment]{l.Track[i-1 : i+1].Bound(), segment{l, i}})
		}
	}
	return segments
}

// project returns the kilometre nearest to a point, and how many metres away that is.
func (s segment) project(point orb.Point) (km, away float64) {
	share, away := nearestOn(s.Track[s.end-1], s.Track[s.end], point)
	return s.kms[s.end-1] + share*(s.kms[s.end]-s.kms[s.end-1]), away
}

// at returns the point at a kilometre, and the heading of up there.
func (l *Line) at(km float64) (point orb.Point, heading float64, ok bool) {
	const rounding = 1e-9
	end, _ := slices.BinarySearch(l.kms, max(km-rounding, l.FirstKm+rounding))
	if km < l.FirstKm || end == len(l.kms) {
		return orb.Point{}, 0, false
	}
	a, b, share := l.Track[end-1], l.Track[end], (km-l.kms[end-1])/(l.kms[end]-l.kms[end-1])
	return orb.Point{a[0] + share*(b[0]-a[0]), a[1] + share*(b[1]-a[1])}, bearing(a, b), true
}

func bearing(from, to orb.Point) float64 { return math.Mod(geo.Bearing(from, to)+360, 360) }

// nearestOn returns how far along a segment its nearest point lies, from 0 to 1, and the metres to it.
// The earth is taken as flat around the point, which is exact enough for what is near.
func nearestOn(a, b, point orb.Point) (share, distance float64) {
	const metresPerDegree = orb.EarthRadius * math.Pi / 180
	east := metresPerDegree * math.Cos(point.Lat()*math.Pi/180)
	x, y := (a[0]-point[0])*east, (a[1]-point[1])*metresPerDegree
	dx, dy := (b[0]-a[0])*east, (b[1]-a[1])*metresPerDegree
	if square := dx*dx + dy*dy; square > 0 {
		share = min(max(-(x*dx+y*dy)/square, 0), 1)
	}
	return share, math.Hypot(x+share*dx, y+share*dy)
}

//go:build linux

package main

import (
	"fmt"
	"math"
	"os"
	"strings"
	"time"
)

type point struct {
	legs int
	cost time.Duration
}

// percent is of one core.
func (p point) percent() float64 { return 100 * float64(p.legs) * float64(p.cost) / float64(frameTime) }

type curve struct {
	name   string
	points []point
}

func (c curve) last() point { return c.points[len(c.points)-1] }

// plot draws CPU against legs. The first curve is the highest.
func plot(path string, curves []curve) error {
	if path == "" {
		return nil
	}
	const left, right, top, bottom, gridLines = 60.0, 500.0, 40.0, 280.0, 4
	step := 5 * math.Ceil(curves[0].last().percent()/5/gridLines)
	x := func(legs int) float64 { return left + (right-left)*float64(legs)/float64(curves[0].last().legs) }
	y := func(percent float64) float64 { return bottom - (bottom-top)*percent/(gridLines*step) }
	var svg strings.Builder
	text := func(x, y float64, anchor string, words any) {
		fmt.Fprintf(&svg, `<text x="%.0f" y="%.0f" text-anchor="%s">%v</text>`+"\n", x, y+4, anchor, words)
	}
	svg.WriteString(`<svg xmlns="http://www.w3.org/2000/svg" width="620" height="330" font-family="sans-serif" font-size="13"><rect width="620" height="330" fill="#fff"/>` + "\n")
	text(20, 16, "start", "CPU, in % of one core")
	text((left+right)/2, bottom+36, "middle", "A-law legs, in rooms of ten with two speaking")
	for line := range gridLines + 1 {
		fmt.Fprintf(&svg, `<path d="M%v %vH%v" stroke="#ddd"/>`, left, y(step*float64(line)), right)
		text(left-8, y(step*float64(line)), "end", step*float64(line))
	}
	for _, p := range curves[0].points {
		text(x(p.legs), bottom+16, "middle", p.legs)
	}
	for i, c := range curves {
		colour, route := [...]string{"#1d5fa8", "#777"}[i], ""
		for _, p := range c.points {
			route += fmt.Sprintf("%.0f,%.0f ", x(p.legs), y(p.percent()))
			fmt.Fprintf(&svg, `<circle cx="%.0f" cy="%.0f" r="3.5" fill="%s"/>`, x(p.legs), y(p.percent()), colour)
		}
		fmt.Fprintf(&svg, `<polyline points="%s" fill="none" stroke="%s" stroke-width="2"/>`, route, colour)
		text(right+10, y(c.last().percent()), "start", c.name)
	}
	return os.WriteFile(path, []byte(svg.String()+"</svg>\n"), 0o600)
}

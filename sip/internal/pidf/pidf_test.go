package pidf

import (
	"math"
	"strings"
	"testing"
)

const circle = `<?xml version="1.0" encoding="UTF-8"?><presence xmlns:dm="d" xmlns:gp="g" xmlns:gs="s" xmlns:gml="m" xmlns:dyn="y"><dm:device><gp:geopriv><gp:location-info>
	<gs:Circle><gml:pos> 50.25
	-8.5 120</gml:pos><gs:radius>20</gs:radius></gs:Circle><dyn:Dynamic><dyn:speed>24</dyn:speed><dyn:heading>-90 3</dyn:heading></dyn:Dynamic>
	</gp:location-info></gp:geopriv><dm:timestamp>2026-01-01T12:00:00+01:00</dm:timestamp></dm:device></presence>`

func TestACircleWithSpeedHeadingAndTime(t *testing.T) {
	l, err := Read([]byte(circle))
	if err != nil || l.Latitude != 50.25 || l.Longitude != -8.5 || *l.Speed != 24 || *l.Heading != 270 || l.Time.UTC().Hour() != 11 {
		t.Errorf("%+v, %v", l, err)
	}
	for good, bad := range map[string]string{"50.25": "NaN", "-8.5": "200", "+01:00": "", "</presence>": ""} {
		if l, err := Read([]byte(strings.Replace(circle, good, bad, 1))); err == nil {
			t.Errorf("with %q for %q: %+v", bad, good, l)
		}
	}
}

func FuzzRead(f *testing.F) {
	f.Add([]byte(circle))
	f.Fuzz(func(t *testing.T, document []byte) {
		if l, err := Read(document); err == nil && (!(math.Abs(l.Latitude) <= 90) || l.Heading != nil && !(*l.Heading >= 0 && *l.Heading <= 360)) {
			t.Errorf("%+v", l)
		}
	})
}

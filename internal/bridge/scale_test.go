package bridge

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/place"
)

// writeRailway makes lines of up to 100 sections, each with a controller and nine trains.
func writeRailway(b *testing.B, sections int) string {
	b.Helper()
	users, lines, features := []string{"id,password,role,number,lat,lon"}, "", []string(nil)
	for s := range sections {
		lon, lat := float64(s/100)/10, 45+float64(s%100)/10
		if s%100 == 0 {
			lines += fmt.Sprintf("- {name: l%d, track: [[%v, 45], [%[2]v, 55]]}\n", s, lon)
		}
		users = append(users, fmt.Sprintf("c%d,secret,controller,7%07[1]d,,", s))
		for train := 9 * s; train < 9*s+9; train++ {
			users = append(users, fmt.Sprintf("d%d,secret,driver,2%07[1]d,%v,%v", train, lat+0.05, lon))
		}
		features = append(features, fmt.Sprintf(`{"type": "Feature", "properties": {"name": "s%d", "controllers": "7%07[1]d"}, "geometry": {"type": "Polygon", "coordinates": [[[%v,%v],[%v,%[3]v],[%[4]v,%v],[%[2]v,%[5]v]]]}}`,
			s, lon-0.05, lat, lon+0.05, lat+0.1))
	}
	dir := b.TempDir()
	for name, text := range map[string]string{
		"users.csv": strings.Join(users, "\n"), "sections.json": `{"type": "FeatureCollection", "features": [` + strings.Join(features, ",") + "]}",
		"my.yaml": "version: 1\nimport: {users: users.csv, sections: sections.json}\nlocations: {fallback: c0}\nrooms: [{number: 1200, controllers: {}}]\nlines:\n" + lines,
	} {
		_ = os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600)
	}
	return filepath.Join(dir, "my.yaml")
}

func loadRailway(b *testing.B, path string) *Bridge {
	b.Helper()
	c, err := config.Load(path)
	if err != nil {
		b.Fatal(err)
	}
	bridge := new(Bridge)
	bridge.configure(c)
	return bridge
}

func BenchmarkLoad(b *testing.B) {
	for path := writeRailway(b, 10_000); b.Loop(); {
		loadRailway(b, path)
	}
}

// BenchmarkRoute takes a train's position, and finds its controller and all whom its emergency would call.
func BenchmarkRoute(b *testing.B) {
	for _, sections := range []int{1, 10_000} {
		bridge := loadRailway(b, writeRailway(b, sections))
		b.Run(fmt.Sprint(10*sections, " users"), func(b *testing.B) {
			for train := 0; b.Loop(); train = (train + 7919) % (9 * sections) {
				who := party{Identity: bridge.users.Find(fmt.Sprint("d", train)).Identity}
				last := bridge.places.Fix(who.Name, place.Position{}.Time)
				_, err := bridge.places.Report(who.Name, "api", place.Position{Lat: last.Lat, Lon: last.Lon}, last.Time)
				route, _ := bridge.dialPlan().Route(who.caller(), "1200")
				desk := bridge.destinationOf(bridge.responsibleFor(who.Name, route.Room.Controllers.Role)[0])
				if inside := bridge.places.Inside(bridge.areasOf(who.Identity)); err != nil || desk.name() != fmt.Sprint("c", train/9) || len(inside) != 9 {
					b.Fatal(err, desk.name(), inside)
				}
			}
		})
	}
}

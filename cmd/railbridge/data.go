package main

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/console"
	"github.com/railbridge/railbridge/internal/store"
)

// openData gives the demo a folder for each HTTP port, so that several run side by side
// and none litters the working folder. On a free port it gets one that goes when it ends.
func (s *server) openData(settings *config.Config, site console.Site) (data *store.Store, closeData func(), err error) {
	dir, temporary := s.Data, false
	cache, noCache := os.UserCacheDir()
	switch port := settings.Listen.HTTP.Port(); {
	case dir != "":
	case !site.Demo:
		dir = settings.Data
	case port != 0 && noCache == nil:
		dir = filepath.Join(cache, "railbridge", fmt.Sprint(map[bool]string{false: "demo", true: "simulation"}[site.Simulated], port))
	default:
		if dir, err = os.MkdirTemp("", "railbridge"); err != nil {
			return nil, nil, err
		}
		temporary = true
	}
	if data, err = store.Open(dir); err != nil {
		return nil, nil, err
	}
	return data, func() {
		if _ = data.Close(); temporary { // all is written by now
			_ = os.RemoveAll(dir)
		}
	}, nil
}

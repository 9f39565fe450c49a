package main

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"
	"strings"

	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/store"
)

// release is set by `make dist`. Without it, Go knows the module's version.
var release string

type versionCommand struct{}

func (versionCommand) Run() error {
	_, err := fmt.Println(version())
	return err
}

func version() string {
	number, commit := release, "unknown"
	if info, ok := debug.ReadBuildInfo(); ok {
		number = cmp.Or(number, info.Main.Version)
		for _, setting := range info.Settings {
			if setting.Key == "vcs.revision" {
				commit = setting.Value
			} else if setting.Key == "vcs.modified" && setting.Value == "true" {
				commit += ", with changes"
			}
		}
	}
	return fmt.Sprintf("railbridge %s\ncommit: %s\nbuilt with: %s for %s/%s\ncodecs: %s\nformats: configuration %d, database %s",
		number, commit, runtime.Version(), runtime.GOOS, runtime.GOARCH, strings.Join(config.AllCodecs(), ", "), config.FormatVersion, store.Version())
}

package config

import (
	"slices"
	"strings"
)

// WebRTC holds the settings of the console's phone.
type WebRTC struct {
	ICEServers []ICEServer `yaml:"ice_servers"`
}

// ICEServer is a STUN or TURN server that browsers are told of. The bridge itself never asks one.
type ICEServer struct {
	URL      string `yaml:"url" required:"true"`
	Username string `yaml:"username"`
	Password string `yaml:"password" form:"secret"`
}

func (s *ICEServer) check(at locator) {
	switch scheme, host, _ := strings.Cut(s.URL, ":"); {
	case host == "" || strings.HasPrefix(host, "/") || !slices.Contains([]string{"stun", "stuns", "turn", "turns"}, scheme):
		at.key("url").fail("want stun:HOST:PORT or turn:HOST:PORT")
	case strings.HasPrefix(scheme, "turn") && (s.Username == "" || s.Password == ""):
		at.fail("a TURN server needs a username and a password")
	}
}

package auth

import (
	"strings"

	"github.com/icholy/digest"
)

// Answer returns the credentials for the first of a peer's challenges that we can answer, or nothing.
func Answer(challenges []string, method, uri, username, password string) string {
	for _, text := range challenges {
		challenge, err := digest.ParseChallenge(text)
		if err != nil || strings.ContainsAny(text, "\r\n") {
			continue
		}
		if answer, err := digest.Digest(challenge, digest.Options{Method: method, URI: uri, Username: username, Password: password}); err == nil {
			return answer.String()
		}
	}
	return ""
}

package sip

import (
	"errors"
	"slices"
	"strings"
	"time"

	sipgo "github.com/emiago/sipgo/sip"

	"github.com/railbridge/railbridge/sip/internal/auth"
)

// Digest holds the settings of authentication.
type Digest struct {
	Realm      string   // without quotes or control characters
	Algorithms []string // "MD5" and "SHA-256", in the order in which they are offered
	NonceLife  time.Duration

	// FirstOnlyFor holds the beginnings of User-Agent values. Those phones give
	// up on a challenge that they cannot answer, and so get only the first.
	FirstOnlyFor []string
}

// The ways in which a caller can fail to prove who it is.
var (
	ErrChallenged = errors.New("the caller was asked for a password")
	ErrWrongLogin = errors.New("wrong user name or password")
)

// Authenticate has the caller prove that it knows password, under one of
// usernames. With an error, the call has been refused; after [ErrChallenged] it
// will come again as a new one. It may be called only from within OnInvite.
func (d *Dialog) Authenticate(password string, usernames ...string) error {
	t, verifier := d.opening, d.agent.verifier
	if t == nil {
		return ErrWrongLogin
	}
	var answers []string
	for _, header := range t.request.GetHeaders("Authorization") {
		answers = append(answers, header.Value())
	}
	verdict := verifier.Verify(answers, string(t.request.Method), t.flow.Source.Addr(), usernames, password)
	if verdict == auth.Proved {
		return nil
	}
	if verdict == auth.Wrong {
		d.reject(sipgo.StatusForbidden, Cause{Reason: ErrWrongLogin.Error(), Failed: true})
		return ErrWrongLogin
	}
	var challenges []sipgo.Header
	for _, challenge := range verifier.Challenges(t.flow.Source.Addr(), verdict == auth.Stale) {
		challenges = append(challenges, sipgo.NewHeader("WWW-Authenticate", challenge))
	}
	agent := strings.ToLower(headerText(t.request, "User-Agent"))
	if slices.ContainsFunc(d.agent.config.Digest.FirstOnlyFor, func(name string) bool { return strings.HasPrefix(agent, strings.ToLower(name)) }) {
		challenges = challenges[:min(len(challenges), 1)]
	}
	t.reply(sipgo.StatusUnauthorized, challenges...)
	d.leave(ended, Cause{Reason: ErrChallenged.Error()})
	return ErrChallenged
}

package sip

import (
	"crypto/md5"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	sipgo "github.com/emiago/sipgo/sip"

	"github.com/railbridge/railbridge/sip/internal/auth"
)

// LowestPriority is the q735 level of a call that names none. The highest is zero.
const LowestPriority = 4

// Digest holds the settings of authentication.
type Digest struct {
	Realm      string   // without quotes or control characters
	Algorithms []string // "MD5" and "SHA-256", in the order in which they are offered
	NonceLife  time.Duration

	// FirstOnlyFor holds the beginnings of User-Agent values. Those phones give
	// up on a challenge that they cannot answer, and so get only the first.
	FirstOnlyFor []string
}

// The ways in which a sender can fail to prove who it is.
var (
	ErrChallenged = errors.New("the caller was asked for a password")
	ErrWrongLogin = errors.New("wrong user name or password")
)

// Request is what a call, registration or subscription begins with. All but
// Source are the sender's own claims.
type Request struct {
	CallID string
	Source netip.AddrPort

	// Number is the user of the Request-URI, or of the group in an mcptt-info body.
	Number string

	// Caller is the user of From; in a REGISTER, of To. Login is the user name of its credentials, if any.
	Caller, Login string

	// Party has the number of P-Asserted-Identity, if any.
	Party Party

	// Priority is the q735 level of Resource-Priority, or the lowest if it names none.
	Priority      int
	NamesPriority bool

	FloorControl bool // it offers an MCPTT floor control stream

	agent       *Agent
	transaction *transaction
}

func (a *Agent) requestOf(t *transaction) Request {
	message := t.request
	r := Request{
		CallID: message.CallID().Value(), Source: t.flow.Source, Number: userOf(message.Recipient), Caller: userOf(message.From().Address),
		Login: a.verifier.Username(headerValues(message, "Authorization")), Party: partyOf(message), Priority: LowestPriority,
		agent: a, transaction: t,
	}
	for _, token := range headerTokens(message, "Resource-Priority") {
		text, ours := strings.CutPrefix(token, "q735.")
		if level, err := strconv.ParseUint(text, 10, 8); ours && err == nil {
			r.Priority, r.NamesPriority = min(r.Priority, int(level)), true
		}
	}
	return r
}

// Return is the way back to the sender, for one who has not registered.
func (r Request) Return() Target {
	request := r.transaction.request
	uri := request.From().Address
	if contact := request.Contact(); contact != nil && !contact.Address.Wildcard {
		uri = contact.Address
	}
	return Target{uri: uri.String(), routes: headerValues(request, "Record-Route"), flow: r.transaction.flow.lasting()}
}

// Secret returns the [HA1] of a user's password, or nothing if that name may not log in.
type Secret func(username, realm, algorithm string) (ha1 string)

// HA1 returns the hash that stands for a password in digest authentication. The algorithm is MD5 or SHA-256.
func HA1(username, realm, password, algorithm string) string {
	a1 := []byte(username + ":" + realm + ":" + password)
	if algorithm == "MD5" {
		return fmt.Sprintf("%x", md5.Sum(a1))
	}
	return fmt.Sprintf("%x", sha256.Sum256(a1))
}

// Authenticate has the sender prove that it knows the secret.
// With an error, the request has been refused; after [ErrChallenged]
// it will come again as a new one. It may be called only from within the handler.
func (r Request) Authenticate(secret Secret) error {
	t, verifier := r.transaction, r.agent.verifier
	verdict := verifier.Verify(headerValues(t.request, "Authorization"), string(t.request.Method), r.Source.Addr(), secret)
	if verdict == auth.Proved {
		return nil
	}
	if verdict == auth.Wrong {
		r.Refuse(sipgo.StatusForbidden, ErrWrongLogin.Error())
		return ErrWrongLogin
	}
	var challenges []sipgo.Header
	for _, challenge := range verifier.Challenges(r.Source.Addr(), verdict == auth.Stale) {
		challenges = append(challenges, sipgo.NewHeader("WWW-Authenticate", challenge))
	}
	phone := strings.ToLower(headerText(t.request, "User-Agent"))
	if slices.ContainsFunc(r.agent.config.Digest.FirstOnlyFor, func(name string) bool { return strings.HasPrefix(phone, strings.ToLower(name)) }) {
		challenges = challenges[:min(len(challenges), 1)]
	}
	t.reply(sipgo.StatusUnauthorized, challenges...)
	return ErrChallenged
}

// Refuse answers with a status from 400 up, and tells the sender the reason.
// It may be called only from within the handler.
func (r Request) Refuse(status int, reason string) { r.transaction.reply(status, warning(reason)) }

// CheckOffer returns why an INVITE's offer could not be accepted on those terms, if it has one.
func (r Request) CheckOffer(local Local) error {
	content, err := contentOf(r.transaction.request)
	if err == nil && content.SDP != nil {
		_, _, _, err = (&session{Local: local}).read(content.SDP, r.Source.Addr())
	}
	return err
}

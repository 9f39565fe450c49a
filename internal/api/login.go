package api

import (
	"context"
	"crypto/sha256"
	"crypto/subtle"
	"net/http"
	"net/netip"
	"slices"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"github.com/railbridge/railbridge/internal/access"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/directory"
)

// caller is who has logged in, and what it may do.
type caller struct {
	access.Actor

	user     *directory.User // as it was then; nil for a token
	session  string          // the key of the one that it came with
	request  *http.Request
	passedOn bool // by another node
}

type callerKey struct{}

func (c *caller) attachTo(r *http.Request) *http.Request {
	c.request = r
	return r.WithContext(context.WithValue(r.Context(), callerKey{}, c))
}

func callerOf(ctx context.Context) *caller {
	c, _ := ctx.Value(callerKey{}).(*caller) // requireLogin has put it there
	return c
}

func forbidUnless(allowed bool, who string) error {
	if allowed {
		return nil
	}
	return huma.Error403Forbidden("that is only for " + who)
}

func (a *API) requireLogin(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !strings.HasPrefix(r.URL.Path, prefix) {
			next.ServeHTTP(w, r)
		} else if c := a.logIn(w, r); c != nil {
			next.ServeHTTP(w, c.attachTo(r))
		}
	})
}

func sourceOf(r *http.Request) netip.Addr {
	source, _ := netip.ParseAddrPort(r.RemoteAddr)
	return source.Addr().Unmap()
}

// logIn returns nil if it has answered the request. Tokens work while guessers are locked out:
// they are too long to guess, and a neighbour's mistake must not keep a hazard detector from raising an alert.
func (a *API) logIn(w http.ResponseWriter, r *http.Request) *caller {
	name, password, basic := r.BasicAuth()
	token, bearer := tokenOf(r)
	name = name[:min(len(name), 64)]
	c := a.sessionCaller(token)
	if c == nil && bearer {
		c = a.tokenCaller(token)
	}
	switch source := sourceOf(r); {
	case c != nil || !basic && !bearer:
	case a.failures.Locked(source, name):
		w.Header().Set("Retry-After", "60")
		writeProblem(w, http.StatusTooManyRequests, "too many failed logins; wait a minute")
		return nil
	default:
		if basic {
			c = a.passwordCaller(name, password)
		}
		if c == nil {
			a.failures.Add(source, name)
			a.log.Warn("login.failed", "name", a.knownName(name), "cause", "wrong HTTP credentials", "source", r.RemoteAddr)
		}
	}
	if c != nil {
		return c
	}
	if mode := r.Header.Get("Sec-Fetch-Mode"); mode == "" || mode == "navigate" { // or the browser would put its own dialog over the console's
		w.Header().Set("WWW-Authenticate", `Basic realm="railbridge", charset="UTF-8"`)
	}
	writeProblem(w, http.StatusUnauthorized, "log in with a user's id and password, or with a token")
	return nil
}

// knownName keeps a password that was typed in the place of the name out of the log.
func (a *API) knownName(name string) string {
	if a.bridge.Directory().Account(name) == nil {
		return "(unknown)"
	}
	return name
}

// tokenOf takes the cookie only from a request that has no other credentials.
func tokenOf(r *http.Request) (token string, bearer bool) {
	authorization := r.Header.Get("Authorization")
	if scheme, token, _ := strings.Cut(authorization, " "); strings.EqualFold(scheme, "Bearer") {
		return strings.TrimSpace(token), true
	}
	if cookie, err := r.Cookie(cookieName(r)); err == nil && authorization == "" {
		return cookie.Value, false
	}
	return "", false
}

func sameSecret(a, b string) bool {
	x, y := sha256.Sum256([]byte(a)), sha256.Sum256([]byte(b))
	return subtle.ConstantTimeCompare(x[:], y[:]) == 1
}

func (a *API) passwordCaller(name, password string) *caller {
	if user := a.bridge.Directory().Account(name); user != nil && user.Password.Is(user.Name, password) {
		return a.userCaller(user)
	}
	return nil
}

func (a *API) userCaller(user *directory.User) *caller {
	return &caller{Actor: access.User(user.Identity, &a.bridge.Config().Access), user: user}
}

func (a *API) tokenCaller(secret string) *caller {
	tokens := a.bridge.Config().Access.Tokens
	if at := slices.IndexFunc(tokens, func(t config.Token) bool { return sameSecret(secret, t.Secret) }); at >= 0 {
		return systemCaller(&tokens[at])
	}
	return nil
}

func systemCaller(token *config.Token) *caller {
	return &caller{Actor: access.Token(token)}
}

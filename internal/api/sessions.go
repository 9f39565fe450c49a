package api

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"maps"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/railbridge/railbridge/internal/access"
	"github.com/railbridge/railbridge/internal/directory"
	"github.com/railbridge/railbridge/internal/state"
)

// maxSessions are those of one user. One more ends the oldest.
const maxSessions = 20

const sessionKind = "session"

// session has ended once its time is past.
type session struct {
	User    string    `json:"User"`
	Expires time.Time `json:"Expires"`
}

// sessions outlive a restart, and hold on every node.
type sessions struct {
	keeper *state.Keeper

	mu     sync.Mutex
	byUser map[string]map[string]time.Time // when each expires, by key
}

func loadSessions(keeper *state.Keeper) *sessions {
	s := &sessions{keeper: keeper, byUser: make(map[string]map[string]time.Time)}
	keeper.Follow(sessionKind, func(key string, value []byte) {
		var stored session
		s.mu.Lock()
		defer s.mu.Unlock()
		if json.Unmarshal(value, &stored) == nil {
			s.note(key, stored)
		}
	})
	return s
}

// keyOf takes the password in, so that changing it ends the user's sessions.
func keyOf(token string, user *directory.User) string {
	sum := sha256.Sum256([]byte(token + "\x00" + user.Password.Stored()))
	return hex.EncodeToString(sum[:])
}

func (s *sessions) note(key string, changed session) {
	if s.byUser[changed.User] == nil {
		s.byUser[changed.User] = make(map[string]time.Time)
	}
	s.byUser[changed.User][key] = changed.Expires
	maps.DeleteFunc(s.byUser[changed.User], func(_ string, expires time.Time) bool { return !time.Now().Before(expires) })
}

// set remembers an end for as long as an older copy could still be valid.
func (s *sessions) set(user, key string, expires time.Time) {
	forgotten := slices.MaxFunc([]time.Time{expires, s.byUser[user][key], time.Now()}, time.Time.Compare)
	s.note(key, session{user, expires})
	s.keeper.Share(sessionKind, key, func() (any, time.Time) { return session{user, expires}, forgotten })
}

func (s *sessions) begin(user *directory.User, life time.Duration) (token string, expires time.Time) {
	token, expires = user.Name+"~"+rand.Text(), time.Now().Add(life)
	s.mu.Lock()
	defer s.mu.Unlock()
	if open := s.byUser[user.Name]; len(open) >= maxSessions {
		s.set(user.Name, slices.MinFunc(slices.Collect(maps.Keys(open)), func(a, b string) int { return open[a].Compare(open[b]) }), time.Time{})
	}
	s.set(user.Name, keyOf(token, user), expires)
	return token, expires
}

// change does not bring back one that has ended. The zero time ends it.
func (s *sessions) change(user, key string, expires time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if _, open := s.byUser[user][key]; open {
		s.set(user, key, expires)
	}
}

func (s *sessions) isOpen(user, key string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return time.Now().Before(s.byUser[user][key])
}

func (a *API) sessionCaller(token string) *caller {
	name, _, _ := strings.Cut(token, "~")
	user := a.bridge.Directory().Account(name)
	if user == nil || !a.sessions.isOpen(user.Name, keyOf(token, user)) {
		return nil
	}
	c := a.userCaller(user)
	c.session = keyOf(token, user)
	return c
}

// isLoggedIn is for a request that lasts: its credentials must still hold, and show the same events.
func (a *API) isLoggedIn(c *caller) bool {
	var now *caller
	switch token, _ := tokenOf(c.request); {
	case c.session != "":
		now = a.sessionCaller(token)
	case c.System:
		now = a.tokenCaller(token)
	default:
		if user := a.bridge.Directory().Account(c.Name); user != nil && keyOf("", user) == keyOf("", c.user) {
			now = a.userCaller(user)
		}
	}
	return now != nil && now.Has(access.SeeAll) == c.Has(access.SeeAll) && now.Has(access.SeeAlert) == c.Has(access.SeeAlert)
}

// cookieName has the port in it, because browsers share a host's cookies among its ports.
func cookieName(r *http.Request) string {
	_, port, _ := net.SplitHostPort(r.Host)
	return "railbridge" + port
}

func cookieFor(r *http.Request, token string, life time.Duration) http.Cookie {
	return http.Cookie{
		Name: cookieName(r), Value: token, Path: prefix, MaxAge: int(life.Seconds()), HttpOnly: true, SameSite: http.SameSiteStrictMode,
		Secure: r.TLS != nil || r.Header.Get("X-Forwarded-Proto") == "https",
	}
}

// Login is who a caller is, and what it may do.
type Login struct {
	Name          string `json:"name"`
	Role          string `json:"role,omitempty"`
	Administrator bool   `json:"administrator"`
	Controller    bool   `json:"controller"`
	Recordings    bool   `json:"recordings"`
	HasPhone      bool   `json:"has_phone"`

	Token   string    `json:"token,omitempty" doc:"Only when the session begins"`
	Expires time.Time `json:"expires,omitzero" required:"false"`
}

func (a *API) loginOf(c *caller) Login {
	user := a.bridge.Directory().Account(c.Name)
	return Login{Name: c.Name, Role: c.Role, Administrator: c.Administrator, Controller: c.Controller, Recordings: c.Has(access.HearRecordings), HasPhone: user != nil && !user.HTTPOnly}
}

func (a *API) sessionRoutes() {
	type begun struct {
		Cookie http.Cookie `header:"Set-Cookie"`
		Body   Login
	}
	route(a, "log-in", "POST /session", "Exchange a user's password for a token and a cookie", func(c *caller, _ *none) (*begun, error) {
		if c.System || c.session != "" {
			return nil, huma.Error403Forbidden("a session begins with a user's password")
		}
		login, life := a.loginOf(c), a.bridge.Config().Access.SessionTime
		login.Token, login.Expires = a.sessions.begin(a.bridge.Directory().Account(c.Name), life)
		return &begun{cookieFor(c.request, login.Token, life), login}, nil
	}, status(http.StatusCreated))

	route(a, "get-login", "GET /session", "Who is logged in", func(c *caller, _ *none) (*body[Login], error) {
		return reply(a.loginOf(c), nil)
	})

	route(a, "renew-session", "PUT /session", "Give the session its whole time again", func(c *caller, _ *none) (*begun, error) {
		if c.session == "" {
			return nil, huma.Error403Forbidden("only a session can be renewed")
		}
		login, life := a.loginOf(c), a.bridge.Config().Access.SessionTime
		token, _ := tokenOf(c.request)
		login.Expires = time.Now().Add(life)
		a.sessions.change(c.Name, c.session, login.Expires)
		return &begun{cookieFor(c.request, token, life), login}, nil
	})

	type ended struct {
		Cookie http.Cookie `header:"Set-Cookie"`
	}
	route(a, "log-out", "DELETE /session", "End the session", func(c *caller, _ *none) (*ended, error) {
		a.sessions.change(c.Name, c.session, time.Time{})
		return &ended{cookieFor(c.request, "", -time.Second)}, nil
	})
}

package api

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"log/slog"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/danielgtaylor/huma/v2"

	"github.com/railbridge/railbridge/internal/directory"
	"github.com/railbridge/railbridge/internal/store"
)

// maxSessions are those of one user. One more ends the oldest.
const maxSessions = 20

// sessions are stored so that a console outlives a restart. If the disk fails, they work until then.
type sessions struct {
	store *store.Store
	log   *slog.Logger

	mu     sync.Mutex
	byUser map[string][]store.Session // the oldest first
}

func loadSessions(data *store.Store, log *slog.Logger) (*sessions, error) {
	stored, err := data.Sessions(time.Now())
	s := &sessions{store: data, log: log, byUser: make(map[string][]store.Session)}
	for _, session := range stored {
		s.byUser[session.User] = append(s.byUser[session.User], session)
	}
	return s, err
}

// keyOf takes the password in, so that changing it ends the user's sessions.
func keyOf(token string, user *directory.User) string {
	sum := sha256.Sum256([]byte(token + "\x00" + user.Password))
	return hex.EncodeToString(sum[:])
}

func (s *sessions) begin(user *directory.User, life time.Duration) (token string, expires time.Time) {
	token = user.Name + "~" + rand.Text()
	session, surplus := store.Session{Key: keyOf(token, user), User: user.Name, Expires: time.Now().Add(life)}, ""
	s.mu.Lock()
	if s.byUser[user.Name] = append(s.byUser[user.Name], session); len(s.byUser[user.Name]) > maxSessions {
		surplus = s.byUser[user.Name][0].Key
	}
	s.mu.Unlock()
	for _, err := range []error{s.end(user.Name, surplus), s.store.SaveSession(session)} {
		if err != nil {
			s.log.Warn("session.not_saved", "cause", err.Error())
		}
	}
	return token, session.Expires
}

func (s *sessions) renew(user, key string, life time.Duration) (expires time.Time) {
	session := store.Session{Key: key, User: user, Expires: time.Now().Add(life)}
	s.mu.Lock()
	if at := slices.IndexFunc(s.byUser[user], func(other store.Session) bool { return other.Key == key }); at >= 0 {
		s.byUser[user] = append(slices.Delete(s.byUser[user], at, at+1), session)
	}
	s.mu.Unlock()
	if err := s.store.RenewSession(session); err != nil {
		s.log.Warn("session.not_saved", "cause", err.Error())
	}
	return session.Expires
}

func (s *sessions) end(user, key string) error {
	s.mu.Lock()
	s.byUser[user] = slices.DeleteFunc(s.byUser[user], func(session store.Session) bool { return session.Key == key })
	s.mu.Unlock()
	return s.store.DeleteSession(key, time.Now())
}

func (s *sessions) isOpen(user, key string) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.ContainsFunc(s.byUser[user], func(session store.Session) bool { return session.Key == key && time.Now().Before(session.Expires) })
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

// isLoggedIn is for a request that lasts.
func (a *API) isLoggedIn(c *caller) bool {
	return c.session == "" || a.sessions.isOpen(c.Name, c.session)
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
	return Login{Name: c.Name, Role: c.Role, Administrator: c.Administrator, Controller: c.Controller, Recordings: c.hearsRecordings, HasPhone: user != nil && !user.HTTPOnly}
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
		login, life := a.loginOf(c), a.config.Access.SessionTime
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
		login, life := a.loginOf(c), a.config.Access.SessionTime
		token, _ := tokenOf(c.request)
		login.Expires = a.sessions.renew(c.Name, c.session, life)
		return &begun{cookieFor(c.request, token, life), login}, nil
	})

	type ended struct {
		Cookie http.Cookie `header:"Set-Cookie"`
	}
	route(a, "log-out", "DELETE /session", "End the session", func(c *caller, _ *none) (*ended, error) {
		return &ended{cookieFor(c.request, "", -time.Second)}, a.sessions.end(c.Name, c.session)
	})
}

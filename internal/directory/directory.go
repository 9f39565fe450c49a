// Package directory knows the users, the functional numbers that they hold, and which of them a rule means.
package directory

import (
	"cmp"
	"maps"
	"net/url"
	"slices"
	"strings"
	"sync"

	"github.com/railbridge/railbridge/internal/password"
)

// Identity is who a caller has proved to be. A guest has only a name, which is its own claim.
type Identity struct {
	Name   string `json:"Name"`
	Guest  bool   `json:"Guest"`
	Trunk  string `json:"Trunk"` // the one that vouches for it, if any
	Role   string `json:"Role"`
	Number string `json:"Number"` // the functional number under which it acts

	Priority uint8 `json:"Priority"` // on the floor
}

// The ways to reach a user.
const (
	BySIP   = "sip"
	ByTrunk = "trunk"
)

// User is an identity with its secret, and the ways to reach it.
type User struct {
	Identity
	Password password.Password
	HTTPOnly bool

	// CallPriority is the q735 level of its calls, where zero is the highest.
	CallPriority int

	Reach       []string // in the order in which they are tried
	TrunkNumber string   // beyond a trunk, if that is not its functional number
}

// Directory finds users. It is safe for concurrent use.
type Directory struct {
	mu        sync.RWMutex
	users     []*User
	accounts  map[string]*User // by id and by configured number
	beyond    map[string]*User // by trunk number
	functions Functions

	holdings map[string]Holding  // by number
	numbers  map[string][]string // by user, the latest last
	changes  map[string]Holding  // from the configured holdings
}

// Configure comes first, and may come again. Each user holds its configured number, unless that has changed hands.
func (d *Directory) Configure(users []User, functions []Function) {
	d.mu.Lock()
	defer d.mu.Unlock()
	changes := slices.SortedFunc(maps.Values(d.changes), func(a, b Holding) int { return a.Since.Compare(b.Since) })
	d.users, d.accounts, d.beyond, d.functions = nil, make(map[string]*User, 2*len(users)), make(map[string]*User), IndexFunctions(functions)
	d.holdings, d.numbers, d.changes = make(map[string]Holding, len(users)), make(map[string][]string, len(users)), make(map[string]Holding)
	for i := range users {
		user := &users[i]
		d.users, d.accounts[user.Name] = append(d.users, user), user
		if user.Number != "" {
			d.accounts[user.Number] = user
			d.set(Holding{Number: user.Number, User: user.Name})
		}
		if user.TrunkNumber != "" {
			d.beyond[user.TrunkNumber] = user
		}
	}
	clear(d.changes)
	for _, h := range changes {
		d.restore(h)
	}
}

// Account returns the user who logs in under a name: its id, or its configured number whoever holds that now.
func (d *Directory) Account(login string) *User {
	d.mu.RLock()
	user := d.accounts[login]
	d.mu.RUnlock()
	if user == nil {
		return nil
	}
	return d.Find(user.Name)
}

// Find returns the user with an id or a trunk number, who acts under the number
// that it took last; or the holder of a functional number, who acts under that. Or nil.
func (d *Directory) Find(name string) *User {
	d.mu.RLock()
	defer d.mu.RUnlock()
	if holding, held := d.holdings[name]; held {
		user := *d.accounts[holding.User]
		user.Number = name
		return &user
	}
	account := d.accounts[name]
	if account == nil || account.Name != name {
		account = d.beyond[name]
	}
	if account == nil {
		return nil
	}
	user, numbers := *account, d.numbers[account.Name]
	if user.Number = ""; len(numbers) > 0 {
		user.Number = numbers[len(numbers)-1]
	}
	return &user
}

// Users returns them all, in the order of the configuration.
func (d *Directory) Users() []*User {
	d.mu.RLock()
	users := slices.Clone(d.users)
	d.mu.RUnlock()
	for i, user := range users {
		users[i] = cmp.Or(d.Find(user.Name), user)
	}
	return users
}

// Numbers returns the functional numbers that a user holds.
func (d *Directory) Numbers(user string) []string {
	d.mu.RLock()
	defer d.mu.RUnlock()
	return slices.Clone(d.numbers[user])
}

var uriDelimiters = strings.NewReplacer("@", "%40", ":", "%3A")

// URI names somebody, or a room, at a host.
func URI(name, host string) string {
	return "sip:" + uriDelimiters.Replace(url.PathEscape(name)) + "@" + host
}

package config

import (
	"strings"

	"github.com/railbridge/railbridge/internal/directory"
	"github.com/railbridge/railbridge/internal/password"
)

// User is somebody who can prove who they are.
type User struct {
	ID           string `yaml:"id" required:"true"`
	Password     string `yaml:"password" form:"secret"`
	PasswordHash string `yaml:"password_hash" form:"secret"`
	Role         string `yaml:"role"`
	Number       string `yaml:"number" form:"number"`
	Priority     uint8  `yaml:"priority" min:"1" max:"255"`

	CallPriority int       `yaml:"call_priority" min:"0" max:"4"`
	Reach        []string  `yaml:"reach" oneof:"sip trunk"`
	TrunkNumber  string    `yaml:"trunk_number" form:"number"`
	Position     *Position `yaml:"position"`
	HTTPOnly     bool      `yaml:"http_only"`
}

func (u *User) setDefaults() {
	u.Priority, u.CallPriority, u.Reach = 10, 4, []string{directory.BySIP, directory.ByTrunk}
}

func (u *User) role() string { return strings.ToLower(strings.TrimSpace(u.Role)) }

func (u *User) secret() password.Password {
	if u.PasswordHash == "" {
		return password.Plain(u.Password)
	}
	hashed, _ := password.ParseHash(u.PasswordHash) // check reports a bad one, which lets nobody in
	return hashed
}

func (u *User) check(at locator) {
	if !isName(u.ID) {
		at.key("id").fail(nameRule)
	}
	if (u.Password == "") == (u.PasswordHash == "") {
		at.fail("needs one of password and password_hash")
	} else if u.Password == "" {
		_, err := password.ParseHash(u.PasswordHash)
		at.key("password_hash").failOn(err)
	}
	for key, number := range map[string]string{"number": u.Number, "trunk_number": u.TrunkNumber} {
		if len(number) > 32 || !directory.AllDigits(number) {
			at.key(key).fail("want up to 32 digits, not %q", number)
		}
	}
	if u.HTTPOnly && at.countInFile("number", "trunk_number", "position", "reach") > 0 {
		at.key("http_only").fail("such a user has no number, trunk_number, position or reach")
	}
}

// Accounts returns the users.
func (c *Config) Accounts() []directory.User {
	users := make([]directory.User, len(c.Users))
	for i, u := range c.Users {
		users[i] = directory.User{
			Identity: directory.Identity{Name: u.ID, Role: u.role(), Number: u.Number, Priority: u.Priority},
			Password: u.secret(), HTTPOnly: u.HTTPOnly, CallPriority: u.CallPriority, Reach: u.Reach, TrunkNumber: u.TrunkNumber,
		}
	}
	return users
}

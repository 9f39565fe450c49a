package config

import (
	"time"

	"github.com/railbridge/railbridge/internal/directory"
)

const shortestToken = 16

// Access says who may do what through the API.
type Access struct {
	Administrators directory.Group `yaml:"administrators"`
	Controllers    directory.Group `yaml:"controllers"`
	Recordings     directory.Group `yaml:"recordings"`
	SessionTime    time.Duration   `yaml:"session_time" min:"1m" max:"30d"`
	Tokens         []Token         `yaml:"tokens"`
}

func (a *Access) setDefaults() {
	administrators := directory.Group{directory.Role("administrator")}
	*a = Access{Administrators: administrators, Controllers: controllers, Recordings: administrators, SessionTime: 12 * time.Hour}
}

// Token lets an outside system use the API.
type Token struct {
	Name   string   `yaml:"name" required:"true"`
	Secret string   `yaml:"secret" form:"secret" required:"true"`
	May    []string `yaml:"may" required:"true" oneof:"locate alert watch recordings metrics administer"`
}

func (t *Token) check(at locator) {
	if !isName(t.Name) {
		at.key("name").fail(nameRule)
	}
	if len(t.Secret) < shortestToken {
		at.key("secret").fail("needs at least %d characters", shortestToken)
	}
}

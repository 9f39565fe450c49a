package sip

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

func (e *exchange) register(status int, contact, expires string, parts ...string) {
	e.Helper()
	e.Contact = contact
	e.expect(status, request{Method: "REGISTER", Number: "driver", Headers: []string{"Expires: " + expires}}, parts...)
}

func (e *exchange) hasContacts(want string) {
	e.Helper()
	var got []string
	for _, target := range e.agent.Contacts("driver") {
		got = append(got, target.uri)
	}
	if fmt.Sprint(got) != want {
		e.Fatalf("contacts %v, want %s", got, want)
	}
}

func TestContactsComeExpireAndGo(t *testing.T) {
	run(t, func(e *exchange) {
		e.register(423, "sip:a@h", "59", "Min-Expires: 60")
		e.register(200, "sip:a@h", "60", "<sip:a@h>;expires=60")
		e.register(200, "sip:b@h", "99999999999", "<sip:a@h>;expires=60", "<sip:b@h>;expires=3600")
		time.Sleep(59 * time.Second)
		e.register(200, "sip:a@h", "60")
		time.Sleep(59 * time.Second)
		e.hasContacts("[sip:b@h sip:a@h]")
		e.arrivals("OPTIONS") // nothing stands between us and this phone
		time.Sleep(2 * time.Second)
		e.hasContacts("[sip:b@h]")

		e.register(200, "sip:c@h", "60")
		e.register(200, "sip:d@h", "60")
		e.hasContacts("[sip:c@h sip:d@h]")
		e.expect(500, request{Method: "REGISTER", CSeq: 1, Headers: []string{"Expires: 0"}})
		e.register(200, "sip:c@h", "0")
		e.hasContacts("[sip:d@h]")
		for expires, status := range []int{200, 400} {
			r := request{Method: "REGISTER", Headers: []string{fmt.Sprint("Expires: ", expires*60)}}
			e.Write(strings.Replace(e.Compose(&r), "<sip:c@h>", "*", 1))
			if response, err := e.Final(r); err != nil || response.StatusCode != status {
				t.Errorf("%v %v", response, err)
			}
			e.hasContacts("[]")
		}
	})
}

func TestAPhoneBehindNATIsKeptAliveAndCalledOnItsFlow(t *testing.T) {
	run(t, func(e *exchange) {
		e.Contact = "sip:driver@127.0.0.9:5060"
		r := request{Method: "REGISTER", Number: "driver"}
		e.Write(strings.Replace(e.Compose(&r), "UDP 127.0.0.1:5062", "UDP 127.0.0.9:5060", 1))
		time.Sleep(70 * time.Second)
		e.arrivals("OPTIONS sip:driver@127.0.0.9", 30, 60)
		e.agent.Dial(Call{To: e.agent.Contacts("driver")[0], Local: ourMedia}, e)
		e.Respond(e.last("INVITE sip:driver@127.0.0.9"), 200, invite.Body)
		e.last("ACK sip:driver@127.0.0.9")

		e.IgnoreRequests()
		time.Sleep(53 * time.Second)
		e.hasContacts("[]")
	})
}

package e2e

import (
	"encoding/xml"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/testphone"
)

func subscribe(number string, headers ...string) testphone.Request {
	return testphone.Request{Method: "SUBSCRIBE", Number: number, Headers: append(headers, "Event: conference")}
}

// seesMembers waits until the newest NOTIFY lists these, as "name status".
func (p *phone) seesMembers(want string) {
	p.rig.Helper()
	p.rig.within(250*ms, p.User+" sees "+want, func() bool {
		notifies := p.Received("NOTIFY")
		var info struct {
			XMLName xml.Name `xml:"urn:ietf:params:xml:ns:conference-info conference-info"`
			Users   []struct {
				Name   string `xml:"display-text"`
				Status string `xml:"endpoint>status"`
			} `xml:"users>user"`
		}
		return len(notifies) > 0 && xml.Unmarshal(notifies[len(notifies)-1].Body(), &info) == nil && fmt.Sprint(info.Users) == want
	})
}

func TestMembersAndOnlyMembersSeeWhoIsInTheConference(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		const driverWords = "{train 4711, leading driver connected}"
		driver := r.dial("driver1", "8000")
		require(r, "the Contact says isfocus", strings.Contains(driver.answer, ">;isfocus\r\n"), true)
		r.newPhone("driver2", testphone.Behaviour{}).expect(403, subscribe("8000"))
		r.newPhone("stranger", testphone.Behaviour{}).expect(403, subscribe("8000"))
		watcher := r.newPhone("driver1", testphone.Behaviour{})
		watcher.expect(489, testphone.Request{Method: "SUBSCRIBE", Number: "8000", Headers: []string{"Event: presence"}})
		watcher.expect(200, subscribe("8000"))
		watcher.seesMembers("[" + driverWords + "]")

		guest := r.dial("%3C%2Fuser%3E&", "8000")
		guest.expect(200, subscribe("8000")) // within its call's dialog
		guest.expect(489, testphone.Request{Method: "SUBSCRIBE", Headers: []string{"Event: refer", "Expires: 0"}})
		hidden := r.newPhone("driver2", testphone.Behaviour{})
		hidden.call(testphone.Request{Number: "8000", Body: hidden.offer(), Headers: []string{"Privacy: id"}})
		guest.reinvite("a=sendonly")
		guest.seesMembers("[" + driverWords + " {</user>& (guest) on-hold} {Anonymous connected}]")
		hidden.hangUp()
		watcher.seesMembers("[" + driverWords + " {</user>& (guest) on-hold}]")

		driver.hangUp()
		watcher.gets(250*ms, "NOTIFY", "Subscription-State: terminated;reason=noresource", "Content-Length: 0")
		guest.expect(200, subscribe("8000", "Expires: 0"))
		guest.gets(250*ms, "NOTIFY", "Subscription-State: terminated")
	})
}

func TestASubscriptionExpiresAndALargeRosterStillArrives(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		p := r.dial("p", "8000")
		for i := range 12 {
			r.dial(fmt.Sprint("member", i), "8000")
		}
		p.expect(200, subscribe("8000", "Expires: 2"))
		// It is too large for UDP, and this phone refuses TCP.
		require(r, "large", len(p.gets(20*ms, "NOTIFY", "member11", "<user-count>13<").String()) > 1500, true)
		p.gets(2100*ms, "NOTIFY", "terminated;reason=timeout")
	})
}

func TestReferAddsAMember(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		refer := func(to string) testphone.Request {
			return testphone.Request{Method: "REFER", Number: "8000", Headers: []string{"r: <sip:" + to + "@h>"}}
		}
		desk, driver, guest := r.registered("controller1"), r.dial("driver1", "8000"), r.talking("guest", "8000", voiceA)
		guest.expect(403, refer("controller1"))
		r.newPhone("driver2", testphone.Behaviour{}).expect(403, refer("controller1"))
		driver.expect(404, refer("nobody"))
		driver.expect(202, refer("leader"))
		driver.gets(250*ms, "NOTIFY", "terminated", "SIP/2.0 480 ")

		elsewhere := r.newPhone("driver1", testphone.Behaviour{}) // outside the call's dialog
		elsewhere.expect(202, refer("71000101"))
		elsewhere.gets(20*ms, "NOTIFY", "Event: refer;id=", "SIP/2.0 100 Trying")
		desk.picksUp(desk.gets(20*ms, "INVITE", ";isfocus"))
		elsewhere.gets(250*ms, "NOTIFY", "terminated", "SIP/2.0 200 OK")
		desk.speak(voiceB)
		desk.hears(300*ms, voiceA)
		guest.hears(300*ms, voiceB)
	})
}

func TestAGuestNeedsThePIN(t *testing.T) {
	everywhere(t, strings.Replace(demoWith("{number: 1, guests: true, pin: 0815}"), "limits:", "limits:\n  failed_logins: 4", 1), func(r *rig) {
		user := r.talking("driver1", "1", voiceA)
		knock := func(name string) *phone {
			p := r.newPhone(name, testphone.Behaviour{})
			p.answered, p.lastCue = time.Now(), time.Now()
			p.answer = p.expect(200, testphone.Request{Method: "INVITE", Number: "1", Body: p.offer()})
			p.speak(voiceB)
			p.Start(p.bridgePort("audio"))
			p.getsCue(500*ms, config.CueEnterPIN)
			return p
		}
		guest := knock("guest")
		guest.expect(403, subscribe("1"))
		guest.asks("815#", config.CueDenied)
		guest.heardNo(guest.answered, voiceA)
		user.heardNo(user.answered, voiceB)
		guest.Press("9*0815#")
		guest.hears(1200*ms, voiceA)
		user.hears(400*ms, voiceB)

		r.newPhone("guest", testphone.Behaviour{}).expect(403, subscribe("1")) // under its name

		guesser, accomplice := knock("guesser"), knock("accomplice")
		guesser.Press("1#2#3#0815#")
		guesser.gets(time.Second, "BYE")
		r.awaitLog(20*ms, "member.not_joined", "the PIN was wrong three times")
		accomplice.Press("0815#")
		r.awaitLog(time.Second, "member.not_joined", "name=accomplice", "too many failed")
	})
}

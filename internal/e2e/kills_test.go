package e2e

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/railbridge/railbridge/internal/alert"
	"github.com/railbridge/railbridge/internal/bridge"
	"github.com/railbridge/railbridge/internal/store"
	"github.com/railbridge/railbridge/internal/testphone"
)

var kills = flag.Int("kills", 4, "how often TestKillsAtRandomMomentsLoseNothing kills the bridge")

// attempt is a request that may be cut off by a kill, and is then repeated as a phone would.
type attempt struct {
	*phone
	request testphone.Request
}

func (a attempt) status() int {
	for _, response := range a.Received("SIP/2.0") {
		var status int
		if _, _ = fmt.Sscanf(response.String(), "SIP/2.0 %d", &status); status >= 200 && response.CSeq().SeqNo == uint32(a.request.CSeq) {
			a.answer = response.String()
			return status
		}
	}
	return 0
}

func (a attempt) settle() (status int) {
	a.rig.Helper()
	if a.status() == 0 {
		a.Send(a.request)
	}
	a.rig.within(0, a.User+" gets an answer", func() bool { return a.status() != 0 })
	return a.status()
}

func TestKillsAtRandomMomentsLoseNothing(t *testing.T) {
	t.Parallel()
	r := startBinary(t, demoWith("{number: 600-699, guests: true, record: true}"))
	random, path := rand.New(rand.NewPCG(1, 2)), r.raise("admin", `{"areas": ["south"], "voice": "manual"}`)
	var calls []*phone
	var acknowledged []string
	var slowest time.Duration
	answered, finished := 0, map[string]bool{}
	for round := range *kills {
		var attempts []attempt
		var steps []func()
		for i := range 3 {
			p := r.newPhone(fmt.Sprint("guest", round, "-", i), testphone.Behaviour{})
			steps = append(steps, func() {
				attempts = append(attempts, attempt{p, p.Send(testphone.Request{Method: "INVITE", Number: fmt.Sprint(600 + round%100), Body: p.offer()})})
			})
		}
		for ; len(calls) > 3; calls = calls[1:] {
			p := calls[0]
			steps = append(steps, func() { attempts = append(attempts, attempt{p, p.Send(testphone.Request{Method: "BYE"})}) })
		}
		var posting sync.WaitGroup
		posting.Go(func() {
			for i := range 15 {
				text := fmt.Sprint("message ", round, "-", i)
				response, err := r.client.Do(r.request("admin", "POST "+path+"/messages", `{"text": "`+text+`"}`))
				if err != nil {
					return
				} else if _ = response.Body.Close(); response.StatusCode == http.StatusCreated {
					acknowledged = append(acknowledged, text)
				}
			}
		})
		random.Shuffle(len(steps), func(i, j int) { steps[i], steps[j] = steps[j], steps[i] })
		for _, step := range steps {
			time.Sleep(time.Duration(random.Int64N(int64(2 * ms))))
			step()
		}
		time.Sleep(time.Duration(random.Int64N(int64(3 * ms))))
		r.kill()
		posting.Wait()
		time.Sleep(20 * ms) // for what it had sent to arrive
		for _, a := range attempts {
			if a.request.Method == "INVITE" && a.status() == 200 {
				answered++
			}
		}

		began := time.Now()
		r.restart()
		for _, p := range calls {
			r.within(0, p.User+" has audio again", func() bool { return len(p.Packets(began)) > 0 })
			slowest = max(slowest, p.Packets(began)[0].At.Sub(began))
		}
		for _, a := range attempts {
			if status := a.settle(); a.request.Method == "BYE" {
				require(r, "the end of "+a.User, status == 200 || status == 481, true) // its first 200 may have been lost
				a.lose(1, 1)
			} else {
				require(r, "the answer to "+a.User, status, 200)
				a.Send(testphone.Request{Method: "ACK", CSeq: a.request.CSeq})
				a.Start(a.bridgePort("audio"))
				calls = append(calls, a.phone)
			}
		}
		r.within(0, "only those are in calls who have not hung up", func() bool {
			members := 0
			for _, view := range get[[]bridge.CallView](r, "admin", "/calls") {
				members += len(view.Members)
			}
			return members == len(calls)
		})
		calls[len(calls)-1].speak(voiceA)
		calls[len(calls)-2].hears(0, voiceA)
		for _, recording := range get[[]store.Recording](r, "admin", "/recordings?limit=500") {
			finished[recording.ID] = finished[recording.ID] || recording.State != store.Running
		}
	}

	for _, p := range calls {
		p.hangUp()
	}
	for after := 0; len(acknowledged) > 0; after += 200 {
		page := get[[]alert.Message](r, "admin", fmt.Sprint(path, "/messages?after=", after))
		if len(page) == 0 {
			t.Fatalf("these messages were acknowledged, and are lost: %v", acknowledged)
		}
		acknowledged = slices.DeleteFunc(acknowledged, func(text string) bool {
			return slices.ContainsFunc(page, func(m alert.Message) bool { return m.Text == text })
		})
	}
	exported := 0
	for id, wasFinished := range finished {
		if wasFinished {
			r.api(200, "admin", "GET /recordings/"+id+"/export", nil)
			exported++
		}
	}
	t.Logf("%d kills. %d of %d calls were answered in the milliseconds before one; %d messages; %d finished recordings; audio was back within %v of the start",
		*kills, answered, 3**kills, r.alert().Messages, exported, slowest.Round(ms))
}

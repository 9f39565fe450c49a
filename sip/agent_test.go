package sip

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	sipgo "github.com/emiago/sipgo/sip"

	"github.com/railbridge/railbridge/internal/memnet"
	"github.com/railbridge/railbridge/internal/testphone"
)

type request = testphone.Request

var (
	agentAddr  = netip.MustParseAddrPort("127.0.0.100:5060")
	phoneAddr  = netip.MustParseAddrPort("127.0.0.1:5062")
	ourMedia   = Local{Port: 10000, Codecs: testCodecs}
	phoneMedia = netip.MustParseAddrPort("127.0.0.1:4000")
	testCodecs = []Codec{{Name: "PCMA", ClockRate: 8000, PayloadType: 8}, {Name: "PCMU", ClockRate: 8000}}
	invite     = request{Method: "INVITE", Number: "8000", Body: testphone.Offer(phoneMedia, "8")}
)

// exchange is an agent, a phone, and a record of what the observer was told.
type exchange struct {
	*testing.T
	*testphone.Signaller
	agent   *Agent
	network *memnet.Network
	dialogs chan *Dialog
	started time.Time

	mu   sync.Mutex
	told []string
}

func (e *exchange) note(news string) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.told = append(e.told, news)
}

func (e *exchange) Negotiated(m Media) {
	e.note(fmt.Sprint("media ", m.RTP.Port(), " ", m.PayloadType))
}
func (e *exchange) Ended(c Cause)  { e.note(c.Reason) }
func (e *exchange) Moved(Party)    {}
func (e *exchange) MayHold() error { return nil }

func (e *exchange) Pressed(key byte) {
	if key == 'D' {
		panic("an observer's bug")
	}
	e.note("key " + string(key))
}

// run accepts every call, but for those to "ring", "panic" and "private".
func run(t *testing.T, test func(*exchange)) {
	synctest.Test(t, func(t *testing.T) {
		e := &exchange{T: t, network: new(memnet.Network), dialogs: make(chan *Dialog, 100), started: time.Now()}
		digest := Digest{Realm: "rail", Algorithms: []string{"MD5", "SHA-256"}, NonceLife: time.Minute, FirstOnlyFor: []string{"old"}}
		registrar := Registrar{Shortest: time.Minute, Longest: time.Hour, Contacts: 2, KeepAlive: 30 * time.Second}
		onRegister := func(r *Registration) { r.Accept(r.Caller) }
		agent := Serve(Sockets{UDP: e.listen(agentAddr)}, Config{Digest: digest, ShortestSession: 90 * time.Second, Registrar: registrar, OnRegister: onRegister, OnInvite: func(d *Dialog) {
			e.dialogs <- d
			switch number := d.Request().Number; {
			case number == "panic":
				panic("a handler's bug")
			case number != "ring" && (number != "private" || d.Request().Authenticate(driversSecret) == nil):
				d.Accept(ourMedia, e)
			}
		}})
		e.agent = agent
		e.Signaller = testphone.OverUDP(e.listen(phoneAddr), agentAddr)
		defer func() {
			waiting, cancel := context.WithTimeout(context.Background(), time.Second)
			defer cancel()
			_ = agent.Shutdown(waiting, "test over")
		}()
		test(e)
		time.Sleep(time.Minute)
		agent.mu.Lock()
		defer agent.mu.Unlock()
		if left := len(agent.incoming) + len(agent.outgoing) + len(agent.memoryOf); left > 0 {
			t.Errorf("%d transactions were never forgotten", left)
		}
	})
}

func (e *exchange) listen(addr netip.AddrPort) net.PacketConn {
	conn, _ := e.network.Listen(addr)
	e.Cleanup(func() { _ = conn.Close() })
	return conn
}

func (e *exchange) expect(status int, r request, parts ...string) {
	e.Helper()
	response, err := e.Do(r)
	if err != nil || response.StatusCode != status || slices.ContainsFunc(parts, func(p string) bool { return !strings.Contains(response.String(), p) }) {
		e.Fatalf("%s: want %d with %q, got %v %v", r.Method, status, parts, response, err)
	}
}

func (e *exchange) wasTold(want ...string) {
	e.Helper()
	synctest.Wait()
	e.mu.Lock()
	defer e.mu.Unlock()
	if !slices.Equal(e.told, want) {
		e.Fatalf("the observer was told %q, want %q", e.told, want)
	}
}

// arrivals requires the seconds at which the messages with a prefix came.
func (e *exchange) arrivals(prefix string, want ...float64) {
	e.Helper()
	synctest.Wait()
	var got []float64
	for _, r := range e.Received(prefix) {
		got = append(got, r.At.Sub(e.started).Seconds())
	}
	if !slices.Equal(got, want) {
		e.Fatalf("%q came at %v, want %v", prefix, got, want)
	}
}

func TestThe200IsRepeatedAndThenByeIsSent(t *testing.T) {
	run(t, func(e *exchange) {
		e.Send(invite)
		time.Sleep(40 * time.Second)
		e.arrivals("SIP/2.0 200", 0, 0.5, 1.5, 3.5, 7.5, 11.5, 15.5, 19.5, 23.5, 27.5, 31.5)
		e.arrivals("BYE", 32)
		e.wasTold("media 4000 8", "no ACK came for our 200")
	})
}

func TestTheACKStopsTheRepeatsAndARepeatedInviteIsNoNewCall(t *testing.T) {
	run(t, func(e *exchange) {
		r := invite
		text := e.Compose(&r)
		e.Write(text)
		e.Write(text)
		time.Sleep(time.Second)
		e.Write(text)
		e.Send(request{Method: "ACK", CSeq: r.CSeq + 1}) // not this one's
		time.Sleep(time.Second)
		e.Send(request{Method: "ACK", CSeq: r.CSeq, Branch: r.Branch}) // as old phones do
		time.Sleep(time.Minute)
		e.arrivals("SIP/2.0 200", 0, 0.5, 1.5)
		e.wasTold("media 4000 8")
	})
}

func TestCancelEndsARingingCall(t *testing.T) {
	run(t, func(e *exchange) {
		r := e.Send(request{Method: "INVITE", Number: "ring"})
		time.Sleep(time.Second)
		e.expect(200, request{Method: "CANCEL", CSeq: r.CSeq, Branch: r.Branch})
		e.Send(request{Method: "ACK", CSeq: r.CSeq, Branch: r.Branch})
		(<-e.dialogs).Accept(ourMedia, e) // too late
		time.Sleep(10 * time.Second)
		e.arrivals("SIP/2.0 100", 0.2)
		e.arrivals("SIP/2.0 487", 1)
		e.arrivals("SIP/2.0 200", 1)
		e.wasTold("the caller cancelled")
		if tag := func(status string) string { return e.Received(status)[0].To().Value() }; tag("SIP/2.0 200") != tag("SIP/2.0 487") {
			t.Error("the two responses have different tags")
		}
	})
}

func TestACancelThatCrossesThe200ChangesNothingAndByeMayOvertakeTheACK(t *testing.T) {
	run(t, func(e *exchange) {
		r := e.Send(invite)
		synctest.Wait()
		e.expect(200, request{Method: "CANCEL", CSeq: r.CSeq, Branch: r.Branch})
		e.wasTold("media 4000 8")
		e.expect(200, request{Method: "BYE"})
		time.Sleep(time.Minute)
		e.arrivals("SIP/2.0 200", 0, 0, 0)
		e.wasTold("media 4000 8", "the caller hung up")
		e.expect(481, request{Method: "BYE"})
		e.expect(481, request{Method: "CANCEL"})
	})
}

func TestARefusalIsRepeatedUntilItsACKAndCannotBeForged(t *testing.T) {
	run(t, func(e *exchange) {
		r := e.Send(request{Method: "INVITE", Number: "ring"})
		(<-e.dialogs).Hangup(Cause{Status: 404, Reason: "no \"such\"\r\nForged: header"})
		time.Sleep(time.Second)
		e.Send(request{Method: "ACK", CSeq: r.CSeq, Branch: r.Branch})
		time.Sleep(time.Minute)
		e.arrivals("SIP/2.0 404", 0, 0.5)
		if text := e.Received("SIP/2.0 404")[0].String(); !strings.Contains(text, `Warning: 399 railbridge "no  such   Forged: header"`) {
			t.Error(text)
		}
	})
}

func TestALateOfferTakesItsAnswerFromTheACK(t *testing.T) {
	for answer, want := range map[string]string{
		testphone.Offer(phoneMedia, "0"):  "media 4000 0",
		testphone.Offer(phoneMedia, "18"): "unusable answer in the ACK: no common codec; we have PCMA, PCMU",
		"":                                "unusable answer in the ACK: it has no SDP",
	} {
		run(t, func(e *exchange) {
			r := e.Send(request{Method: "INVITE", Number: "8000"})
			e.wasTold()
			e.Send(request{Method: "ACK", CSeq: r.CSeq, Body: answer})
			e.wasTold(want)
			if byes := len(e.Received("BYE")); (byes == 1) == strings.HasPrefix(want, "media") {
				t.Errorf("%d BYEs after %q", byes, want)
			}
		})
	}
}

func TestReinvites(t *testing.T) {
	run(t, func(e *exchange) {
		first := e.Send(invite)
		synctest.Wait()
		e.expect(491, invite) // it has overtaken the ACK
		e.Send(request{Method: "ACK", CSeq: first.CSeq})
		e.expect(488, request{Method: "INVITE", Body: testphone.Offer(phoneMedia, "18")})
		e.expect(415, request{Method: "INVITE", Body: "hello", ContentType: "text/plain"}, "Accept: application/sdp")
		e.expect(500, request{Method: "INVITE", CSeq: first.CSeq, Body: invite.Body})
		e.Contact = "sip:moved@127.0.0.1:5062"
		e.expect(200, request{Method: "INVITE", Body: testphone.Offer(netip.AddrPortFrom(phoneMedia.Addr(), 4002), "0")})
		e.wasTold("media 4000 8", "media 4002 0")
		(<-e.dialogs).Hangup(Cause{})
		e.arrivals("BYE sip:moved@", 0)
	})
}

func TestTheMessagesOfADialogAreHandledInOrder(t *testing.T) {
	run(t, func(e *exchange) {
		e.expect(200, invite)
		want := []string{"media 4000 8"}
		for port := range uint16(15) {
			r := e.Send(request{Method: "INVITE", Body: testphone.Offer(netip.AddrPortFrom(phoneMedia.Addr(), 5000+port), "8")})
			e.Send(request{Method: "ACK", CSeq: r.CSeq})
			e.Send(request{Method: "INFO", ContentType: "application/dtmf-relay", Body: "Signal= 11\r\n"})
			want = append(want, fmt.Sprint("media ", 5000+port, " 8"), "key #")
		}
		e.Send(request{Method: "BYE"})
		e.wasTold(append(want, "the caller hung up")...)
	})
}

func TestOurByeWaitsForTheACKAndIsRepeated(t *testing.T) {
	run(t, func(e *exchange) {
		e.IgnoreRequests()
		r := e.Send(invite)
		synctest.Wait()
		(<-e.dialogs).Hangup(Cause{Reason: "enough"})
		e.wasTold("media 4000 8", "enough")
		time.Sleep(time.Second)
		e.Send(request{Method: "ACK", CSeq: r.CSeq})
		time.Sleep(2 * time.Second)
		e.arrivals("BYE", 1, 1.5, 2.5)
		e.expect(200, request{Method: "BYE"}) // crosses ours
		e.wasTold("media 4000 8", "enough")
	})
}

func TestOurByeFollowsTheRouteSetAndTheFlow(t *testing.T) {
	for name, c := range map[string]struct {
		contact string
		headers []string
		want    string
	}{
		"a private Contact": {"sip:phone@127.0.0.9:5060", nil, "BYE sip:phone@127.0.0.9:5060 "},
		"a name":            {"sip:phone@phone.invalid", nil, "BYE sip:phone@phone.invalid "},
		"two proxies": {
			"sip:phone@127.0.0.9", []string{"Record-Route: <sip:127.0.0.1:5062;lr>, <sip:127.0.0.3;lr>"},
			"Route: <sip:127.0.0.1:5062;lr>\r\nRoute: <sip:127.0.0.3;lr>\r\n",
		},
	} {
		run(t, func(e *exchange) {
			e.Contact = c.contact
			e.expect(200, request{Method: "INVITE", Number: "8000", Body: invite.Body, Headers: c.headers})
			(<-e.dialogs).Hangup(Cause{})
			e.arrivals("BYE", 0)
			bye, ok := e.Received("BYE")[0], e.Received("SIP/2.0 200")[0]
			if !strings.Contains(bye.String(), c.want) || bye.From().Value() != ok.To().Value() || bye.To().Value() != ok.From().Value() {
				t.Errorf("%s:\n%s", name, bye)
			}
		})
	}
}

func TestWithoutRportTheResponseGoesToTheViaPort(t *testing.T) {
	run(t, func(e *exchange) {
		text := strings.Replace(e.Compose(&request{Method: "OPTIONS", Number: "1"}), ";rport", "", 1)
		_, _ = e.listen(netip.AddrPortFrom(phoneAddr.Addr(), 0)).WriteTo([]byte(text), net.UDPAddrFromAddrPort(agentAddr))
		e.arrivals("SIP/2.0 200", 0)
	})
}

func TestAPeerOnHoldIsProbedUntilItVanishes(t *testing.T) {
	run(t, func(e *exchange) {
		e.expect(200, request{Method: "INVITE", Number: "8000", Body: testphone.Offer(phoneMedia, "8", "a=inactive")})
		time.Sleep(150 * time.Second)
		e.arrivals("OPTIONS", 60, 120)
		e.IgnoreRequests()
		time.Sleep(63 * time.Second)
		e.wasTold("media 4000 8", "the phone vanished while on hold")
	})
}

func TestRequestsThatWeCannotServe(t *testing.T) {
	run(t, func(e *exchange) {
		e.expect(200, request{Method: "OPTIONS", Number: "1"}, "Allow: INVITE, ACK, CANCEL, BYE, OPTIONS, INFO")
		e.expect(405, request{Method: "PUBLISH"}, "Allow: ")
		e.expect(420, request{Method: "INVITE", Headers: []string{"Require: foo,bar"}}, "Unsupported: foo, bar")
		for _, header := range []string{"Call-ID", "From", "To", "CSeq"} {
			r := request{Method: "INVITE"}
			e.Write(strings.Replace(e.Compose(&r), "\r\n"+header+":", "\r\nX-Was:", 1))
			if response, err := e.Final(r); err != nil || response.StatusCode != 400 || !strings.Contains(response.String(), header+" is missing") {
				t.Errorf("without %s: %v %v", header, response, err)
			}
		}
		e.expect(200, invite)
		e.expect(415, request{Method: "INFO", ContentType: "text/plain", Body: "1"})
		e.expect(400, request{Method: "INFO", ContentType: "application/dtmf", Body: "x"})
	})
}

func TestAPanicEndsOnlyItsOwnCall(t *testing.T) {
	run(t, func(e *exchange) {
		e.expect(503, request{Method: "INVITE", Number: "panic"})
		e.expect(200, invite)
		e.Send(request{Method: "INFO", ContentType: "application/dtmf", Body: "D"})
		e.wasTold("media 4000 8", "internal error")
		e.arrivals("BYE", 0)
	})
}

func TestDigestAuthentication(t *testing.T) {
	run(t, func(e *exchange) {
		call := func(from string, headers ...string) (status int, text string) {
			phone := testphone.OverUDP(e.listen(netip.AddrPortFrom(netip.MustParseAddr(from), 0)), agentAddr)
			response, _ := phone.Do(request{Method: "INVITE", Number: "private", Body: invite.Body, Headers: headers})
			return response.StatusCode, response.String()
		}
		check := func(what, from, authorization string, wantStatus int, wantStale bool) {
			if status, text := call(from, authorization); status != wantStatus || strings.Contains(text, "stale=true") != wantStale {
				t.Errorf("%s:\n%s", what, text)
			}
		}
		challenge, _ := e.Do(request{Method: "INVITE", Number: "private"})
		answer := func(user, password, algorithm string, count int) string {
			e.User, e.Password, e.Algorithm = user, password, algorithm
			authorization, err := e.Authorization(challenge, "INVITE", count)
			if err != nil {
				t.Fatal(err)
			}
			return authorization
		}
		const home = "127.0.0.1"
		first := answer("driver", "secret", "MD5", 1)
		check("a wrong password", home, answer("driver", "guess", "MD5", 1), 403, false)
		check("another user", home, answer("other", "secret", "MD5", 1), 403, false)
		check("another host", "127.0.0.2", first, 401, true)
		check("a guess from another host", "127.0.0.2", answer("driver", "guess", "MD5", 1), 401, true)
		check("MD5", home, first, 200, false)
		check("a replay", home, first, 401, true)
		check("the next count, in SHA-256", home, strings.Replace(answer("driver", "secret", "SHA-256", 2), "Digest", "DIGEST", 1), 200, false)
		check("another realm", home, strings.Replace(first, `"rail"`, `"road"`, 1), 401, false)
		time.Sleep(61 * time.Second)
		check("an old nonce", home, answer("driver", "secret", "MD5", 3), 401, true)
		if _, text := call(home, "User-Agent: OLD phone"); strings.Count(text, "WWW-Authenticate") != 1 {
			t.Errorf("a phone that can take only one challenge got:\n%s", text)
		}
	})
}

func FuzzAgent(f *testing.F) {
	const text = "INVITE sip:private@127.0.0.100 SIP/2.0\r\nVia: SIP/2.0/UDP 127.0.0.1:5062;branch=z9hG4bK1\r\nFrom: \"A\" <sip:a@b>;tag=1\r\n" +
		"To: <sip:8000@c>\r\nCall-ID: 1\r\nCSeq: 1 INVITE\r\nContact: <sip:a@[::1]:5>\r\nRecord-Route: <sip:d;lr>,<sip:e>\r\n" +
		"Authorization: Digest username=\"driver\", realm=\"rail\", nonce=\"00\", uri=\"x\", response=\"1\", qop=auth, nc=1\r\n\r\n"
	f.Add(text + invite.Body)
	f.Add(strings.Replace(text, "private", "8000", 1) + invite.Body)
	f.Add(strings.Replace(text, "INVITE sip:private@127.0.0.100 SIP/2.0", "SIP/2.0 200 OK", 1))
	f.Fuzz(func(t *testing.T, message string) {
		run(t, func(e *exchange) {
			e.Write(message)
			synctest.Wait()
			// Another phone asks, as the first may now be in a dialog.
			e.Signaller = testphone.OverUDP(e.listen(netip.MustParseAddrPort("127.0.0.2:5062")), agentAddr)
			e.expect(200, request{Method: "OPTIONS", Number: "1"})
			time.Sleep(time.Minute)
		})
	})
}

func driversSecret(username, realm, algorithm string) string {
	if username != "driver" {
		return ""
	}
	return HA1(username, realm, "secret", algorithm)
}

// onStream returns a request as it comes from a connection, which the agent does not have.
func (e *exchange) onStream(transport string, r request) *sipgo.Request {
	message, _ := parseDatagram([]byte(e.Compose(&r)))
	message.SetTransport(transport)
	message.SetSource(phoneAddr.String())
	parsed, _ := message.(*sipgo.Request)
	return parsed
}

func TestOurContactIsSIPSInADialogThatBeginsWithSIPS(t *testing.T) {
	run(t, func(e *exchange) {
		const secure, plain = "<sips:1@127.0.0.100:5060>", "<sip:1@127.0.0.100:5060;transport=tls>"
		for _, c := range []struct{ uri, contact, route, want string }{
			{"sips:1@h", "sip:phone@h", "", secure},
			{"sip:1@h", "sips:phone@h", "", secure},
			{"sip:1@h", "sip:phone@h", "<sips:h;lr>", secure},
			{"sip:1@h", "sips:phone@h", "<sip:h;lr>", plain},
			{"sip:1@h", "sip:phone@h", "", plain},
		} {
			r := request{Method: "INVITE", URI: c.uri}
			if e.Contact = c.contact; c.route != "" {
				r.Headers = []string{"Record-Route: " + c.route}
			}
			message := e.onStream("TLS", r)
			if got := e.agent.answeringPeer(&transaction{request: message, flow: noteFlow(message)}, "1").state.Contact; got != c.want {
				t.Errorf("%v: got %s", c, got)
			}
		}
		phone := Target{uri: "sips:phone@h", flow: flow{Transport: "TLS", Source: phoneAddr}}
		if got := e.agent.callingPeer(phone, Party{Number: "1"}).state.Contact; got != secure {
			t.Errorf("in a call of ours: got %s", got)
		}
	})
}

func TestAByeCountsThoughItsConnectionHasClosed(t *testing.T) {
	run(t, func(e *exchange) {
		e.expect(200, invite)
		synctest.Wait()
		e.agent.receive(e.onStream("TCP", request{Method: "BYE"}))
		e.wasTold("media 4000 8", "the caller hung up")
	})
}

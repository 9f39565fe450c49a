package e2e

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	"net/http"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/railbridge/railbridge/configs"
)

func (r *rig) metric(name string) float64 {
	r.Helper()
	request := must(http.NewRequestWithContext(r.Context(), "GET", r.http+"/metrics", nil))
	request.SetBasicAuth("admin", "demo-admin")
	found := regexp.MustCompile(`(?m)^` + name + ` (\S+)$`).FindSubmatch(r.send(request).body)
	if found == nil {
		r.Fatalf("there is no metric %s", name)
	}
	return must(strconv.ParseFloat(string(found[1]), 64))
}

func TestMetricsCountLossFloorWaitsAndAVCAlarms(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		first, second := r.dial("driver1", "501"), r.dial("driver2", "501")
		first.Press("1")
		r.awaitLog(time.Second, "floor.granted")
		second.Press("1")
		time.Sleep(2 * time.Second)
		first.Press("0")
		r.awaitLog(time.Second, "floor.granted", "name=driver2")
		require(r, "grants at once", r.metric(`railbridge_floor_wait_seconds_bucket{le="0"}`), 1)
		require(r, "grants within 1 s", r.metric(`railbridge_floor_wait_seconds_bucket{le="1"}`), 1)
		require(r, "grants within 3 s", r.metric(`railbridge_floor_wait_seconds_bucket{le="3"}`), 2)
		require(r, "packets lost so far", r.metric("railbridge_packets_lost_total"), 0)

		leader := r.dial("leader", "510")
		r.dial("shunter1", "510").hears(2*time.Second, positiveHz)
		leader.lose(1, 0)
		time.Sleep(time.Second)
		leader.lose(0, 0)
		time.Sleep(2 * time.Second)
		require(r, "alarms", r.metric(`railbridge_avc_alarms_total{cause="audio_stopped"}`), 1)
		if lost := r.metric("railbridge_packets_lost_total"); lost < 49 || lost > 51 {
			r.Errorf("a second's packets were lost, and %v are counted", lost)
		}
		require(r, "calls", r.metric(`railbridge_calls_total{kind="conference"}`), 2)
		require(r, "late frames", r.metric("railbridge_late_frames_total"), 0)
	})
}

func TestAReaderThatStallsHoldsNoCallUpAndIsToldWhatItMissed(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		stalled, err := r.client.Do(r.request("controller1", "GET /events", nil)) //nolint:bodyclose // it is, two lines on
		require(r, "the error", err, nil)
		defer stalled.Body.Close()
		driver, leader := r.dial("driver1", "8000"), r.dial("leader", "8000")
		driver.speak(voiceA)
		for i := range 9000 {
			r.moveTo("driver2", 50.1+float64(i)/1e6)
		}
		leader.hears(300*ms, voiceA)
		text := new(transcript)
		go func() { _, _ = io.Copy(text, stalled.Body) }()
		r.within(time.Second, "it is told", func() bool { return strings.Contains(text.String(), "events.missed") })
	})
}

func TestTheTerminalShowsCallsAndEventsOverHTTPS(t *testing.T) {
	t.Parallel()
	pem := certificate(t)
	r := startBinary(t, strings.Replace(configs.Demo, "listen:\n", fmt.Sprintf("tls: {certificate: %s, key: %[1]s}\nlisten:\n  https: true\n", pem), 1))
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(must(os.ReadFile(pem)))
	r.http, r.client = strings.Replace(r.http, "http:", "https:", 1), &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}}}
	if cookie := r.api(201, "driver1", "POST /session", nil).header.Get("Set-Cookie"); !strings.Contains(cookie, "Secure") {
		t.Errorf("the cookie is not marked Secure")
	}
	prints := func(want string, args ...string) {
		t.Helper()
		output, _ := railbridge(t, append(args, "--url", r.http)...).CombinedOutput()
		if !regexp.MustCompile(want).Match(output) || strings.Contains(string(output), "\x1b") {
			t.Errorf("%v: want %s, got:\n%q", args, want, output)
		}
	}
	prints("certificate", "calls")
	prints("RAILBRIDGE_PASSWORD", "watch", "--ca", pem, "--user", "driver1")
	prints("^No calls", "calls", "--ca", pem)

	watched := new(transcript)
	start(t, railbridge(t, "watch", "--url", r.http, "--ca", pem), watched)
	r.within(0, "it watches", func() bool { return strings.Contains(watched.String(), "Watching") })
	r.dial("%1B%5B2Jguest", "501")
	r.dial("driver1", "501").Press("1")
	r.within(0, "it shows the grant", func() bool {
		return regexp.MustCompile(`floor.granted +call=1 number="501" name="driver1"`).MatchString(watched.String())
	})
	prints(`(?s)Call 1 to 501: conference.*\?\[2Jguest \(guest\).*driver1 +train 4711.*has the floor`, "calls", "--ca", pem)
	require(r, "watch passes on an escape", strings.Contains(watched.String(), "\x1b"), false)
}

func TestThePhoneRoutesRefuseBadOffersAndTooManyConsoles(t *testing.T) {
	simulated(t, demo, func(r *rig) {
		for _, offer := range []string{"", "nonsense", `v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nt=0 0\r\nm=audio 9 RTP/AVP 8\r\n`} {
			r.api(422, "driver1", "POST /phones/a/lines", `{"number": "8000", "offer": "`+offer+`"}`)
		}
		r.api(404, "driver1", "PUT /phones/a/lines/none/hold", `{"held": true}`)
		r.api(403, "Bearer demo-hazard-detector", "DELETE /phones/a/lines/none", nil)
		require(r, "calls", r.metric("railbridge_legs"), 0)
		for i := range 9 {
			stream, err := r.client.Do(r.request("driver2", fmt.Sprint("GET /events?phone=", i), nil))
			require(r, "the error", err, nil)
			defer stream.Body.Close()
			require(r, fmt.Sprint("console ", i), stream.StatusCode, map[bool]int{true: 200, false: 429}[i < 8])
		}
	})
}

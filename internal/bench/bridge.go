//go:build linux

package main

import (
	"cmp"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	sipgo "github.com/emiago/sipgo/sip"
	"github.com/pion/srtp/v3"

	"github.com/railbridge/railbridge/configs"
	"github.com/railbridge/railbridge/internal/testphone"
)

// moreRooms are added to the demo's.
const moreRooms = `
rooms:
  - {number: 5000-5999, guests: true, record: true, floor: {talkers: 2, by_voice: true}, avc: {mode: positive, joiners: supervise}}
  - {number: 6000-6999, guests: true, floor: {talkers: 3, by_voice: true}}
  - {number: 7000-7999, guests: true, record: true, floor: {talkers: 2, by_voice: true}, avc: {mode: positive, joiners: supervise}}
`

// bridge is where a running Railbridge is reached.
type bridge struct {
	sip  netip.AddrPort
	http string
}

func startBridge(s *subject, legs []*leg) error {
	if err := s.serve(""); err != nil {
		return err
	}
	return s.join(legs)
}

// serve runs the demo railway with more users.
func (s *subject) serve(users string) error {
	dir, err := s.tempDir()
	if err != nil {
		return err
	}
	path, railway := filepath.Join(dir, "railway.yaml"), strings.NewReplacer("\nusers:\n", "\nusers:\n"+users, "\nrooms:\n", moreRooms).Replace(configs.Demo)
	if err := os.WriteFile(path, []byte(railway), 0o600); err != nil {
		return err
	}
	s.process = exec.Command(*binaryPath, "serve", "--config", path, "--sip", "127.0.0.1:0", "--http", "127.0.0.1:0", "--log-level", "error")
	s.process.Stderr = os.Stderr
	output, err := s.start()
	if err != nil {
		return err
	}
	greeting, _ := output.ReadString('\n')
	addresses := regexp.MustCompile(`127[\d.:]+`).FindAllString(greeting, 2)
	if len(addresses) < 2 {
		return errors.New("the bridge did not start")
	}
	s.bridge = &bridge{netip.MustParseAddrPort(addresses[0]), "http://" + addresses[1]}
	return nil
}

// get returns nil if there is no bridge, or no answer.
func (b *bridge) get(path string) []byte {
	if b == nil {
		return nil
	}
	response, err := http.Get(strings.Replace(b.http, "//", "//admin:demo-admin@", 1) + path)
	if err != nil {
		return nil
	}
	defer response.Body.Close()
	body, _ := io.ReadAll(response.Body)
	return body
}

func (b *bridge) metrics() []byte { return b.get("/metrics") }

func listen() (*net.UDPConn, netip.AddrPort, error) {
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: loopback[:]})
	if err != nil {
		return nil, netip.AddrPort{}, err
	}
	return conn, netip.MustParseAddrPort(conn.LocalAddr().String()), nil
}

// listen returns a socket that lasts as long as the subject.
func (s *subject) listen() (*net.UDPConn, netip.AddrPort, error) {
	conn, addr, err := listen()
	if err == nil {
		s.cleanUp = append(s.cleanUp, conn.Close)
	}
	return conn, addr, err
}

// refusal is a final response other than 2xx.
type refusal struct{ *sipgo.Response }

func (r refusal) Error() string { return fmt.Sprint("the bridge said ", r.StatusCode, " ", r.Reason) }

// dial returns the answer, and a function that hangs up.
func (s *subject) dial(number int, offer string) (answer []byte, hangUp func() error, err error) {
	conn, _, err := listen()
	if err != nil {
		return nil, nil, err
	}
	phone := testphone.OverUDP(conn, s.bridge.sip)
	response, err := phone.Do(testphone.Request{Method: "INVITE", Number: fmt.Sprint(number), Body: offer})
	if err != nil || !response.IsSuccess() {
		return nil, nil, fmt.Errorf("dialling %d: %w", number, errors.Join(cmp.Or[error](err, refusal{response}), conn.Close()))
	}
	s.cleanUp = append(s.cleanUp, conn.Close)
	return response.Body(), func() error { return errors.Join(succeed(phone, testphone.Request{Method: "BYE"}), conn.Close()) }, nil
}

// join is patient for a while with a bridge that says that it is overloaded.
func (s *subject) join(legs []*leg) error {
	for joined, refused := 0, 0; joined < len(legs); {
		_, err := s.joinOne(legs[joined])
		if err == nil {
			joined++
		} else if refused++; !isOverload(err) || refused > 100 {
			return fmt.Errorf("after %d legs: %w", joined, err)
		} else {
			time.Sleep(200 * time.Millisecond)
		}
	}
	return nil
}

func isOverload(err error) bool {
	r, is := errors.AsType[refusal](err)
	return is && r.StatusCode == sipgo.StatusServiceUnavailable && r.GetHeader("Retry-After") != nil
}

func (s *subject) joinOne(l *leg) (hangUp func() error, err error) {
	// Its RTCP must not land on the next port, which may be another leg's.
	offer := testphone.Offer(l.addr, fmt.Sprint(l.codec.payloadType), append([]string{"a=rtcp-mux"}, l.codec.lines...)...)
	ours := base64.StdEncoding.EncodeToString(fmt.Appendf(nil, "%030d", l.fd))
	if l.codec.secure {
		offer = strings.Replace(offer, "RTP/AVP", "RTP/SAVP", 1) + "a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:" + ours + "\r\n"
	}
	answer, hangUp, err := s.dial(l.room, offer)
	if err != nil {
		return nil, err
	}
	if theirs := regexp.MustCompile(`inline:(\S{40})`).FindSubmatch(answer); theirs != nil {
		l.out, l.in = srtpContext(ours), srtpContext(string(theirs[1]))
	}
	return hangUp, s.connect(l, testphone.AddressIn(answer, "audio").Port())
}

func (s *subject) connect(l *leg, port uint16) error {
	err := connect(l.fd, port)
	if err == nil {
		s.load.add(l)
	}
	return err
}

// srtpContext gives nil for a bad key, so that no audio arrives.
func srtpContext(inline string) *srtp.Context {
	key := make([]byte, 30)
	_, _ = base64.StdEncoding.Decode(key, []byte(inline))
	context, _ := srtp.CreateContext(key[:16], key[16:], srtp.ProtectionProfileAes128CmHmacSha1_80)
	return context
}

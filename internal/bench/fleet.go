//go:build linux

package main

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/zaf/g711"

	"github.com/railbridge/railbridge/internal/audiotest"
	"github.com/railbridge/railbridge/internal/testphone"
)

const (
	attentionHz = 1800 // with which the tone begins
	callerHz    = 700
	audible     = -22
)

// fleet is phones that register, answer every call, and send audio from then on.
type fleet struct {
	*subject
	stop chan struct{}

	mu     sync.Mutex
	phones []*cabPhone
	caller *cabPhone
}

// cabPhone notes when it first got each thing. fleet.mu guards it.
type cabPhone struct {
	rtp               *net.UDPConn
	sendTo            netip.AddrPort
	tone, voice, text time.Time
}

func succeed(s *testphone.Signaller, request testphone.Request) error {
	response, err := s.Do(request)
	if err == nil && !response.IsSuccess() {
		err = errors.New(response.Short())
	}
	return err
}

func (f *fleet) signaller(user string) (*testphone.Signaller, error) {
	conn, _, err := f.listen()
	if err != nil {
		return nil, err
	}
	s := testphone.OverUDP(conn, f.bridge.sip)
	s.User, s.Password = user, "demo-"+user
	return s, nil
}

func (f *fleet) register(user string) error {
	s, err := f.signaller(user)
	rtp, addr, rtpErr := f.listen()
	if err := errors.Join(err, rtpErr); err != nil {
		return err
	}
	p := &cabPhone{rtp: rtp}
	s.OnRequest = func(request testphone.Received) {
		method := string(request.CSeq().MethodName)
		if method == "INVITE" {
			s.Respond(request, 200, testphone.Offer(addr, "8", "a=rtcp-mux"))
		}
		f.mu.Lock()
		defer f.mu.Unlock()
		if method == "INVITE" {
			p.sendTo = testphone.AddressIn(request.Body(), "audio")
		} else if method == "MESSAGE" && p.text.IsZero() && strings.Contains(string(request.Body()), "obstacle") {
			p.text = request.At
		}
	}
	f.phones = append(f.phones, p)
	go f.hear(p)
	return succeed(s, testphone.Request{Method: "REGISTER", Number: user})
}

func (f *fleet) hear(p *cabPhone) {
	var packet [2048]byte
	var pcm [frameSamples]int16
	for {
		n, err := p.rtp.Read(packet[:])
		if err != nil {
			return
		}
		now := time.Now()
		f.mu.Lock()
		awaited, hz := &p.tone, float64(attentionHz)
		if !p.tone.IsZero() {
			awaited, hz = &p.voice, callerHz
		}
		if n == headerSize+frameSamples && awaited.IsZero() {
			for i, code := range packet[headerSize:n] {
				pcm[i] = g711.DecodeAlawFrame(code)
			}
			if audiotest.Level(pcm[:], hz) > audible {
				*awaited = now
			}
		}
		f.mu.Unlock()
	}
}

func (f *fleet) listenAfresh() {
	time.Sleep(100 * time.Millisecond) // for the last call's BYE
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, p := range f.phones {
		*p = cabPhone{rtp: p.rtp}
	}
}

// sendAudio has the caller speak, and the others send the faint noise of their cabs.
func (f *fleet) sendAudio() {
	tick := time.NewTicker(frameTime)
	defer tick.Stop()
	for frame := 0; ; frame++ {
		packetOf := func(signal audiotest.Signal) []byte {
			packet := binary.BigEndian.AppendUint16([]byte{0x80, 8}, uint16(frame))
			packet = binary.BigEndian.AppendUint64(packet, uint64(frame*frameSamples)<<32|1)
			for _, sample := range signal.Render(frame*frameSamples, frameSamples) {
				packet = append(packet, g711.EncodeAlawFrame(sample))
			}
			return packet
		}
		voice, noise := packetOf(audiotest.Voice(callerHz)), packetOf(audiotest.Noise(-60, 1))
		f.mu.Lock()
		var senders []cabPhone
		for _, p := range append(slices.Clip(f.phones), f.caller) {
			if p != nil && p.sendTo.IsValid() {
				senders = append(senders, *p)
			}
		}
		caller := f.caller
		f.mu.Unlock()
		for _, p := range senders {
			_, _ = p.rtp.WriteToUDPAddrPort(map[bool][]byte{true: voice, false: noise}[caller != nil && p.rtp == caller.rtp], p.sendTo)
		}
		select {
		case <-tick.C:
		case <-f.stop:
			return
		}
	}
}

// timeCall has driver1 dial, with the challenge and all, until the answer.
func (f *fleet) timeCall(number string, hangUp bool) (time.Duration, error) {
	s, err := f.signaller("driver1")
	rtp, addr, rtpErr := f.listen()
	if err := errors.Join(err, rtpErr); err != nil {
		return 0, err
	}
	dialled := time.Now()
	response, err := s.Do(testphone.Request{Method: "INVITE", Number: number, Body: testphone.Offer(addr, "8", "a=rtcp-mux")})
	took := time.Since(dialled)
	if err != nil || !response.IsSuccess() {
		return 0, fmt.Errorf("dialling %s: %w", number, errors.Join(err, fmt.Errorf("got %v", response)))
	}
	if hangUp {
		defer time.Sleep(10 * time.Millisecond)
		return took, succeed(s, testphone.Request{Method: "BYE"})
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.caller = &cabPhone{rtp: rtp, sendTo: testphone.AddressIn(response.Body(), "audio")}
	return took, nil
}

// await returns how long after since each phone got something.
func (f *fleet) await(what string, since time.Time, got func(*cabPhone) time.Time) (times []time.Duration, err error) {
	for ; time.Since(since) < 20*time.Second; time.Sleep(100 * time.Millisecond) {
		times = nil
		f.mu.Lock()
		for _, p := range f.phones {
			if at := got(p); !at.IsZero() {
				times = append(times, at.Sub(since))
			}
		}
		f.mu.Unlock()
		if len(times) == len(f.phones) {
			return times, nil
		}
	}
	return nil, fmt.Errorf("only %d of %d phones got %s", len(times), len(f.phones), what)
}

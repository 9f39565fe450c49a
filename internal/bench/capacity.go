//go:build linux

package main

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/railbridge/railbridge/internal/audiotest"
	"github.com/railbridge/railbridge/internal/testphone"
)

func (r result) isClean() bool { return r.delivered >= 0.999 && r.late < 0.01 }

func holdFullLoad() error {
	var assured [2]*testphone.Audio
	start := func(s *subject, legs []*leg) (err error) {
		err = s.serve("")
		for i := 0; err == nil && i < len(assured); i++ {
			assured[i], err = s.phoneIn(510)
		}
		if err != nil {
			return err
		}
		return s.join(legs)
	}
	return with(start, standard(*fullLoad), func(s *subject) error {
		progress("%d legs are up", *fullLoad)
		r, err := s.observeUndisturbed(time.Minute)
		if figure(fmt.Sprint(*fullLoad, " legs for 60 s"), "%v %s", r, target("99.9 %", r.delivered >= 0.999)); err != nil {
			return err
		}
		if err := s.impair(); err != nil {
			return err
		}
		times, err := cutLinks(assured, 8)
		if err == nil {
			figure("A cut link to the end of the tone", "%s %s", spread(times), target("500ms", slices.Max(times) <= 500*time.Millisecond))
		}
		return err
	})
}

// impair makes the network a poor one from now on.
func (s *subject) impair() error {
	s.load.change(func() { s.load.jitter, s.load.loss = 30*time.Millisecond, 0.02 })
	r, err := s.observeUndisturbed(2 * *length)
	figure("With 30 ms of jitter and 2 % loss", "%v %s", r, target("1 % late", r.late < 0.01))
	return err
}

// cutLinks takes two phones in a call with positive AVC, and times how long one hears the tone after the other is cut off.
// Each cut comes as a beep begins, so that the end of the beep cannot pass for the end of the tone.
func cutLinks(phones [2]*testphone.Audio, count int) (times []time.Duration, err error) {
	for range count {
		if !awaitBeep(phones[1]) {
			return nil, errors.New("the assurance tone did not sound before the cut")
		}
		cut := time.Now()
		phones[0].Change(func(b *testphone.Behaviour) { b.UplinkLoss = 1 })
		time.Sleep(2 * time.Second)
		times = append(times, lastTone(phones[1], cut.Add(-time.Second)).Sub(cut))
		phones[0].Change(func(b *testphone.Behaviour) { b.UplinkLoss = 0 })
	}
	return times, nil
}

func awaitBeep(phone *testphone.Audio) bool {
	const recent, patience = 5 * frameTime, 15 * time.Second
	paused := false
	for begun := time.Now(); time.Since(begun) < patience; time.Sleep(rand.N(frameTime)) {
		sounds := !lastTone(phone, time.Now().Add(-recent)).IsZero()
		if sounds && paused {
			return true
		}
		paused = !sounds
	}
	return false
}

// lastTone is zero if the phone has not heard the positive tone since then.
func lastTone(phone *testphone.Audio, since time.Time) (last time.Time) {
	for _, packet := range phone.Packets(since) {
		if audiotest.Level(packet.PCM(), positiveHz) > audible {
			last = packet.At
		}
	}
	return last
}

const positiveHz = 800

func (s *subject) phoneIn(room int) (*testphone.Audio, error) {
	rtp, addr, err := listen()
	rtcp, reports, rtcpErr := listen()
	if err != nil || rtcpErr != nil {
		return nil, errors.Join(err, rtcpErr)
	}
	answer, _, err := s.dial(room, testphone.Offer(addr, "0", fmt.Sprint("a=rtcp:", reports.Port())))
	if err != nil {
		return nil, err
	}
	phone := testphone.NewAudio(rtp, rtcp, testphone.Behaviour{ReportEvery: reportEvery * frameTime})
	phone.Start(testphone.AddressIn(answer, "audio"))
	s.cleanUp = append(s.cleanUp, func() error {
		phone.Close()
		return nil
	})
	return phone, nil
}

// overload offers 200 calls a second, until twice as many have been offered as the bridge has taken.
func overload() error {
	s := &subject{load: startLoad()}
	defer s.stop()
	w := standard(mostLegs)
	legs, err := w.openLegs(s)
	if err = errors.Join(err, s.serve("")); err != nil {
		return err
	}
	var taken, offered int
	pace := time.Tick(5 * time.Millisecond)
	offer := func(more func() bool) error {
		for ; more() && taken < len(legs); offered++ {
			<-pace
			if _, err := s.joinOne(legs[taken]); err == nil {
				taken++
			} else if !isOverload(err) {
				return fmt.Errorf("want 503 with Retry-After: %w", err)
			}
		}
		return nil
	}
	if err := offer(func() bool { return offered == taken }); err != nil {
		return err
	}
	progress("the first refusal came at %d legs", taken)
	before := s.bridge.metrics()
	s.load.takeCounts()
	if err := offer(func() bool { return offered < 2*taken }); err != nil {
		return err
	}
	during, after := s.load.takeCounts(), s.bridge.metrics()
	figure("Offered, and taken", "%d, %d; the others got 503 with Retry-After", offered, taken)
	r := judge(during, before, after)
	figure("Meanwhile", "%.3f %% of the packets arrived, %.2f %% of the frames ran late %s", 100*r.delivered, 100*r.late, target("99.9 % and 1 %", r.isClean()))
	s.load.remove(legs[taken/smallRoom*smallRoom : taken]) // a room that is not full may lack a speaker
	r, err = s.observe(2 * *length)
	figure("Afterwards", "%v %s", r, target("99.9 % and 1 %", r.isClean()))
	return err
}

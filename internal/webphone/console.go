package webphone

import "github.com/railbridge/railbridge/sip"

// This file is the console's side of a line. Each method waits for its outcome.

// Dial takes the offer of a call from the browser.
func (l *Line) Dial(number, offer string) (answer string, err error) {
	l.do(func() { l.change(func(v *LineView) { v.Dialled, v.PeerNumber = number, number }) })
	if answer, err = l.Connect(offer); err != nil {
		l.Hangup(sip.Cause{Reason: err.Error()})
	}
	return answer, err
}

// Connect answers a call to the browser, or gives a line a new connection after a break.
func (l *Line) Connect(offer string) (answer string, err error) {
	err = l.await(func() error {
		var sends bool
		if answer, sends, err = l.browser.Answer(offer, func(up bool) { l.do(func() { l.mediaChanged(up) }) }); err != nil {
			return err
		}
		l.awaitMedia()
		if changed := sends != l.sends; changed {
			if l.sends = sends; l.observer != nil && l.answering == nil {
				l.negotiate()
			}
		}
		return nil
	})
	return answer, err
}

// Outcome returns the line once the bridge's decisions so far have taken effect, with the cause if it has ended.
func (l *Line) Outcome() (view LineView, cause sip.Cause) {
	done := make(chan struct{})
	l.do(func() {
		view, cause = l.view, l.cause
		close(done)
	})
	<-done
	return view, cause
}

// Hold fails with the bridge's reason if the call may not be held.
func (l *Line) Hold(held bool) error {
	return l.await(func() error {
		if l.view.State != Active {
			return ErrState
		}
		if held && !l.view.Held {
			if err := l.observer.MayHold(); err != nil {
				return err
			}
		}
		l.change(func(v *LineView) { v.Held = held })
		l.negotiate()
		return nil
	})
}

// Press sends keys into the call.
func (l *Line) Press(keys string) error {
	return l.await(func() error {
		if l.view.State != Active {
			return ErrState
		}
		for _, key := range []byte(keys) {
			l.observer.Pressed(key)
		}
		return nil
	})
}

// Leave hangs up, or declines.
func (l *Line) Leave() error {
	return l.await(func() error {
		if l.view.State == Incoming {
			l.end(sip.Cause{Reason: "the call was declined", Status: 603, Q850: 21})
		} else {
			l.end(sip.Cause{Reason: "the console hung up"})
		}
		return nil
	})
}

package bridge

import (
	"github.com/railbridge/railbridge/internal/webphone"
	"github.com/railbridge/railbridge/sip"
)

// Browsers returns the consoles' phones.
func (b *Bridge) Browsers() *webphone.Exchange { return b.browsers }

// DialFrom makes a call from a user's console, on a line that has its media. A refusal ends the line.
func (b *Bridge) DialFrom(name string, phone *webphone.Phone, line *webphone.Line, number string) {
	user := b.users.Find(name)
	in := incoming{
		line: line, who: party{Identity: user.Identity, level: user.CallPriority}, browser: phone,
		request: sip.Request{Number: number, Caller: name, Source: phone.Source()},
	}
	select {
	case <-b.stopping:
		b.refuse(in, sip.Cause{Reason: shuttingDown, Status: statusUnavailable})
	default:
		b.route(in, number)
	}
}

// dialBrowser is dial for a console.
func (b *Bridge) dialBrowser(o order, l *leg) (*leg, sip.Cause) {
	line, err := l.back.browser.NewLine()
	if err != nil {
		return nil, sip.Cause{Reason: err.Error(), Status: statusBusy, Q850: 17}
	}
	l.media, l.peer = line.Leg(), l.back.browser.Source()
	if refusal, ok := b.open(l, false); !ok {
		line.Hangup(refusal)
		return nil, refusal
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	l.attach(line)
	line.Offer(o.caller.presentedTo(nil), o.autoAnswer, l)
	return l, sip.Cause{}
}

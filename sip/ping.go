package sip

import (
	"context"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	sipgo "github.com/emiago/sipgo/sip"
)

const (
	// pingSpacing is the least time between two pings of a dialog. It bounds
	// how fast they use CSeq numbers up, which a resumed dialog relies on.
	pingSpacing = 30 * time.Millisecond

	// pingsRemembered is how many of the newest pings may still be answered.
	pingsRemembered = 64

	pingBranch = sipgo.RFC3261BranchMagicCookie + "-ping-"
)

// proxyStatuses are those that a proxy gives in place of a phone that it cannot reach.
var proxyStatuses = []int{100, 404, 407, 408, 430, 477, 480, 482, 483, 502, 503, 504}

// pings are the in-dialog OPTIONS that prove the path to the peer. They have no
// client transaction: a fresh ping says more than the retransmission of an old one.
type pings struct {
	branch   string // begins that of each ping, and cannot be guessed
	count    uint32
	sent     [pingsRemembered]time.Time // by count
	answered func(sent time.Time)
	writing  atomic.Bool // on a connection
}

// Ping sends one in-dialog OPTIONS, unless the last is less than 30 ms old. If the
// peer responds, with any status, answered is told when the ping was sent. It must
// not wait. A ping that is lost or refused has no effect on the call.
func (d *Dialog) Ping(answered func(sent time.Time)) {
	if d.pingQueued.Swap(true) {
		return
	}
	d.agent.inLane(d.key.callID, func() {
		d.pingQueued.Store(false)
		if d.phase == confirmed {
			d.sendPing(answered)
		}
	})
}

func (d *Dialog) sendPing(answered func(sent time.Time)) {
	if d.pings == nil {
		d.pings = &pings{branch: pingBranch + newToken() + "-"}
	}
	p := d.pings
	now := time.Now()
	tooSoon := now.Sub(p.sent[p.count%pingsRemembered]) < pingSpacing
	if tooSoon || p.writing.Load() {
		return
	}
	p.count++
	p.sent[p.count%pingsRemembered] = now
	p.answered = answered

	branch := p.branch + strconv.FormatUint(uint64(p.count), 10)
	request := d.newRequestOn(branch, sipgo.OPTIONS, d.pingSequence(), nil)
	f := d.state.Flow
	if f.isStream() && !d.agent.isRelayed(f) {
		p.writing.Store(true)
		go d.agent.guarded(func() { p.writeToStream(d.agent, request, f) })
	} else if conn, err := d.agent.connectionOf(f); err == nil {
		writeOnce(conn, request)
	}
}

// pingSequence stays below any request that awaits its response. The peer would refuse
// the retransmission of one that a ping had overtaken. It may refuse the ping instead, which is proof as well.
func (d *Dialog) pingSequence() uint32 {
	if len(d.unanswered) > 0 {
		return d.unanswered[0] - 1
	}
	d.state.LocalSeq++
	return d.state.LocalSeq
}

// writeToStream runs outside the lane, because a connection that is full or gone can take seconds.
func (p *pings) writeToStream(a *Agent, request *sipgo.Request, f flow) {
	defer p.writing.Store(false)
	conn, err := a.connectionOf(f)
	if err != nil {
		ctx, cancel := context.WithTimeout(context.Background(), writeTimeout)
		defer cancel()
		conn, err = a.dial(ctx, request)
	}
	if err == nil {
		writeOnce(conn, request)
	}
}

// receivePingResponse reports whether a response is for a ping of one of this agent's dialogs.
func (a *Agent) receivePingResponse(response *sipgo.Response) bool {
	branch := response.Via().Params.GetOr("branch", "")
	if !strings.HasPrefix(branch, pingBranch) || response.From() == nil {
		return false
	}
	key := dialogKey{response.CallID().Value(), response.From().Params.GetOr("tag", "")}
	a.mu.Lock()
	d := a.dialogs[key]
	a.mu.Unlock()
	if d == nil || d.pings == nil {
		return false
	}
	sent, known := d.pings.sentAt(branch)
	mayBeAProxy := len(d.state.Routes) > 0 && slices.Contains(proxyStatuses, response.StatusCode)
	if known && !mayBeAProxy {
		d.pings.answered(sent)
	}
	return true
}

func (p *pings) sentAt(branch string) (sent time.Time, known bool) {
	text, ours := strings.CutPrefix(branch, p.branch)
	count, err := strconv.ParseUint(text, 10, 32)
	if !ours || err != nil || count == 0 || p.count-uint32(count) >= pingsRemembered {
		return time.Time{}, false
	}
	return p.sent[count%pingsRemembered], true
}

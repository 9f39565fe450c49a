package bridge

import (
	"cmp"
	"slices"
	"time"
)

// busyPause is how long a phone that has said "busy" is left alone.
const busyPause = 2 * time.Second

// queue is the calls that want one controller, by priority and then by age. The functions of this file need Bridge.mu.
type queue struct {
	waiting []*attendee
	pause   *time.Timer
}

func (b *Bridge) enqueue(a *attendee) {
	q := b.queues[a.name]
	if q == nil {
		q = new(queue)
		b.queues[a.name] = q
	}
	if !slices.Contains(q.waiting, a) {
		q.waiting = append(q.waiting, a)
		slices.SortFunc(q.waiting, func(x, y *attendee) int {
			return cmp.Or(cmp.Compare(x.call.level, y.call.level), x.call.started.Compare(y.call.started), cmp.Compare(x.call.ID, y.call.ID))
		})
	}
	if b.serveQueue(a.name); a.attempt == nil {
		a.become(waiting, "the controller is busy")
	}
}

// waitAgain keeps the place of a call that a controller's phone was too busy for.
func (b *Bridge) waitAgain(a *attendee) {
	if q := b.queues[a.name]; q != nil {
		b.setTimer(&q.pause, busyPause, func() { b.serveQueue(a.name) })
	}
	b.enqueue(a)
}

func (b *Bridge) dequeue(a *attendee) {
	q := b.queues[a.name]
	if q == nil {
		return
	}
	if q.waiting = slices.DeleteFunc(q.waiting, func(other *attendee) bool { return other == a }); len(q.waiting) == 0 {
		stopTimer(&q.pause)
		delete(b.queues, a.name)
	}
	b.serveQueue(a.name)
}

// serveQueue rings a controller for the first call in line, unless it is talking or its phone rings already.
func (b *Bridge) serveQueue(name string) {
	q := b.queues[name]
	if q == nil || q.pause != nil || b.wantsUrgently(name) || b.talksElsewhere(name) ||
		slices.ContainsFunc(q.waiting, func(a *attendee) bool { return a.attempt != nil }) ||
		slices.ContainsFunc(b.legsOf[name], func(l *leg) bool { return !l.held() }) {
		return
	}
	q.waiting[0].summon(nil)
}

// placeInQueue counts from one; it is zero for a call that does not wait.
func (b *Bridge) placeInQueue(a *attendee) int {
	if q := b.queues[a.name]; q != nil && a.state == waiting {
		return 1 + slices.Index(q.waiting, a)
	}
	return 0
}

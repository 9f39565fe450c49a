package alert

import (
	"errors"
	"fmt"
	"testing"
	"time"
)

func TestAReceiptNeverGoesBackAndOnlyAMemberHasOne(t *testing.T) {
	var a Alert
	a.Add(Member{Name: "sender"})
	a.Add(Member{Name: "reader"})
	a.Post(Message{From: Sender{Name: "sender"}})
	for i, step := range []struct {
		id          int
		name, state string
		news        bool
	}{
		{1, "reader", Read, true}, {1, "reader", Delivered, false}, {1, "reader", Read, false},
		{1, "sender", Read, false}, {1, "stranger", Read, false}, {0, "reader", Read, false}, {2, "reader", Read, false},
	} {
		if a.Mark(step.id, step.name, step.state, time.Now()) != step.news {
			t.Errorf("step %d: want %v", i, step.news)
		}
	}
	a.Remove("reader")
	a.Add(Member{Name: "late"})
	if m, _ := a.Message(1); len(m.Receipts) != 2 || m.Receipts[0].State != Pending || m.Receipts[1].Delivered.IsZero() || m.Unread != 1 {
		t.Errorf("%+v", m)
	}
}

func TestMembersCannotUseUpWhatAControllerNeeds(t *testing.T) {
	var a Alert
	for i := range 100 {
		for sender := fmt.Sprint("driver", i); a.Admits(sender, false, false) == nil; {
			a.Post(Message{From: Sender{Name: sender}})
		}
		if i == 0 && a.Count() != maxFromEachOther {
			t.Errorf("one member sent %d", a.Count())
		}
	}
	if !errors.Is(a.Admits("another", false, false), ErrFull) || a.Admits("controller", true, true) != nil {
		t.Errorf("after %d messages", a.Count())
	}
}

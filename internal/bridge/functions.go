package bridge

import (
	"cmp"
	"errors"
	"log/slog"
	"slices"
	"time"

	"github.com/railbridge/railbridge/internal/access"
	"github.com/railbridge/railbridge/internal/directory"
	"github.com/railbridge/railbridge/internal/event"
	"github.com/railbridge/railbridge/sip"
)

// Assign gives a functional number to a user: to the actor itself, or from its holder to another.
func (b *Bridge) Assign(by access.Actor, number, user string) (directory.Holding, error) {
	asker := by.Name
	switch account := b.users.Account(user); {
	case !b.users.IsFunction(number) || b.setup().Room(number) != nil:
		return directory.Holding{}, refusal(NotFound, directory.ErrNoFunction.Error())
	case account == nil || account.Name != user:
		return directory.Holding{}, refusal(Invalid, "there is no such user")
	case by.Has(access.SeizeNumber):
		asker = ""
	case user != by.Name && !mayPassOn(by, b.users.Holding(number)):
		return directory.Holding{}, refusal(Forbidden, "only its holder or an administrator may hand a number over")
	}
	switch err := b.assign(directory.Holding{Number: number, User: user, Since: time.Now()}, asker); {
	case errors.Is(err, directory.ErrUnfit):
		return directory.Holding{}, refusal(Forbidden, err.Error())
	case err != nil:
		return directory.Holding{}, refusal(Conflict, err.Error())
	}
	return b.users.Holding(number), nil
}

func mayPassOn(by access.Actor, h directory.Holding) bool {
	return access.May(by, access.PassNumberOn, access.Subject{Own: h.User == by.Name})
}

func (b *Bridge) assign(h directory.Holding, by string) error {
	former, err := b.users.Assign(h, by)
	if err == nil && former.User != h.User {
		b.changedHands(h.Number, former.User, h.User)
	}
	return err
}

// GiveUp frees a functional number.
func (b *Bridge) GiveUp(by access.Actor, number string) error {
	former, released := b.users.Release(number, func(h directory.Holding) bool { return mayPassOn(by, h) })
	switch {
	case former.User == "":
		return refusal(NotFound, "nobody holds that number")
	case !released:
		return refusal(Forbidden, "only its holder or an administrator may give a number up")
	}
	b.changedHands(number, former.User, "")
	return nil
}

func (b *Bridge) changedHands(number, from, to string) {
	news := event.Event{Time: time.Now(), Kind: event.FunctionTaken, Name: to, Details: []slog.Attr{slog.String("functional_number", number)}}
	if to == "" {
		news.Kind, news.Name = event.FunctionGivenUp, from
	} else if from != "" {
		news.Details = append(news.Details, slog.String("from", from))
	}
	b.events.Publish(news)
	b.places.Forget(number) // from when a visitor had it
	b.keepHolding(number)
	b.followDesks()
}

func (b *Bridge) followDesks() {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, r := range b.calls {
		if p, isOne := r.plan.(*controllerCall); isOne {
			p.review()
		}
	}
	for _, e := range b.alerts {
		e.gatherControllers()
	}
}

// register takes a phone under its user's id, or under a functional number, which the user thereby takes.
func (b *Bridge) register(r *sip.Registration) {
	number := r.Caller
	user := b.users.Account(number)
	isFunction := b.users.IsFunction(number) && b.setup().Room(number) == nil
	if isFunction {
		user = cmp.Or(b.users.Account(r.Login), b.users.Find(number), user)
	}
	if user == nil || user.HTTPOnly {
		b.challengeStranger(r.Request)
		return
	}
	if !b.loginAs(r.Request, user) {
		return
	}
	// A refresh does not take back a number that has been handed over since.
	refreshes := slices.ContainsFunc(b.agent.Contacts(user.Name), func(t sip.Target) bool { return t.RegisteredAs() == number && t.Addr() == r.Source })
	if isFunction && r.Binds() && !refreshes {
		// Its own number stays a user's when the phone goes.
		h := directory.Holding{Number: number, User: user.Name, Since: time.Now(), ByRegistration: b.users.Account(number) == nil || b.users.Account(number).Name != user.Name}
		if err := b.assign(h, user.Name); err != nil {
			r.Refuse(statusForbidden, err.Error())
			return
		}
		defer b.releaseIfUnregistered(user.Name, number)
	}
	b.noteLocation(party{Identity: user.Identity}, r.Party)
	r.Accept(user.Name)
}

// contactChanged runs under the registrar's lock.
func (b *Bridge) contactChanged(user string, contact sip.Target, reason string) {
	b.events.Publish(event.Event{Time: time.Now(), Kind: event.ContactChanged, Name: user, Cause: reason, Details: []slog.Attr{slog.String("source", contact.Addr().String())}})
	if number := contact.RegisteredAs(); reason != "registered" && (reason != "expired" || b.isInformed()) && b.users.Holding(number).ByRegistration {
		go b.releaseIfUnregistered(user, number)
	}
}

func (b *Bridge) releaseIfUnregistered(user, number string) {
	if slices.ContainsFunc(b.agent.Contacts(user), func(t sip.Target) bool { return t.RegisteredAs() == number }) {
		return
	}
	if _, released := b.users.Release(number, func(h directory.Holding) bool { return h.User == user && h.ByRegistration }); released {
		b.changedHands(number, user, "")
	}
}

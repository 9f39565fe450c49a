package directory

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"
)

const maxHeld = 16

// Function says who may hold the functional numbers of a pattern, such as those of trains or of controllers' desks.
type Function struct {
	Number   Pattern `yaml:"number" form:"number" required:"true"`
	Holders  Group   `yaml:"holders" required:"true"`
	TakeOver bool    `yaml:"take_over"`
}

// Functions finds those of a number at once, however many name a single one.
type Functions struct {
	single   map[string][]Function
	patterns []Function
}

// IndexFunctions keeps their order.
func IndexFunctions(functions []Function) Functions {
	all := Functions{single: make(map[string][]Function)}
	for _, f := range functions {
		if number := f.Number.String(); f.Number.IsLiteral() {
			all.single[number] = append(all.single[number], f)
		} else {
			all.patterns = append(all.patterns, f)
		}
	}
	return all
}

// Of returns those that name the number, and then those whose patterns match it.
func (all Functions) Of(number string) []Function {
	found := slices.Clip(all.single[number])
	for _, f := range all.patterns {
		if f.Number.Matches(number) {
			found = append(found, f)
		}
	}
	return found
}

// Holding is a functional number with its user. It has no user once it has been given up.
type Holding struct {
	Number         string    `json:"number"`
	User           string    `json:"user"`
	Since          time.Time `json:"since,omitzero" required:"false"`
	ByRegistration bool      `json:"by_registration" doc:"It ends with the phone's registration"`
}

// The reasons for which a number does not change hands.
var (
	ErrNoFunction = errors.New("that is no functional number of this railway")
	ErrUnfit      = errors.New("that user may not hold this number")
	ErrHeld       = errors.New("another user holds this number, and must hand it over")
	ErrTooMany    = fmt.Errorf("a user may hold %d numbers", maxHeld)
)

// IsFunction reports whether somebody could hold a number.
func (d *Directory) IsFunction(number string) bool {
	d.mu.RLock()
	defer d.mu.RUnlock()
	return d.isFunction(number)
}

func (d *Directory) isFunction(number string) bool {
	if owner := d.accounts[number]; owner != nil {
		return owner.Number == number
	}
	return AllDigits(number) && d.beyond[number] == nil && len(d.functions.Of(number)) > 0
}

// fits reports whether a user may hold a number, and take it from another.
func (d *Directory) fits(number string, user *User) (mayHold, mayTakeOver bool) {
	if user == nil || user.HTTPOnly {
		return false, false
	}
	for _, f := range d.functions.Of(number) {
		if f.Holders.Has(user.Identity) {
			return true, f.TakeOver
		}
	}
	return user.Number == number, false
}

// Assign gives a number to a user, and returns the holding that this replaces. by is the
// user who asks, which may be the holder handing it over; it is empty for an administrator.
func (d *Directory) Assign(h Holding, by string) (former Holding, err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	former = d.holdings[h.Number]
	switch mayHold, mayTakeOver := d.fits(h.Number, d.accounts[h.User]); {
	case !d.isFunction(h.Number):
		return former, ErrNoFunction
	case !mayHold:
		return former, ErrUnfit
	case former.User == h.User:
		return former, nil
	case former.User != "" && by != "" && by != former.User && !mayTakeOver:
		return former, ErrHeld
	case len(d.numbers[h.User]) >= maxHeld:
		return former, ErrTooMany
	}
	d.set(h)
	return former, nil
}

// Release frees a number if its holding is one that meant picks.
func (d *Directory) Release(number string, meant func(Holding) bool) (former Holding, released bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	former, held := d.holdings[number]
	if released = held && meant(former); released {
		d.set(Holding{Number: number})
	}
	return former, released
}

// Restore takes a holding that was stored, or made on another node, if the configuration allows it.
func (d *Directory) Restore(h Holding) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.restore(h)
}

func (d *Directory) restore(h Holding) {
	if mayHold, _ := d.fits(h.Number, d.accounts[h.User]); d.isFunction(h.Number) && (mayHold || h.User == "") {
		d.set(h)
	}
}

// Holdings returns the numbers that are held, in order.
func (d *Directory) Holdings() []Holding {
	d.mu.RLock()
	defer d.mu.RUnlock()
	return slices.SortedFunc(maps.Values(d.holdings), func(a, b Holding) int { return cmp.Compare(a.Number, b.Number) })
}

// Holding has no user if the number is free.
func (d *Directory) Holding(number string) Holding {
	d.mu.RLock()
	defer d.mu.RUnlock()
	holding := d.holdings[number]
	holding.Number = number
	return holding
}

func (d *Directory) set(h Holding) {
	d.changes[h.Number] = h
	if former, held := d.holdings[h.Number]; held {
		d.numbers[former.User] = slices.DeleteFunc(d.numbers[former.User], func(number string) bool { return number == h.Number })
		delete(d.holdings, h.Number)
	}
	if h.User != "" {
		d.holdings[h.Number], d.numbers[h.User] = h, append(d.numbers[h.User], h.Number)
	}
}

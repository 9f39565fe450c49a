package floor_test

import (
	"fmt"
	"time"

	"github.com/railbridge/railbridge/floor"
)

// One may talk at a time, and a higher priority takes the floor.
func Example() {
	const shunter, leader floor.MemberID = 1, 2
	now := time.Now()
	f := floor.New(floor.Rules{Limit: 1, AtLimit: floor.Preempt})
	f.Join(shunter, floor.Rights{MayTalk: true, Priority: 10}, now)
	f.Join(leader, floor.Rights{MayTalk: true, Priority: 100}, now)

	for _, who := range []floor.MemberID{shunter, leader, shunter} {
		for _, effect := range f.Request(who, floor.Ask{}, now) {
			fmt.Println("member", effect.Who, effect.Kind)
		}
	}
	// Output:
	// member 1 granted
	// member 1 revoked
	// member 2 granted
	// member 1 queued
}

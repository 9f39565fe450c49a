package api

import (
	"context"
	"encoding/json"
	"maps"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/railbridge/railbridge/internal/webphone"
)

// A console's audio goes to the node that has the call. So in a cluster its event stream
// watches its phone on every node, and shows their lines as one list.

const peerCheckEvery = 250 * time.Millisecond

// serveLines sends a phone's lines to another node, at each change.
func (a *API) serveLines(w http.ResponseWriter, r *http.Request) {
	phone, err := a.phoneOf(callerOf(r.Context()), r.FormValue("phone"))
	if err != nil {
		writeProblem(w, http.StatusTooManyRequests, err.Error())
		return
	}
	changed, stop := phone.Watch()
	defer stop()
	for ours := true; ours; {
		select {
		case _, ours = <-changed:
			ours = ours && json.NewEncoder(w).Encode(phone.Lines()) == nil && http.NewResponseController(w).Flush() == nil
		case <-r.Context().Done():
			return
		}
	}
}

// farLines are a phone's on the other nodes.
type farLines struct {
	changed chan struct{}

	mu     sync.Mutex
	byNode map[string][]webphone.LineView
}

// followFarLines returns once every node has told its lines, or has had its time. It goes on until ctx ends.
func (a *API) followFarLines(ctx context.Context, c *caller, phone string) *farLines {
	f, node := &farLines{changed: make(chan struct{}, 1), byNode: make(map[string][]webphone.LineView)}, a.bridge.Node()
	if node == nil || phone == "" {
		return f
	}
	var following sync.Map
	review := func() (allKnown bool) {
		peers := node.Peers()
		for _, peer := range peers {
			if _, already := following.LoadOrStore(peer, true); !already {
				go func() {
					defer following.Delete(peer)
					a.readLines(ctx, c, peer, phone, f)
				}()
			}
		}
		f.mu.Lock()
		defer f.mu.Unlock()
		// While it is we who are cut off, a call's audio goes on, so its line must stay.
		for peer := range f.byNode {
			if node.IsFenced(peer) {
				delete(f.byNode, peer)
				f.signal()
			}
		}
		return !slices.ContainsFunc(peers, func(peer string) bool { return f.byNode[peer] == nil })
	}
	for giveUp := time.Now().Add(peerPatience / 2); !review() && time.Now().Before(giveUp); {
		time.Sleep(10 * time.Millisecond)
	}
	go func() {
		for tick := time.Tick(peerCheckEvery); ctx.Err() == nil; <-tick {
			review()
		}
	}()
	return f
}

func (a *API) readLines(ctx context.Context, c *caller, node, phone string, into *farLines) {
	response, err := a.askPeer(ctx, c, node, "/cluster/lines?phone="+phone)
	if err != nil {
		return
	}
	defer response.Body.Close()
	for decoder := json.NewDecoder(response.Body); ; {
		var lines []webphone.LineView
		if decoder.Decode(&lines) != nil {
			return
		}
		into.mu.Lock()
		into.byNode[node] = lines
		into.mu.Unlock()
		into.signal()
	}
}

func (f *farLines) signal() {
	select {
	case f.changed <- struct{}{}:
	default:
	}
}

func (f *farLines) after(ours []webphone.LineView) []webphone.LineView {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, node := range slices.Sorted(maps.Keys(f.byNode)) {
		ours = append(ours, f.byNode[node]...)
	}
	return ours
}

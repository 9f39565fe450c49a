package api

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httputil"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/railbridge/railbridge/internal/access"
	"github.com/railbridge/railbridge/internal/cluster"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/store"
)

// In a cluster, the node that a request reaches checks its login, and passes it on to the node that has what it is about.

const (
	// These say who has logged in, and from where. They are believed only from another node.
	callerHeader = "Railbridge-Caller"
	sourceHeader = "Railbridge-Source"

	peerPatience = 2 * time.Second
)

func (a *API) clusterRoutes() {
	node := a.bridge.Node()
	route(a, "list-nodes", "GET /nodes", "The nodes of the cluster; none if there is no cluster", func(c *caller, _ *none) (*body[[]cluster.Status], error) {
		nodes := []cluster.Status{}
		if node != nil {
			nodes = append(nodes, node.Nodes()...)
		}
		return reply(nodes, forbidUnless(c.Has(access.SeeAll), "controllers and administrators"))
	})
	if node == nil {
		return
	}
	node.Handle(prefix+"/", a.fromPeer(a.mux.ServeHTTP))
	node.Handle("GET /cluster/lines", a.fromPeer(a.serveLines))
	node.Handle("GET /cluster/has", a.fromPeer(func(w http.ResponseWriter, r *http.Request) {
		if !a.has(callerOf(r.Context()), r.FormValue("path")) {
			w.WriteHeader(http.StatusNotFound)
		}
	}))
}

func (a *API) fromPeer(next http.HandlerFunc) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var c *caller
		name, tokens := r.Header.Get(callerHeader), a.bridge.Config().Access.Tokens
		if user := a.bridge.Directory().Account(name); user != nil {
			c = a.userCaller(user)
		} else if at := slices.IndexFunc(tokens, func(t config.Token) bool { return t.Name == name }); at >= 0 {
			c = systemCaller(&tokens[at])
		} else {
			writeProblem(w, http.StatusForbidden, "node "+a.bridge.Node().Name()+" does not know this user; the nodes' configurations differ")
			return
		}
		r.RemoteAddr, c.passedOn = r.Header.Get(sourceHeader), true
		next(w, c.attachTo(r))
	})
}

func (c *caller) vouch(header http.Header) {
	header.Del("Authorization")
	header.Del("Cookie")
	header.Set(callerHeader, c.Name)
	header.Set(sourceHeader, c.request.RemoteAddr)
}

func (a *API) askPeer(ctx context.Context, c *caller, node, target string) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+node+target, nil)
	if err != nil {
		return nil, err
	}
	c.vouch(request.Header)
	return a.bridge.Node().Client().Do(request)
}

// askPeers hands over the answers that are a 200, one at a time, until take has had enough.
func (a *API) askPeers(c *caller, target string, take func(node string, body []byte) (enough bool)) {
	if a.bridge.Node() == nil || c.passedOn {
		return
	}
	ctx, cancel := context.WithTimeout(c.request.Context(), peerPatience)
	defer cancel()
	var asking sync.WaitGroup
	var taking sync.Mutex
	for _, node := range a.bridge.Node().Peers() {
		asking.Go(func() {
			response, err := a.askPeer(ctx, c, node, target)
			if err != nil {
				return
			}
			defer response.Body.Close()
			body, err := io.ReadAll(response.Body)
			taking.Lock()
			defer taking.Unlock()
			if err == nil && ctx.Err() == nil && response.StatusCode == http.StatusOK && take(node, body) {
				cancel()
			}
		})
	}
	asking.Wait()
}

// gather adds the other nodes' answers to the same request to our list.
func gather[T any](a *API, c *caller, ours []T, order func(x, y T) int) []T {
	a.askPeers(c, c.request.URL.RequestURI(), func(_ string, body []byte) bool {
		var theirs []T
		_ = json.Unmarshal(body, &theirs) // a node of this release wrote it
		ours = append(ours, theirs...)
		return false
	})
	slices.SortStableFunc(ours, order)
	return ours
}

// has is false only for a path that names a call, an alert, a recording or a line that is not here.
func (a *API) has(c *caller, path string) bool {
	switch parts := strings.Split(strings.TrimPrefix(path, prefix+"/"), "/"); {
	case len(parts) < 2:
	case parts[0] == "calls":
		id, err := strconv.ParseUint(parts[1], 10, 64)
		return err != nil || a.bridge.HasCall(id)
	case parts[0] == "alerts":
		return a.bridge.HasAlert(parts[1])
	case parts[0] == "recordings":
		found, _ := a.store.Recordings(store.Search{ID: parts[1]})
		return len(found) > 0
	case parts[0] == "phones" && len(parts) > 3:
		return a.bridge.Browsers().HasLine(c.Name, parts[1], parts[3])
	}
	return true
}

// nodeFor is empty for this one.
func (a *API) nodeFor(c *caller, r *http.Request) (node string) {
	switch posts := r.Method == http.MethodPost; {
	case posts && r.URL.Path == prefix+"/alerts":
		return a.bridge.NodeForAlerts()
	case posts && strings.HasPrefix(r.URL.Path, prefix+"/phones/") && strings.HasSuffix(r.URL.Path, "/lines"):
		var line Callee
		start, _ := io.ReadAll(io.LimitReader(r.Body, maxBody))
		r.Body = io.NopCloser(io.MultiReader(bytes.NewReader(start), r.Body))
		_ = json.Unmarshal(start, &line) // the route says what is wrong with it
		return a.bridge.NodeFor(line.Number, "")
	case !a.has(c, r.URL.Path):
		a.askPeers(c, "/cluster/has?path="+url.QueryEscape(r.URL.Path), func(holder string, _ []byte) bool {
			node = holder
			return true
		})
	}
	return node
}

func (a *API) passOn(next http.Handler) http.Handler {
	if a.bridge.Node() == nil {
		return next
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		c, node := callerOf(r.Context()), ""
		if c != nil {
			node = a.nodeFor(c, r)
		}
		if node == "" || node == a.bridge.Node().Name() {
			next.ServeHTTP(w, r)
			return
		}
		control := http.NewResponseController(w)
		_, _ = control.SetReadDeadline(time.Now().Add(transferTime)), control.SetWriteDeadline(time.Now().Add(transferTime))
		proxy := httputil.ReverseProxy{
			Transport: a.bridge.Node().Client().Transport,
			Rewrite: func(p *httputil.ProxyRequest) {
				p.SetURL(&url.URL{Scheme: "http", Host: node})
				c.vouch(p.Out.Header)
			},
			ErrorHandler: func(w http.ResponseWriter, _ *http.Request, _ error) {
				writeProblem(w, http.StatusServiceUnavailable, "node "+node+" does not answer; try again")
			},
		}
		proxy.ServeHTTP(w, r)
	})
}

package sip

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sync"
	"time"

	sipgo "github.com/emiago/sipgo/sip"
)

// Registrar holds the settings of registration.
type Registrar struct {
	Shortest, Longest time.Duration
	Contacts          int // for one user; one more displaces the oldest

	// KeepAlive spaces the OPTIONS to contacts behind NAT or on a connection. One that stops answering is dropped. Zero sends none.
	KeepAlive time.Duration

	// OnChange, if set, is told when a user gains or loses a contact. It must not call the agent.
	OnChange func(user string, contact Target, reason string)

	// Keep, if set, is told when a user's contacts are to be saved. It may wait: the REGISTER is answered after it.
	Keep func(user string)
}

// Registration is a REGISTER that awaits a decision.
type Registration struct{ Request }

type registrar struct {
	mu       sync.Mutex
	bindings map[string][]*binding // by user, oldest first
}

type binding struct {
	target   Target
	instance string // names the phone across changes of address (RFC 5626)
	callID   string
	sequence uint32
	expires  time.Time
	timer    *time.Timer
}

func (a *Agent) receiveRegister(t *transaction) {
	request := a.requestOf(t)
	request.Caller = userOf(t.request.To().Address)
	a.config.OnRegister(&Registration{request})
}

// Accept applies the request to the contacts of user. It may still be refused, as for too short a life.
func (r *Registration) Accept(user string) {
	a, t := r.agent, r.transaction
	reg := &a.registrar
	reg.mu.Lock()
	status, headers := r.apply(user)
	reg.mu.Unlock()
	if status == sipgo.StatusOK && t.request.Contact() != nil {
		a.keepContacts(user)
	}
	t.reply(status, headers...)
}

func (a *Agent) keepContacts(user string) {
	if keep := a.config.Registrar.Keep; keep != nil {
		keep(user)
	}
}

// Binds reports whether the request asks to be registered for long enough, and does not only query or unregister.
func (r *Registration) Binds() bool {
	request := r.transaction.request
	return slices.ContainsFunc(request.GetHeaders("Contact"), func(header sipgo.Header) bool {
		contact, ok := header.(*sipgo.ContactHeader)
		return ok && lifeOf(contact, request) >= max(r.agent.config.Registrar.Shortest, time.Second)
	})
}

func lifeOf(contact *sipgo.ContactHeader, request *sipgo.Request) time.Duration {
	return seconds(contact.Params.GetOr("expires", cmp.Or(headerText(request, "Expires"), "3600")))
}

func (r *Registration) apply(user string) (status int, headers []sipgo.Header) {
	a, request := r.agent, r.transaction.request
	reg, limits := &a.registrar, a.config.Registrar
	var wanted []*binding
	for _, header := range request.GetHeaders("Contact") {
		contact, ok := header.(*sipgo.ContactHeader)
		if !ok {
			continue
		}
		life := min(lifeOf(contact, request), limits.Longest)
		switch {
		case contact.Address.Wildcard && (life > 0 || len(request.GetHeaders("Contact")) > 1):
			return sipgo.StatusBadRequest, []sipgo.Header{warning("a Contact of * must stand alone, with Expires: 0")}
		case contact.Address.Wildcard:
			for _, old := range reg.bindings[user] {
				wanted = append(wanted, r.newBinding(old.target.uri, old.instance, 0))
			}
		case life > 0 && life < limits.Shortest:
			return sipgo.StatusIntervalToBrief, []sipgo.Header{secondsHeader("Min-Expires", limits.Shortest, "")}
		default:
			wanted = append(wanted, r.newBinding(contact.Address.String(), contact.Params.GetOr("+sip.instance", ""), life))
		}
	}
	if slices.ContainsFunc(reg.bindings[user], func(old *binding) bool { return old.callID == r.CallID && old.sequence >= request.CSeq().SeqNo }) {
		return sipgo.StatusInternalServerError, []sipgo.Header{warning("CSeq is out of order")}
	}
	for _, b := range wanted {
		reg.replace(a, user, b)
	}
	for _, b := range reg.bindings[user] {
		headers = append(headers, sipgo.NewHeader("Contact", fmt.Sprintf("<%s>;expires=%.0f", b.target.uri, math.Ceil(time.Until(b.expires).Seconds()))))
	}
	for _, path := range headerValues(request, "Path") {
		headers = append(headers, sipgo.NewHeader("Path", path))
	}
	return sipgo.StatusOK, headers
}

func (r *Registration) newBinding(uri, instance string, life time.Duration) *binding {
	t := r.transaction
	return &binding{
		target:   Target{uri: uri, routes: headerValues(t.request, "Path"), flow: t.flow.lasting(), name: r.Caller},
		instance: instance, callID: r.CallID, sequence: t.request.CSeq().SeqNo, expires: time.Now().Add(life),
	}
}

// replace puts b in the place of the same contact, or only removes that if b has expired.
func (reg *registrar) replace(a *Agent, user string, b *binding) {
	alive := time.Until(b.expires) > 0
	same := slices.IndexFunc(reg.bindings[user], func(old *binding) bool {
		return old.target.uri == b.target.uri || b.instance != "" && old.instance == b.instance
	})
	switch {
	case same >= 0 && alive && reg.bindings[user][same].target.name != b.target.name:
		reg.remove(a, user, reg.bindings[user][same], "registered under another name")
		reg.tell(a, user, b, "registered")
	case same >= 0 && alive:
		reg.remove(a, user, reg.bindings[user][same], "")
	case same >= 0:
		reg.remove(a, user, reg.bindings[user][same], "unregistered")
	case alive:
		reg.tell(a, user, b, "registered")
	}
	if alive {
		reg.add(a, user, b)
	}
}

func (reg *registrar) add(a *Agent, user string, b *binding) {
	if reg.bindings == nil {
		reg.bindings = make(map[string][]*binding)
	}
	reg.bindings[user] = append(reg.bindings[user], b)
	a.moveUser(flow{}, b.target.flow)
	reg.watch(a, user, b)
	if len(reg.bindings[user]) > a.config.Registrar.Contacts {
		reg.remove(a, user, reg.bindings[user][0], "displaced by a newer contact")
	}
}

func (reg *registrar) remove(a *Agent, user string, b *binding, reason string) {
	at := slices.Index(reg.bindings[user], b)
	if at < 0 {
		return
	}
	b.timer.Stop()
	a.moveUser(b.target.flow, flow{})
	if reg.bindings[user] = slices.Delete(reg.bindings[user], at, at+1); len(reg.bindings[user]) == 0 {
		delete(reg.bindings, user)
	}
	reg.tell(a, user, b, reason)
}

func (reg *registrar) tell(a *Agent, user string, b *binding, reason string) {
	if tell := a.config.Registrar.OnChange; tell != nil && reason != "" {
		tell(user, b.target, reason)
	}
}

// watch wakes for the binding's next keep-alive, or its end.
func (reg *registrar) watch(a *Agent, user string, b *binding) {
	wait, every := time.Until(b.expires), a.config.Registrar.KeepAlive
	f, cluster := b.target.flow, a.config.Cluster
	if every > 0 && (f.Translated || f.isStream()) && (cluster == nil || f.Entry.Node == cluster.Name()) {
		wait = min(wait, every)
	}
	b.timer = time.AfterFunc(wait, func() {
		reg.mu.Lock()
		defer reg.mu.Unlock()
		if time.Until(b.expires) <= 0 || !slices.Contains(reg.bindings[user], b) {
			reg.remove(a, user, b, "expired")
			return
		}
		reg.watch(a, user, b)
		a.Ping(b.target, func(status int) {
			if (status == sipgo.StatusRequestTimeout || status == sipgo.StatusServiceUnavailable && f.isStream()) && !a.isClosing() {
				reg.mu.Lock()
				reg.remove(a, user, b, "it does not answer")
				reg.mu.Unlock()
				a.keepContacts(user)
			}
		})
	})
}

func (reg *registrar) clear(a *Agent) {
	reg.mu.Lock()
	defer reg.mu.Unlock()
	for user, bindings := range reg.bindings {
		for _, b := range slices.Clone(bindings) {
			reg.remove(a, user, b, "")
		}
	}
}

// Contacts returns where a user is registered.
func (a *Agent) Contacts(user string) (targets []Target) {
	a.registrar.mu.Lock()
	defer a.registrar.mu.Unlock()
	for _, b := range a.registrar.bindings[user] {
		targets = append(targets, b.target)
	}
	return targets
}

// Register makes this agent a contact of the user that registrar names. It tells done, on a goroutine of the agent's, the final status.
func (a *Agent) Register(registrar Target, password string, life time.Duration, done func(status int)) {
	user := userInAddress(registrar.uri)
	p := a.callingPeer(registrar, Party{Number: user})
	p.username, p.password = user, password
	a.inLane(p.key.callID, func() {
		p.request(sipgo.REGISTER, nil, func(response *sipgo.Response) { done(response.StatusCode) }, p.contactHeader(), secondsHeader("Expires", life, ""))
	})
}

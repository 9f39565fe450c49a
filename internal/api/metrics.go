package api

import (
	"cmp"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/railbridge/railbridge/internal/access"
	"github.com/railbridge/railbridge/internal/event"
)

func (a *API) metrics() http.Handler {
	counted := newEventMetrics()
	a.stopMetrics = a.bridge.Events().Subscribe(counted.count)
	registry := prometheus.NewRegistry()
	registry.MustRegister(
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
		prometheus.CollectorFunc(a.collect), counted.floorWaits, counted.avcAlarms, counted.calls,
	)
	return a.openOnLoopback(promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
}

func (a *API) collect(out chan<- prometheus.Metric) {
	const gauge, counter = prometheus.GaugeValue, prometheus.CounterValue
	add := func(kind prometheus.ValueType, name, help string, value int64, labels prometheus.Labels) {
		out <- prometheus.MustNewConstMetric(prometheus.NewDesc("railbridge_"+name, help, nil, labels), kind, float64(value))
	}
	load := a.bridge.Load()
	add(gauge, "calls", "Calls in progress.", int64(load.Calls), nil)
	add(gauge, "legs", "Legs, ringing ones too.", int64(load.Legs), nil)
	add(gauge, "alerts", "Emergency alerts in progress.", int64(load.Alerts), nil)
	add(gauge, "alarms", "Faults that stand, such as a full disk.", int64(len(a.bridge.Events().Alarms())), nil)
	add(counter, "frames_total", "Frames of 20 ms that calls were due.", load.Frames, nil)
	add(counter, "late_frames_total", "Frames that ran over 10 ms late, or were left out.", load.LateFrames, nil)
	add(counter, "packets_expected_total", "RTP packets that members have sent, by their sequence numbers.", load.Expected, nil)
	add(counter, "packets_lost_total", "Those of them that did not arrive.", load.Lost, nil)
	for _, t := range a.bridge.Trunks() {
		name := prometheus.Labels{"trunk": t.Name}
		add(gauge, "trunk_down", "1 while a trunk fails its checks.", map[string]int64{"down": 1}[t.State], name)
		add(gauge, "trunk_channels", "A trunk's channels.", int64(t.Channels), name)
		add(gauge, "trunk_busy_channels", "Those of them in use.", int64(t.Busy), name)
	}
}

// eventMetrics belongs to its subscription's goroutine.
type eventMetrics struct {
	floorWaits       prometheus.Histogram
	avcAlarms, calls *prometheus.CounterVec
	queued           map[[2]uint64]time.Time // by call and member
}

func newEventMetrics() *eventMetrics {
	m := &eventMetrics{
		floorWaits: prometheus.NewHistogram(prometheus.HistogramOpts{
			Name: "railbridge_floor_wait_seconds", Help: "Time in the queue before each grant of the floor.", Buckets: []float64{0, 0.1, 0.3, 1, 3, 10, 30, 100},
		}),
		avcAlarms: prometheus.NewCounterVec(prometheus.CounterOpts{Name: "railbridge_avc_alarms_total", Help: "Times that AVC broke, or stopped for a fault."}, []string{"cause"}),
		calls:     prometheus.NewCounterVec(prometheus.CounterOpts{Name: "railbridge_calls_total", Help: "Calls that have started."}, []string{"kind"}),
		queued:    make(map[[2]uint64]time.Time),
	}
	m.avcAlarms.WithLabelValues("audio_stopped") // so that the series is there before the first alarm
	return m
}

func (m *eventMetrics) count(e event.Event) {
	if e.Node != "" {
		return
	}
	switch member := [2]uint64{e.Call, uint64(e.Member)}; e.Kind {
	case event.CallStarted:
		m.calls.WithLabelValues(e.Details[0].Value.String()).Inc()
	case event.AVCBroken, event.AVCStopped, event.AVCStartFailed:
		if e.Fault {
			m.avcAlarms.WithLabelValues(e.Cause).Inc()
		}
	case event.FloorQueued:
		m.queued[member] = e.Time
	case event.FloorGranted:
		m.floorWaits.Observe(e.Time.Sub(cmp.Or(m.queued[member], e.Time)).Seconds())
		delete(m.queued, member)
	case event.FloorDenied, event.FloorWithdrawn, event.MemberLeft:
		delete(m.queued, member)
	default: // the rest are not counted
	}
}

// openOnLoopback does not count a request that a proxy on this host has passed on.
func (a *API) openOnLoopback(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !sourceOf(r).IsLoopback() || r.Header.Get("X-Forwarded-For")+r.Header.Get("Forwarded") != "" {
			c := a.logIn(w, r)
			if c == nil {
				return
			}
			if !c.Has(access.ReadMetrics) {
				writeProblem(w, http.StatusForbidden, "that is only for administrators, and tokens that may read metrics")
				return
			}
		}
		next.ServeHTTP(w, r)
	})
}

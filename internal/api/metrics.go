package api

import (
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

func (a *API) metrics() http.Handler {
	gauge := func(name, help string, value func() int) prometheus.Collector {
		return prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, func() float64 { return float64(value()) })
	}
	registry := prometheus.NewRegistry()
	registry.MustRegister(
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
		gauge("railbridge_calls", "Calls in progress.", func() int { calls, _ := a.bridge.Load(); return calls }),
		gauge("railbridge_legs", "Legs that hold media ports.", func() int { _, legs := a.bridge.Load(); return legs }),
		gauge("railbridge_alarms", "Faults that stand, such as a full disk.", func() int { return len(a.bridge.Events().Alarms()) }),
	)
	return a.openOnLoopback(promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
}

// openOnLoopback does not count a request that a proxy on this host has passed on.
func (a *API) openOnLoopback(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !sourceOf(r).IsLoopback() || r.Header.Get("X-Forwarded-For")+r.Header.Get("Forwarded") != "" {
			c := a.logIn(w, r)
			if c == nil {
				return
			}
			if !c.readsMetrics {
				writeProblem(w, http.StatusForbidden, "that is only for administrators, and tokens that may read metrics")
				return
			}
		}
		next.ServeHTTP(w, r)
	})
}

package api

import (
	"net/http"
	"net/netip"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

func metrics(load func() (calls, legs int)) http.Handler {
	gauge := func(name, help string, value func() int) prometheus.Collector {
		return prometheus.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, func() float64 { return float64(value()) })
	}
	registry := prometheus.NewRegistry()
	registry.MustRegister(
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}),
		gauge("railbridge_calls", "Calls in progress.", func() int { calls, _ := load(); return calls }),
		gauge("railbridge_legs", "Legs that hold media ports.", func() int { _, legs := load(); return legs }),
	)
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{})
}

func loopbackOnly(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if client, err := netip.ParseAddrPort(r.RemoteAddr); err != nil || !client.Addr().IsLoopback() {
			http.Error(w, "the metrics are served on loopback only", http.StatusForbidden)
			return
		}
		next.ServeHTTP(w, r)
	})
}

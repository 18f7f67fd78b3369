// Package metrics serves the server's figures to Prometheus.
package metrics

import (
	"net/http"
	"net/netip"
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/talkburst/talkburst/gateway"
	"github.com/talkburst/talkburst/pocserver"
	"github.com/talkburst/talkburst/store"
)

// Handler serves the metrics, and counts the events of core from now on. It asks
// for no sign-in, so it answers only this machine, and not through a proxy.
//
// The caller adds one to directoryLoads each time that it has put a directory in force.
func Handler(core *pocserver.Server, browsers *gateway.Gateway, journal *store.Journal, directoryLoads *atomic.Uint64) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	core.Subscribe(eventCounter(promauto.With(registry)))
	registry.MustRegister(prometheus.CollectorFunc(func(out chan<- prometheus.Metric) {
		collectCurrent(out, browsers, journal, directoryLoads.Load())
	}))
	metrics := promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: 4})
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !isFromThisMachine(r) {
			http.Error(w, "Metrics are served only to the server's own machine, at a loopback address.", http.StatusForbidden)
			return
		}
		metrics.ServeHTTP(w, r)
	})
}

// isFromThisMachine is false for a request that a proxy on this machine passes on.
func isFromThisMachine(r *http.Request) bool {
	if r.Header.Get("X-Forwarded-For") != "" || r.Header.Get("Forwarded") != "" {
		return false
	}
	from, err := netip.ParseAddrPort(r.RemoteAddr)
	return err == nil && from.Addr().IsLoopback()
}

// collectCurrent reports the figures that other parts of the server keep. It runs at each scrape.
func collectCurrent(out chan<- prometheus.Metric, browsers *gateway.Gateway, journal *store.Journal, directoryLoads uint64) {
	report := func(name string, kind prometheus.ValueType, value float64, help string) {
		out <- prometheus.MustNewConstMetric(prometheus.NewDesc("talkburst_"+name, help, nil, nil), kind, value)
	}
	pages, sent, dropped := browsers.Load()
	report("pages", prometheus.GaugeValue, float64(pages), "Pages that are connected, or may still resume.")
	report("webrtc_packets_sent_total", prometheus.CounterValue, float64(sent), "Packets of speech sent to browsers.")
	report("webrtc_packets_dropped_total", prometheus.CounterValue, float64(dropped),
		"Packets of speech dropped because the machine could not keep up.")
	report("directory_loads_total", prometheus.CounterValue, float64(directoryLoads), "Times that a changed directory was put in force.")
	full, failing := journal.Health()
	report("disk_full", prometheus.GaugeValue, oneIf(full), "1 while speech is not recorded for lack of room.")
	report("database_failing", prometheus.GaugeValue, oneIf(failing), "1 while the database cannot be written.")
}

func oneIf(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}

// eventCounter registers the figures that follow from the core's events. It returns the function that takes each event.
func eventCounter(factory promauto.Factory) func(pocserver.Event) {
	gauge := func(name, help string) prometheus.Gauge {
		return factory.NewGauge(prometheus.GaugeOpts{Namespace: "talkburst", Name: name, Help: help})
	}
	sessions := gauge("sessions", "Sessions running.")
	participants := gauge("participants", "Participants in all sessions.")
	online := gauge("users_online", "Users who can be called.")
	bursts := factory.NewCounter(prometheus.CounterOpts{Name: "talkburst_bursts_total", Help: "Talk bursts granted."})
	released := factory.NewCounterVec(
		prometheus.CounterOpts{Name: "talkburst_sessions_released_total", Help: "Sessions ended, by cause."},
		[]string{"cause"})
	// These two are there from the start, at 0. Otherwise an alert on an increase would miss the first.
	released.WithLabelValues(string(pocserver.CauseDispatcherGone))
	released.WithLabelValues(string(pocserver.CauseLostContact))

	return func(e pocserver.Event) {
		switch e.Type {
		case pocserver.SessionStarted:
			sessions.Inc()
		case pocserver.SessionEnded:
			sessions.Dec()
			released.WithLabelValues(string(e.Cause)).Inc()
		case pocserver.ParticipantJoined:
			participants.Inc()
		case pocserver.ParticipantLeft:
			participants.Dec()
		case pocserver.UserOnline:
			online.Inc()
		case pocserver.UserOffline:
			online.Dec()
		case pocserver.BurstStarted:
			bursts.Inc()
		}
	}
}

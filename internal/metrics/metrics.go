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

// Handler counts the events of core from now on. It answers only this machine,
// and not through a proxy, as it asks for no sign-in. The caller adds one to
// directoryLoads each time that it has put a directory in force.
func Handler(core *pocserver.Server, browsers *gateway.Gateway, journal *store.Journal, directoryLoads *atomic.Uint64) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	core.Subscribe(counter(promauto.With(registry)))
	registry.MustRegister(prometheus.CollectorFunc(func(out chan<- prometheus.Metric) { read(out, browsers, journal, directoryLoads.Load()) }))
	metrics := promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: 4})
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		from, _ := netip.ParseAddrPort(r.RemoteAddr)
		if !from.Addr().IsLoopback() || r.Header.Get("X-Forwarded-For") != "" || r.Header.Get("Forwarded") != "" {
			http.Error(w, "Metrics are served only to the server's own machine, at a loopback address.", http.StatusForbidden)
			return
		}
		metrics.ServeHTTP(w, r)
	})
}

func read(out chan<- prometheus.Metric, browsers *gateway.Gateway, journal *store.Journal, directoryLoads uint64) {
	report := func(name string, kind prometheus.ValueType, value float64, help string) {
		out <- prometheus.MustNewConstMetric(prometheus.NewDesc("talkburst_"+name, help, nil, nil), kind, value)
	}
	pages, sent, dropped := browsers.Load()
	report("pages", prometheus.GaugeValue, float64(pages), "Pages that are connected, or may still resume.")
	report("webrtc_packets_sent_total", prometheus.CounterValue, float64(sent), "Packets of speech sent to browsers.")
	report("webrtc_packets_dropped_total", prometheus.CounterValue, float64(dropped), "Packets of speech dropped because the machine could not keep up.")
	report("directory_loads_total", prometheus.CounterValue, float64(directoryLoads), "Times that a changed directory was put in force.")
	full, failing := journal.Health()
	one := map[bool]float64{true: 1}
	report("disk_full", prometheus.GaugeValue, one[full], "1 while speech is not recorded for lack of room.")
	report("database_failing", prometheus.GaugeValue, one[failing], "1 while the database cannot be written.")
}

func counter(f promauto.Factory) func(pocserver.Event) {
	gauge := func(name, help string) prometheus.Gauge {
		return f.NewGauge(prometheus.GaugeOpts{Namespace: "talkburst", Name: name, Help: help})
	}
	sessions := gauge("sessions", "Sessions running.")
	participants := gauge("participants", "Participants in all sessions.")
	online := gauge("users_online", "Users who can be called.")
	bursts := f.NewCounter(prometheus.CounterOpts{Name: "talkburst_bursts_total", Help: "Talk bursts granted."})
	released := f.NewCounterVec(prometheus.CounterOpts{Name: "talkburst_sessions_released_total", Help: "Sessions ended, by cause."}, []string{"cause"})
	// An alert on a rise would miss the first, were these not there at 0.
	released.WithLabelValues(string(pocserver.CauseDispatcherGone))
	released.WithLabelValues(string(pocserver.CauseLostContact))
	steps := map[pocserver.EventType]func(){
		pocserver.SessionStarted: sessions.Inc, pocserver.SessionEnded: sessions.Dec,
		pocserver.ParticipantJoined: participants.Inc, pocserver.ParticipantLeft: participants.Dec,
		pocserver.UserOnline: online.Inc, pocserver.UserOffline: online.Dec,
		pocserver.BurstStarted: bursts.Inc,
	}
	return func(e pocserver.Event) {
		if step := steps[e.Type]; step != nil {
			step()
		}
		if e.Type == pocserver.SessionEnded {
			released.WithLabelValues(string(e.Cause)).Inc()
		}
	}
}

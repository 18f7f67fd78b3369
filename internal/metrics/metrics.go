// Package metrics serves the server's figures to Prometheus.
package metrics

import (
	"net/http"
	"net/netip"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/talkburst/talkburst/pocserver"
)

// Handler counts the events of core from now on. It answers only this machine,
// and not through a proxy, as it asks for no sign-in.
func Handler(core *pocserver.Server) http.Handler {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	core.Subscribe(counter(promauto.With(registry)))
	metrics := promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: 4})
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		from, _ := netip.ParseAddrPort(r.RemoteAddr)
		if !from.Addr().IsLoopback() || r.Header.Get("X-Forwarded-For") != "" || r.Header.Get("Forwarded") != "" {
			http.Error(w, "Metrics are served only to the server's own machine.", http.StatusForbidden)
			return
		}
		metrics.ServeHTTP(w, r)
	})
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

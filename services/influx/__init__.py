"""InfluxDB and VictoriaMetrics: forwarding the store, reading it back, and Grafana's boards."""

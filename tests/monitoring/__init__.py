"""Prometheus, Alertmanager and the dashboards, for the tests and for make bench-fleet."""

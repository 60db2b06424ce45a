"""Tests of the files for Prometheus, Alertmanager and Grafana. make bench-fleet uses this too."""

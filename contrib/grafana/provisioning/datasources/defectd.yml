# This adds a Prometheus on the same machine as a data source. Copy it to
# /etc/grafana/provisioning/datasources/. You do not need it if Grafana already
# knows your Prometheus, since the dashboards work with any Prometheus data source.
apiVersion: 1

datasources:
  - name: Prometheus for defectd
    uid: defectd-prometheus
    type: prometheus
    access: proxy
    url: http://localhost:9090
    jsonData:
      # Set this to the scrape interval. Grafana's queries use no finer step.
      timeInterval: 1m

# Copy to /etc/grafana/provisioning/datasources/, unless Grafana already knows
# your Prometheus: the dashboards work with any Prometheus data source.
apiVersion: 1

datasources:
  - name: Prometheus for defectd
    uid: defectd-prometheus
    type: prometheus
    access: proxy
    url: http://localhost:9090
    jsonData:
      # The scrape interval. Grafana asks for no finer steps than this.
      timeInterval: 1m

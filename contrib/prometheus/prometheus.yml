# This Prometheus configuration scrapes defectd and loads its rules. Use it as it
# is, or copy its parts into your own prometheus.yml.
global:
  evaluation_interval: 1m

rule_files:
  - defectd.rules.yml

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["localhost:9093"]

scrape_configs:
  # The rules DefectdDown and DefectdNotScraped look for this job name.
  - job_name: defectd
    # A scrape sends no command to any disk, so a shorter interval costs the disks
    # nothing. It only takes more storage in Prometheus.
    scrape_interval: 1m
    static_configs:
      - targets: ["localhost:19633"]
        # Alerts link to http://TARGET/disks/ID. If people reach the host's pages
        # at another address, give it here:
        # labels: {pages_url: "https://nas1.example.com:19633"}

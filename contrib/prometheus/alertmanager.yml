# Sends one mail for each disk that needs attention, and one when that ends. Put
# in your own addresses and use it as it is, or copy the template, the two routes
# and their receivers into your own alertmanager.yml.
global:
  smtp_smarthost: mail.example.com:587
  smtp_from: defectd@example.com

templates:
  - defectd.tmpl

route:
  # Alerts that are not defectd's.
  receiver: others
  routes:
    - matchers: ['alertname =~ "Defectd(Verdict|Down|NotScraped|HostStateNotSaved)"']
      receiver: defectd
      group_by: [alertname, instance]
      # Lets a disk that is reseated, or late at boot, come back unannounced.
      group_wait: 2m
      group_interval: 5m
      # Alertmanager forgets what it has sent after 5 days, unless --data.retention is raised.
      repeat_interval: 4d
      routes:
        # A disk that two hosts see is still one disk.
        - matchers: ['alertname = "DefectdVerdict"']
          group_by: [disk]
    # DefectdVerdict sums these up. If they were sent, each would bring another
    # notification as it started and as it ended.
    - matchers: ['alertname =~ "Defectd.+"']
      receiver: defectd-evidence

receivers:
  - name: defectd
    email_configs:
      - to: root@example.com
        send_resolved: true
        headers:
          Subject: '{{ template "defectd.subject" . }}'
        text: '{{ template "defectd.text" . }}'
        html: '{{ template "defectd.html" . }}'
  - name: defectd-evidence
  - name: others
    email_configs:
      - to: root@example.com

# This Alertmanager configuration sends one mail when a disk needs attention, and
# another when it no longer does. Put in your own addresses and use the file as it
# is. Or copy the "templates" entry, the two routes and their receivers into your
# own alertmanager.yml.
global:
  smtp_smarthost: mail.example.com:587
  smtp_from: defectd@example.com

templates:
  - defectd.tmpl

route:
  # This receiver gets the alerts that do not come from defectd's rules.
  receiver: others
  routes:
    - matchers: ['alertname =~ "Defectd(Verdict|Down|NotScraped|HostStateNotSaved)"']
      receiver: defectd
      group_by: [alertname, instance]
      # A disk that is reseated, or appears late at boot, has this long to come
      # back before anyone is notified.
      group_wait: 2m
      group_interval: 5m
      # Keep this below Alertmanager's --data.retention, which is 5 days by default.
      # After that time it forgets what it has sent.
      repeat_interval: 4d
      routes:
        # A disk that two hosts see gets one notification, not two.
        - matchers: ['alertname = "DefectdVerdict"']
          group_by: [disk]
    # The remaining alerts go to a receiver that sends nothing, because
    # DefectdVerdict already covers them. Each would otherwise cause one more
    # notification when it starts, and another when it ends.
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

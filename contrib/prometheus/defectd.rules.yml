# Prometheus rules for defectd. They only pass on what defectd has decided about
# each disk. To change a limit, edit defectd.conf, not this file.
#
# DefectdVerdict fires once for each disk that needs attention. It is the alert
# to send to a person, and alertmanager.yml does so. The other alerts of a disk
# each report one piece of the evidence.
#
# If you edit these rules:
# - Join on (job, instance, disk), because two hosts may see the same disk.
# - Take the topk or max of defectd_disk_info. When a device is renamed, its old
#   and new series can overlap for a while.
# - Keep values that can change during an alert (device, count, head, advice)
#   out of its labels, since a changed label ends the alert and starts another.
#   Look them up in the annotations instead.
groups:
  - name: defectd-verdicts
    rules:
      # defectd's unacknowledged alerts, for the disks that are present. The last
      # line keeps them while defectd is down, so an outage sends no all-clear.
      - record: disk:defectd_alert:open
        expr: |
          (
            defectd_alert
              unless on (job, instance, disk, rule) defectd_alert_acknowledged
              unless on (job, instance, disk) defectd_disk_status{status=~"missing|replaced"}
          )
          * on (job, instance, disk) group_left (model, serial, enclosure, slot)
            topk by (job, instance, disk) (1, defectd_disk_info)
          or (disk:defectd_alert:open and on (job, instance) up == 0)

      # The verdict for each disk that needs attention. The first two terms keep
      # it while defectd is down, and after a restart until the disk is polled.
      #
      # Each join adds a label. Its "or ... defectd_disk_status" is a fallback,
      # without which the join would drop a disk that lacks the joined series.
      # An older defectd lacks some of them for every disk. It also reports a disk
      # as unreadable after a single failed poll, so in that case the verdict
      # waits until DefectdDiskUnreadable fires.
      - record: disk:defectd_verdict:open
        expr: |
          (disk:defectd_verdict:open and on (job, instance) up == 0)
          or (
            disk:defectd_verdict:open and on (job, instance, disk)
            (defectd_disk_status unless on (job, instance, disk) defectd_disk_state)
          )
          or on (job, instance, disk) (
            defectd_disk_status{status=~"critical|warning|missing|stale|unsaved"}
            or defectd_disk_status{status="unreadable"} and on (job, instance, disk)
              (defectd_disk_action or ALERTS{alertname="DefectdDiskUnreadable", alertstate="firing"})
          )
          * on (job, instance, disk) group_left (model, serial, enclosure, slot)
            topk by (job, instance, disk) (1, defectd_disk_info)
          * on (job, instance, disk) group_left (action)
            topk by (job, instance, disk) (1, defectd_disk_action or on (job, instance, disk) defectd_disk_status)
          * on (job, instance, disk) group_left (subject, advice)
            topk by (job, instance, disk) (1, defectd_disk_verdict_info or on (job, instance, disk) defectd_disk_status)
          * on (job, instance, disk) group_left (severity) topk by (job, instance, disk) (1,
            label_replace(sgn(defectd_disk_health == 2), "severity", "critical", "", "")
            or on (job, instance, disk) label_replace(defectd_disk_status, "severity", "warning", "", "")
          )
          * on (job, instance, disk) group_left (watch_status) topk by (job, instance, disk) (1,
            label_replace(defectd_disk_watch_status{status=~"unreadable|stale"}, "watch_status", "$1", "status", "(.*)")
              and on (job, instance, disk) defectd_disk_action
            or on (job, instance, disk) defectd_disk_status
          )
          * on (job, instance, disk) group_left (safe_to_pull) topk by (job, instance, disk) (1,
            label_replace(1 + (max_over_time(defectd_disk_safe_to_pull[20m]) == 0), "safe_to_pull", "no", "", "")
              and on (job, instance, disk) defectd_disk_action{action=~"replace|plan"}
            or on (job, instance, disk) defectd_disk_status
          )

      # A change of labels sends a new notification. These labels change only with
      # the action, the status, the watch status, or whether a disk that should be
      # replaced is safe to pull. The rule has no "for": that would leave a gap at
      # each change, which would look as if the alert had ended.
      #
      # Disks with the status "unsaved" are left to DefectdHostStateNotSaved.
      - alert: DefectdVerdict
        expr: max without (subject, advice) (disk:defectd_verdict:open{status!="unsaved"})
        annotations:
          summary: >-
            {{ with printf "disk:defectd_verdict:open{instance=%q,disk=%q,subject!=''}"
              $labels.instance $labels.disk | query }}{{ first . | label "subject" }}
            {{- else }}{{ toUpper $labels.status }} {{ $labels.instance }}
            {{ with $labels.slot }}slot {{ . }}{{ else }}disk {{ or $labels.serial $labels.disk }}{{ end }}:
            the disk needs attention{{ end }}
          rules: >-
            {{ range $i, $open := printf "max by (rule) (disk:defectd_alert:open{instance=%q,disk=%q})"
              $labels.instance $labels.disk | query | sortByLabel "rule" }}
            {{- if $i }}, {{ end }}{{ $open.Labels.rule }}{{ end }}
          # All alerts of a disk share this description, which is defectd's advice.
          # The "else" branch is for an older defectd, which exports no advice.
          description: &advice >-
            {{ $disk := printf "{instance=%q,disk=%q}" $labels.instance $labels.disk }}
            {{- $verdict := $labels }}
            {{- with printf "defectd_disk_verdict_info%s or on () defectd_disk_status%s or on () disk:defectd_verdict:open%s"
              $disk $disk $disk | query }}{{ $verdict = (first .).Labels }}{{ end }}
            {{- with $verdict.advice }}{{ . }}{{ else }}
            {{- if eq $verdict.status "critical" }}Replace the disk now. {{ end }}
            {{- if printf "defectd_disk_safe_to_pull%s == 0" $disk | query }}It is not safe to pull yet. {{ end -}}
            For advice, run `defectctl show {{ $labels.disk }}`.{{ end }}
            {{- if printf "up{job=%q,instance=%q} == 0" $labels.job $labels.instance | query }}
            This may be out of date, since defectd does not answer.{{ end }}
          page: &page >-
            {{ or $labels.pages_url (print "http://" $labels.instance) }}/disks/{{ urlquery $labels.disk }}

      - alert: DefectdDriveFailing
        expr: disk:defectd_alert:open{rule="drive"}
        annotations:
          summary: >-
            {{ $labels.instance }}{{ with $labels.slot }} slot {{ . }}{{ end }},
            {{ with $labels.serial }}serial {{ . }}{{ else }}disk {{ $labels.disk }}{{ end }}:
            {{ if eq $labels.severity "critical" }}the drive predicts its own failure or has no spares left
            {{- else }}the drive reports a warning about its own health{{ end }}
          description: *advice
          page: *page

      - alert: DefectdHeadFailing
        expr: disk:defectd_alert:open{rule="head"}
        annotations:
          summary: >-
            {{ $labels.instance }}{{ with $labels.slot }} slot {{ . }}{{ end }},
            {{ with $labels.serial }}serial {{ . }}{{ else }}disk {{ $labels.disk }}{{ end }}:
            {{ range $i, $blamed := printf
              "max by (head) ({__name__=~'defectd_head_failing|defectd_alert_head',instance=%q,disk=%q,rule=~'head|'})"
              $labels.instance $labels.disk | query | sortByLabel "head" }}
            {{- if $i }} and {{ end }}head {{ $blamed.Labels.head }}{{ else }}a head{{ end }} failing
          description: *advice
          page: *page

      - alert: DefectdDamageSpreading
        expr: disk:defectd_alert:open{rule="cylinder"}
        annotations:
          summary: >-
            {{ $labels.instance }}{{ with $labels.slot }} slot {{ . }}{{ end }},
            {{ with $labels.serial }}serial {{ . }}{{ else }}disk {{ $labels.disk }}{{ end }}:
            damage is spreading in a narrow run of cylinders
            {{- range printf "defectd_alert_head{instance=%q,disk=%q,rule='cylinder'}"
              $labels.instance $labels.disk | query }} on head {{ .Labels.head }}{{ end }}
          description: *advice
          page: *page

      - alert: DefectdDiskDeclining
        expr: disk:defectd_alert:open{rule="decline"}
        annotations:
          summary: >-
            {{ $labels.instance }}{{ with $labels.slot }} slot {{ . }}{{ end }},
            {{ with $labels.serial }}serial {{ . }}{{ else }}disk {{ $labels.disk }}{{ end }}:
            the disk is getting worse in several ways at once
          description: *advice
          page: *page

      - alert: DefectdDefectsGrowing
        expr: disk:defectd_alert:open{rule="growth"}
        annotations:
          summary: >-
            {{ $labels.instance }}{{ with $labels.slot }} slot {{ . }}{{ end }},
            {{ with $labels.serial }}serial {{ . }}{{ else }}disk {{ $labels.disk }}{{ end }}:
            the defect list is growing
            {{- range printf "defectd_growth_per_day{instance=%q,disk=%q,window='30d'} * 30 > 0"
              $labels.instance $labels.disk | query }} ({{ printf "%.0f" .Value }} new in 30 days){{ end }}
          description: *advice
          page: *page

      - alert: DefectdSelfTestFailed
        expr: disk:defectd_alert:open{rule="self_test"}
        annotations:
          summary: >-
            {{ $labels.instance }}{{ with $labels.slot }} slot {{ . }}{{ end }},
            {{ with $labels.serial }}serial {{ . }}{{ else }}disk {{ $labels.disk }}{{ end }}:
            a self-test failed
          description: *advice
          page: *page

      - alert: DefectdBlocksPending
        expr: disk:defectd_alert:open{rule="pending"}
        annotations:
          summary: >-
            {{ $labels.instance }}{{ with $labels.slot }} slot {{ . }}{{ end }},
            {{ with $labels.serial }}serial {{ . }}{{ else }}disk {{ $labels.disk }}{{ end }}:
            unreadable blocks
            {{- range printf "defectd_pending_defects{instance=%q,disk=%q} > 0"
              $labels.instance $labels.disk | query }} ({{ printf "%.0f" .Value }}){{ end }}
            {{- range printf "defectd_alert_head{instance=%q,disk=%q,rule='pending'}"
              $labels.instance $labels.disk | query }}, most or all on head {{ .Labels.head }}{{ end }}
          description: *advice
          page: *page

      - alert: DefectdUncorrectedErrors
        expr: disk:defectd_alert:open{rule="errors"}
        annotations:
          summary: >-
            {{ $labels.instance }}{{ with $labels.slot }} slot {{ . }}{{ end }},
            {{ with $labels.serial }}serial {{ . }}{{ else }}disk {{ $labels.disk }}{{ end }}:
            uncorrected errors
            {{- range printf "sum(defectd_uncorrected_errors_total{instance=%q,disk=%q}) > 0"
              $labels.instance $labels.disk | query }} (the drive counts {{ printf "%.0f" .Value }}){{ end }}
          description: *advice
          page: *page

      - alert: DefectdManyDefects
        expr: disk:defectd_alert:open{rule="total"}
        annotations:
          summary: >-
            {{ $labels.instance }}{{ with $labels.slot }} slot {{ . }}{{ end }},
            {{ with $labels.serial }}serial {{ . }}{{ else }}disk {{ $labels.disk }}{{ end }}:
            many grown defects
            {{- range printf "defectd_grown_defects{instance=%q,disk=%q}"
              $labels.instance $labels.disk | query }} ({{ printf "%.0f" .Value }}){{ end }}
          description: *advice
          page: *page

  # These alerts say that a disk is not being watched properly. If the disk also
  # has a warning or critical alert, defectd_disk_status shows that instead, and
  # "unreadable" or "stale" appears in defectd_disk_watch_status.
  - name: defectd-watch
    rules:
      # When a critical disk goes missing, this replaces its critical alerts. Like
      # them, it fires at once and keeps firing while defectd is down.
      - alert: DefectdDiskMissing
        expr: |
          max without (device, vendor, firmware) (
            defectd_disk_info
              and on (job, instance, disk) defectd_disk_status{status="missing"}
              and on (job, instance, disk) defectd_disk_health == 2
          )
          or max without (alertname, alertstate, severity) (
            ALERTS{alertname="DefectdDiskMissing", severity="critical"} and on (job, instance) up == 0
          )
        labels:
          severity: critical
        annotations:
          summary: >-
            {{ $labels.instance }}{{ with $labels.slot }} slot {{ . }}{{ end }},
            {{ with $labels.serial }}serial {{ . }}{{ else }}disk {{ $labels.disk }}{{ end }}:
            the disk is gone, and was failing
          description: *advice
          page: *page

      - alert: DefectdDiskMissing
        expr: |
          max without (device, vendor, firmware) (
            defectd_disk_info
              and on (job, instance, disk) defectd_disk_status{status="missing"}
              unless on (job, instance, disk) defectd_disk_health == 2
          )
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: >-
            {{ $labels.instance }}{{ with $labels.slot }} slot {{ . }}{{ end }},
            {{ with $labels.serial }}serial {{ . }}{{ else }}disk {{ $labels.disk }}{{ end }}:
            the disk is gone
          description: *advice
          page: *page

      # The wait is longer than the default poll interval, so a single failed poll
      # does not fire this.
      - alert: DefectdDiskUnreadable
        expr: |
          max without (device, vendor, firmware) (
            defectd_disk_info and on (job, instance, disk)
            (defectd_disk_status{status="unreadable"} or defectd_disk_watch_status{status="unreadable"})
          )
        for: 20m
        labels:
          severity: warning
        annotations:
          summary: >-
            {{ $labels.instance }}{{ with $labels.slot }} slot {{ . }}{{ end }},
            {{ with $labels.serial }}serial {{ . }}{{ else }}disk {{ $labels.disk }}{{ end }}:
            the defect list cannot be read
            {{- range printf "defectd_disk_state{instance=%q,disk=%q,state=~'denied|error|stuck'}"
              $labels.instance $labels.disk | query }} ({{ .Labels.state }}){{ end }}
          description: *advice
          page: *page

      - alert: DefectdDiskStale
        expr: |
          max without (device, vendor, firmware) (
            defectd_disk_info and on (job, instance, disk)
            (defectd_disk_status{status="stale"} or defectd_disk_watch_status{status="stale"})
          )
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: >-
            {{ $labels.instance }}{{ with $labels.slot }} slot {{ . }}{{ end }},
            {{ with $labels.serial }}serial {{ . }}{{ else }}disk {{ $labels.disk }}{{ end }}:
            the disk has not been read
            {{ with printf "time() - defectd_last_success_timestamp_seconds{instance=%q,disk=%q} > 0"
              $labels.instance $labels.disk | query }}for {{ first . | value | humanizeDuration }}
            {{- else }}recently{{ end }}
          description: *advice
          page: *page

      # This cannot use the status "unsaved", because "stale", "unreadable" and
      # "missing" take its place in both status series.
      - alert: DefectdStateNotSaved
        expr: |
          max without (device, vendor, firmware) (
            defectd_disk_info
              and on (job, instance, disk) defectd_state_saved == 0
              unless on (job, instance, disk) defectd_disk_status{status="replaced"}
          )
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: >-
            {{ $labels.instance }}{{ with $labels.slot }} slot {{ . }}{{ end }},
            {{ with $labels.serial }}serial {{ . }}{{ else }}disk {{ $labels.disk }}{{ end }}:
            the disk's history cannot be saved
          description: *advice
          page: *page

      - alert: DefectdHostStateNotSaved
        expr: |
          count without (disk) (
            defectd_state_saved == 0 unless on (job, instance, disk) defectd_disk_status{status="replaced"}
          )
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }}: defectd cannot save its disks' history"
          description: >-
            Fix the state directory before you restart defectd, or the unsaved history is lost.
            For the cause, run `journalctl -u defectd`.

      - alert: DefectdDown
        expr: up{job="defectd"} == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }}: defectd does not answer"
          description: Prometheus gets no data about this host's disks. Run `systemctl status defectd` on the host.

      - alert: DefectdNotScraped
        expr: absent(up{job="defectd"})
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: Prometheus has no target in a job named defectd
          description: >-
            Add a scrape job named defectd. If your job has another name,
            put that name into the rules DefectdDown and DefectdNotScraped.

  # Series for the fleet dashboard. Computed on demand, they would take over a
  # second with 10,000 disks.
  - name: defectd-dashboards
    rules:
      # defectd_disk_rank for each disk that has an alert, or is present and has a
      # defect. Replaced disks are left out.
      - record: disk:defectd_trouble:rank
        expr: |
          defectd_disk_rank and on (job, instance, disk) (
            defectd_alert
            or (
              (defectd_growth_per_day{window="30d"} > 0 or defectd_grown_defects > 0)
                unless on (job, instance, disk) defectd_disk_status{status="missing"}
            )
          )
          unless on (job, instance, disk) defectd_disk_status{status="replaced"}

      # For each disk whose figures are not current: the seconds since its last
      # good read, or -1 if it has never been read.
      - record: disk:defectd_unread:seconds
        expr: |
          (
            label_replace(
              time() - defectd_last_success_timestamp_seconds and on (job, instance, disk)
                (defectd_disk_status{status="stale"} or defectd_disk_watch_status{status="stale"}),
              "state", "stale", "", ""
            )
            or on (job, instance, disk) defectd_disk_state{state!~"ok|unsupported"}
              * on (job, instance, disk) group_left () (time() - defectd_last_success_timestamp_seconds)
            or on (job, instance, disk) -defectd_disk_state{state!~"ok|unsupported"}
          )
          unless on (job, instance, disk) defectd_disk_status{status="replaced"}

      - record: instance:defectd_disk_status:count
        expr: count without (disk) (defectd_disk_status)

      - record: instance:defectd_disks:nonzero
        expr: defectd_disks > 0

      - record: instance:defectd_growth_per_day:sum
        expr: sum without (disk) (defectd_growth_per_day{window="1d"})

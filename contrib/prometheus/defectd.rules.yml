# Alert rules for defectd. They pass on its assessment of each disk and decide
# nothing; the limits behind the verdicts are set in defectd.conf.
#
# Joins are on (job, instance, disk), because two hosts may see one disk. They
# take the topk or max of defectd_disk_info, because after a device is renamed
# its old and new series can overlap. What may change while an alert lasts
# (device, count, head, state) is kept out of its labels, where a change would
# end the alert and start another. The annotations look it up instead.
groups:
  # As in defectd's own advice, nothing mends a disk that has no spares left. The
  # descriptions look back for that, since a verdict outlasts defectd's series.
  - name: defectd-verdicts
    rules:
      # Verdicts that nobody has acknowledged, on disks that are present. The
      # last line holds them while defectd is down, which heals no disk.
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

      - alert: DefectdDriveFailing
        expr: disk:defectd_alert:open{rule="drive"}
        annotations:
          summary: >-
            {{ $labels.instance }}{{ with $labels.slot }} slot {{ . }}{{ end }},
            {{ with $labels.serial }}serial {{ . }}{{ else }}disk {{ $labels.disk }}{{ end }}:
            {{ if eq $labels.severity "critical" }}the drive predicts its own failure or has no spares left
            {{- else }}the drive warns of its medium or a head{{ end }}
          description: >-
            {{ if or (eq $labels.severity "critical")
              (printf "last_over_time(defectd_spares_exhausted{instance=%q,disk=%q}[30d])"
              $labels.instance $labels.disk | query) }}Replace the disk now.
            {{- else }}Run a long self-test, and have a spare ready.{{ end }}
            {{- if printf "defectd_disk_safe_to_pull{instance=%q,disk=%q} == 0" $labels.instance $labels.disk | query }}
            It is not safe to pull yet: see defectctl show {{ $labels.disk }}{{ end }}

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
          description: >-
            {{ if (printf "last_over_time(defectd_spares_exhausted{instance=%q,disk=%q}[30d])"
              $labels.instance $labels.disk | query) }}Replace the disk now.
            {{- else }}A head or its surface is failing: plan to replace the disk.{{ end }}
            {{- if printf "defectd_disk_safe_to_pull{instance=%q,disk=%q} == 0" $labels.instance $labels.disk | query }}
            It is not safe to pull yet: see defectctl show {{ $labels.disk }}{{ end }}

      - alert: DefectdDamageSpreading
        expr: disk:defectd_alert:open{rule="cylinder"}
        annotations:
          summary: >-
            {{ $labels.instance }}{{ with $labels.slot }} slot {{ . }}{{ end }},
            {{ with $labels.serial }}serial {{ . }}{{ else }}disk {{ $labels.disk }}{{ end }}:
            damage is spreading in a narrow run of cylinders
            {{- range printf "defectd_alert_head{instance=%q,disk=%q,rule='cylinder'}"
              $labels.instance $labels.disk | query }} on head {{ .Labels.head }}{{ end }}
          description: >-
            {{ if (printf "last_over_time(defectd_spares_exhausted{instance=%q,disk=%q}[30d])"
              $labels.instance $labels.disk | query) }}Replace the disk now.
            {{- else }}Plan to replace the disk.{{ end }}
            {{- if printf "defectd_disk_safe_to_pull{instance=%q,disk=%q} == 0" $labels.instance $labels.disk | query }}
            It is not safe to pull yet: see defectctl show {{ $labels.disk }}{{ end }}

      - alert: DefectdDefectsGrowing
        expr: disk:defectd_alert:open{rule="growth"}
        annotations:
          summary: >-
            {{ $labels.instance }}{{ with $labels.slot }} slot {{ . }}{{ end }},
            {{ with $labels.serial }}serial {{ . }}{{ else }}disk {{ $labels.disk }}{{ end }}:
            the defect list is growing
            {{- range printf "defectd_growth_per_day{instance=%q,disk=%q,window='30d'} * 30 > 0"
              $labels.instance $labels.disk | query }} ({{ printf "%.0f" .Value }} new in 30 days){{ end }}
          description: >-
            {{ if or (eq $labels.severity "critical")
              (printf "last_over_time(defectd_spares_exhausted{instance=%q,disk=%q}[30d])"
              $labels.instance $labels.disk | query) }}Replace the disk now.
            {{- else }}Check the disk's redundancy and have a spare ready.{{ end }}
            {{- if printf "defectd_disk_safe_to_pull{instance=%q,disk=%q} == 0" $labels.instance $labels.disk | query }}
            It is not safe to pull yet: see defectctl show {{ $labels.disk }}{{ end }}

      - alert: DefectdSelfTestFailed
        expr: disk:defectd_alert:open{rule="self_test"}
        annotations:
          summary: >-
            {{ $labels.instance }}{{ with $labels.slot }} slot {{ . }}{{ end }},
            {{ with $labels.serial }}serial {{ . }}{{ else }}disk {{ $labels.disk }}{{ end }}:
            a self-test failed
          description: >-
            {{ if (printf "last_over_time(defectd_spares_exhausted{instance=%q,disk=%q}[30d])"
              $labels.instance $labels.disk | query) }}Replace the disk now.
            {{- else }}Scrub the array and run the test again; if it fails again, replace the disk.{{ end }}
            {{- if printf "defectd_disk_safe_to_pull{instance=%q,disk=%q} == 0" $labels.instance $labels.disk | query }}
            It is not safe to pull yet: see defectctl show {{ $labels.disk }}{{ end }}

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
          description: >-
            {{ if (printf "last_over_time(defectd_spares_exhausted{instance=%q,disk=%q}[30d])"
              $labels.instance $labels.disk | query) }}Replace the disk now.
            {{- else }}Scrub the array, or restore those blocks, so that they are rewritten.{{ end }}
            {{- if printf "defectd_disk_safe_to_pull{instance=%q,disk=%q} == 0" $labels.instance $labels.disk | query }}
            It is not safe to pull yet: see defectctl show {{ $labels.disk }}{{ end }}

      - alert: DefectdUncorrectedErrors
        expr: disk:defectd_alert:open{rule="errors"}
        annotations:
          summary: >-
            {{ $labels.instance }}{{ with $labels.slot }} slot {{ . }}{{ end }},
            {{ with $labels.serial }}serial {{ . }}{{ else }}disk {{ $labels.disk }}{{ end }}:
            uncorrected errors
            {{- range printf "sum(defectd_uncorrected_errors_total{instance=%q,disk=%q}) > 0"
              $labels.instance $labels.disk | query }} (the drive counts {{ printf "%.0f" .Value }}){{ end }}
          description: >-
            {{ if (printf "last_over_time(defectd_spares_exhausted{instance=%q,disk=%q}[30d])"
              $labels.instance $labels.disk | query) }}Replace the disk now.
            {{- else }}Scrub the array; if the count goes on rising, replace the disk.{{ end }}
            {{- if printf "defectd_disk_safe_to_pull{instance=%q,disk=%q} == 0" $labels.instance $labels.disk | query }}
            It is not safe to pull yet: see defectctl show {{ $labels.disk }}{{ end }}

      - alert: DefectdManyDefects
        expr: disk:defectd_alert:open{rule="total"}
        annotations:
          summary: >-
            {{ $labels.instance }}{{ with $labels.slot }} slot {{ . }}{{ end }},
            {{ with $labels.serial }}serial {{ . }}{{ else }}disk {{ $labels.disk }}{{ end }}:
            many grown defects
            {{- range printf "defectd_grown_defects{instance=%q,disk=%q}"
              $labels.instance $labels.disk | query }} ({{ printf "%.0f" .Value }}){{ end }}
          description: >-
            {{ if or (eq $labels.severity "critical")
              (printf "last_over_time(defectd_spares_exhausted{instance=%q,disk=%q}[30d])"
              $labels.instance $labels.disk | query) }}Replace the disk now.
            {{- else }}Have a spare ready. If the list is steady, run
            defectctl ack {{ $labels.disk }}{{ end }}
            {{- if printf "defectd_disk_safe_to_pull{instance=%q,disk=%q} == 0" $labels.instance $labels.disk | query }}
            - It is not safe to pull yet: see defectctl show {{ $labels.disk }}{{ end }}

  # A disk's alerts outrank these statuses, which then move to defectd_disk_watch_status.
  - name: defectd-watch
    rules:
      # Takes over from a critical verdict, so like one it does not wait, and
      # stands while defectd is down.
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
          description: >-
            Check its array's redundancy. If it was taken out on purpose, run
            defectctl forget {{ $labels.disk }}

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
          description: >-
            If it was taken out on purpose, run defectctl forget {{ $labels.disk }}

      # Waits longer than the default interval, so that one failed poll passes.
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
          description: >-
            New defects would go unseen. For the cause, run
            journalctl DEFECTD_DISK={{ $labels.disk }}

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
            not read
            {{ with printf "time() - defectd_last_success_timestamp_seconds{instance=%q,disk=%q} > 0"
              $labels.instance $labels.disk | query }}for {{ first . | value | humanizeDuration }}
            {{- else }}lately{{ end }}
          description: >-
            The disk reports no error, but has not been read in full. While it is awake, run
            defectctl poll {{ $labels.disk }}

      # Not by the status unsaved: stale, unreadable and missing hide it in both series.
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
            its history cannot be saved
          description: >-
            A restart would lose when its latest defects appeared. For the cause, run
            journalctl -u defectd

      - alert: DefectdDown
        expr: up{job="defectd"} == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.instance }}: defectd does not answer"
          description: Nothing is heard of that host's disks. Run systemctl status defectd

      - alert: DefectdNotScraped
        expr: absent(up{job="defectd"})
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: Prometheus has no target in a job named defectd
          description: Add one, or change the job's name in DefectdDown and DefectdNotScraped.

  # What would take the fleet dashboard over a second at 10,000 disks.
  - name: defectd-dashboards
    rules:
      # defectd's rank, for each disk with an alert and each present one with a defect.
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

      # The age of the last read, or -1, for each disk whose figures are not current.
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

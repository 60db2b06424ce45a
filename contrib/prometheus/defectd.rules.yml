# Alert rules for defectd. The limits behind the verdicts are set in defectd.conf.
#
# Joins are on (job, instance, disk), because two hosts may see one disk. They
# take the topk or max of defectd_disk_info, because after a device is renamed
# its old and new series can overlap. What may change while an alert lasts
# (device, count, head, state) is kept out of its labels, where a change would
# end the alert and start another. The annotations look it up instead.
groups:
  - name: defectd-verdicts
    rules:
      # Verdicts that nobody has acknowledged, on disks that are present. The
      # last line holds them while defectd is down, which heals no disk.
      - record: disk:defectd_alert:open
        expr: |
          (
            defectd_alert
              unless on (job, instance, disk, rule) defectd_alert_acknowledged
              unless on (job, instance, disk) defectd_disk_state{state="missing"}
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
            the drive predicts its own failure or has no spares left
          description: >-
            Replace the disk now.

      - alert: DefectdHeadFailing
        expr: disk:defectd_alert:open{rule="head"}
        annotations:
          summary: >-
            {{ $labels.instance }}{{ with $labels.slot }} slot {{ . }}{{ end }},
            {{ with $labels.serial }}serial {{ . }}{{ else }}disk {{ $labels.disk }}{{ end }}:
            new flaws are gathering
            {{- range printf "defectd_alert_head{instance=%q,disk=%q,rule='head'}"
              $labels.instance $labels.disk | query }} on head {{ .Labels.head }}{{ end }}
          description: >-
            A head or its surface is failing: plan to replace the disk.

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
            Plan to replace the disk.

      - alert: DefectdDefectsGrowing
        expr: disk:defectd_alert:open{rule="growth"}
        annotations:
          summary: >-
            {{ $labels.instance }}{{ with $labels.slot }} slot {{ . }}{{ end }},
            {{ with $labels.serial }}serial {{ . }}{{ else }}disk {{ $labels.disk }}{{ end }}:
            the defect list is growing
            {{- range printf "defectd_growth_per_day{instance=%q,disk=%q,window='30d'} * 30"
              $labels.instance $labels.disk | query }} ({{ printf "%.0f" .Value }} new in 30 days){{ end }}
          description: >-
            {{ if eq $labels.severity "critical" }}Replace the disk now.
            {{- else }}Check the disk's redundancy and have a spare ready.{{ end }}

      - alert: DefectdBlocksPending
        expr: disk:defectd_alert:open{rule="pending"}
        annotations:
          summary: >-
            {{ $labels.instance }}{{ with $labels.slot }} slot {{ . }}{{ end }},
            {{ with $labels.serial }}serial {{ . }}{{ else }}disk {{ $labels.disk }}{{ end }}:
            unreadable blocks
            {{- range printf "defectd_pending_defects{instance=%q,disk=%q}"
              $labels.instance $labels.disk | query }} ({{ printf "%.0f" .Value }}){{ end }}
            {{- range printf "defectd_alert_head{instance=%q,disk=%q,rule='pending'}"
              $labels.instance $labels.disk | query }} on head {{ .Labels.head }}{{ end }}
          description: >-
            Scrub the array, or restore those blocks, so that they are rewritten.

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
            {{ if eq $labels.severity "critical" }}Replace the disk now.
            {{- else }}Have a spare ready. If the list is steady, run
            defectctl ack {{ $labels.disk }}{{ end }}

  - name: defectd-watch
    rules:
      - alert: DefectdDiskMissing
        expr: |
          max without (device, vendor, firmware) (
            defectd_disk_info * on (job, instance, disk) group_left ()
            max without (state) (defectd_disk_state{state="missing"})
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
            defectd_disk_info * on (job, instance, disk) group_left ()
            max without (state) (defectd_disk_state{state=~"denied|error|stuck"})
          )
        for: 20m
        labels:
          severity: warning
        annotations:
          summary: >-
            {{ $labels.instance }}{{ with $labels.slot }} slot {{ . }}{{ end }},
            {{ with $labels.serial }}serial {{ . }}{{ else }}disk {{ $labels.disk }}{{ end }}:
            the defect list cannot be read
            {{- range printf "defectd_disk_state{instance=%q,disk=%q}"
              $labels.instance $labels.disk | query }} ({{ .Labels.state }}){{ end }}
          description: >-
            New defects would go unseen. For the cause, run
            journalctl DEFECTD_DISK={{ $labels.disk }}

      # The same test as defectd's own. The poll period includes the rest that a
      # disk is given so that its standby timer can run out.
      - alert: DefectdDiskStale
        expr: |
          max without (device, vendor, firmware) (
            defectd_disk_info * on (job, instance, disk) group_left ()
            (
              time() - defectd_last_success_timestamp_seconds
                > 3 * defectd_poll_period_seconds + 300
                and on (job, instance, disk) defectd_disk_state{state=~"ok|busy"}
            )
          )
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: >-
            {{ $labels.instance }}{{ with $labels.slot }} slot {{ . }}{{ end }},
            {{ with $labels.serial }}serial {{ . }}{{ else }}disk {{ $labels.disk }}{{ end }}:
            not read for {{ humanizeDuration $value }}
          description: >-
            The disk is awake and reports no error. Check the host's clock, and run
            defectctl poll {{ $labels.disk }}

      - alert: DefectdStateNotSaved
        expr: |
          max without (device, vendor, firmware) (
            defectd_disk_info * on (job, instance, disk) group_left ()
            (defectd_state_saved == 0)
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
      # Orders the disks that have anything wrong: by health, then recent growth,
      # then the length of the list. Any of these may be unknown, and so absent.
      - record: disk:defectd_trouble:rank
        expr: |
          sum without (part, window) (
            label_replace(1e12 * (defectd_disk_health > 0), "part", "health", "", "")
              or 1e7 * (defectd_growth_per_day{window="30d"} > 0)
              or defectd_grown_defects > 0
          )
          unless on (job, instance, disk) defectd_disk_state{state="missing"}

      # The age of the last read, or -1, for each disk whose figures are not current.
      - record: disk:defectd_unread:seconds
        expr: |
          label_replace(
            time() - defectd_last_success_timestamp_seconds > 3 * defectd_poll_period_seconds + 300
              and on (job, instance, disk) defectd_disk_state{state=~"ok|busy"},
            "state", "stale", "", ""
          )
          or on (job, instance, disk) defectd_disk_state{state!~"ok|unsupported"}
            * on (job, instance, disk) group_left () (time() - defectd_last_success_timestamp_seconds)
          or on (job, instance, disk) -defectd_disk_state{state!~"ok|unsupported"}

      - record: instance:defectd_disks:nonzero
        expr: defectd_disks > 0

      - record: instance:defectd_growth_per_day:sum
        expr: sum without (disk) (defectd_growth_per_day{window="1d"})

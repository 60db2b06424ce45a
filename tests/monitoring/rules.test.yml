# For promtool test rules.
rule_files: [../../contrib/prometheus/defectd.rules.yml]
group_eval_order: [defectd-verdicts, defectd-watch, defectd-dashboards]

tests:
  - name: each verdict fires its own alert, and ends with it
    interval: 1m
    input_series:
      - &info
        series: 'defectd_disk_info{job="defectd",instance="a",disk="d1",device="sda",serial="S1",slot="7"}'
        values: 1x60
      - series: 'defectd_alert{job="defectd",instance="a",disk="d1",rule="drive",severity="critical"}'
        values: _ 1 stale
      - series: 'defectd_alert{job="defectd",instance="a",disk="d1",rule="head",severity="warning"}'
        values: _ 1 stale
      - series: 'defectd_alert{job="defectd",instance="a",disk="d1",rule="cylinder",severity="warning"}'
        values: _ 1 stale
      - series: 'defectd_alert{job="defectd",instance="a",disk="d1",rule="growth",severity="warning"}'
        values: _ 1 stale
      - series: 'defectd_alert{job="defectd",instance="a",disk="d1",rule="pending",severity="warning"}'
        values: _ 1 stale
      - series: 'defectd_alert{job="defectd",instance="a",disk="d1",rule="total",severity="warning"}'
        values: _ 1 stale
      - series: 'defectd_alert_head{job="defectd",instance="a",disk="d1",rule="head",head="0"}'
        values: 1x60
      - series: 'defectd_alert_head{job="defectd",instance="a",disk="d1",rule="cylinder",head="4"}'
        values: 1x60
      - series: 'defectd_alert_head{job="defectd",instance="a",disk="d1",rule="pending",head="2"}'
        values: 1x60
      - series: 'defectd_growth_per_day{job="defectd",instance="a",disk="d1",window="30d"}'
        values: 0.4x60
      - series: 'defectd_growth_per_day{job="defectd",instance="a",disk="d1",window="1d"}'
        values: 9x60
      - {series: 'defectd_pending_defects{job="defectd",instance="a",disk="d1"}', values: 3x60}
      - {series: 'defectd_grown_defects{job="defectd",instance="a",disk="d1"}', values: 52x60}
    alert_rule_test:
      - eval_time: 1m
        alertname: DefectdDriveFailing
        exp_alerts:
          - exp_labels:
              <<: &disk {job: defectd, instance: a, disk: d1, serial: S1, slot: "7"}
              rule: drive
              severity: critical
            exp_annotations:
              summary: "a slot 7, serial S1: the drive predicts its own failure or has no spares left"
              description: Replace the disk now.
      - eval_time: 1m
        alertname: DefectdHeadFailing
        exp_alerts:
          - exp_labels: {<<: *disk, rule: head, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: new flaws are gathering on head 0"
              description: "A head or its surface is failing: plan to replace the disk."
      - eval_time: 1m
        alertname: DefectdDamageSpreading
        exp_alerts:
          - exp_labels: {<<: *disk, rule: cylinder, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: damage is spreading in a narrow run of cylinders on head 4"
              description: Plan to replace the disk.
      - eval_time: 1m
        alertname: DefectdDefectsGrowing
        exp_alerts:
          - exp_labels: {<<: *disk, rule: growth, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: the defect list is growing (12 new in 30 days)"
              description: Check the disk's redundancy and have a spare ready.
      - eval_time: 1m
        alertname: DefectdBlocksPending
        exp_alerts:
          - exp_labels: {<<: *disk, rule: pending, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: unreadable blocks (3) on head 2"
              description: Scrub the array, or restore those blocks, so that they are rewritten.
      - eval_time: 1m
        alertname: DefectdManyDefects
        exp_alerts:
          - exp_labels: {<<: *disk, rule: total, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: many grown defects (52)"
              description: Have a spare ready. If the list is steady, run defectctl ack d1
      - {eval_time: 2m, alertname: DefectdDriveFailing, exp_alerts: []}
      - {eval_time: 2m, alertname: DefectdHeadFailing, exp_alerts: []}
      - {eval_time: 2m, alertname: DefectdDamageSpreading, exp_alerts: []}
      - {eval_time: 2m, alertname: DefectdDefectsGrowing, exp_alerts: []}
      - {eval_time: 2m, alertname: DefectdBlocksPending, exp_alerts: []}
      - {eval_time: 2m, alertname: DefectdManyDefects, exp_alerts: []}

  - name: a critical verdict says to replace the disk
    interval: 1m
    input_series:
      - *info
      - series: 'defectd_alert{job="defectd",instance="a",disk="d1",rule="total",severity="critical"}'
        values: 1x60
      - series: 'defectd_alert{job="defectd",instance="a",disk="d1",rule="growth",severity="critical"}'
        values: 1x60
      - {series: 'defectd_grown_defects{job="defectd",instance="a",disk="d1"}', values: 2000000x60}
    alert_rule_test:
      - eval_time: 1m
        alertname: DefectdManyDefects
        exp_alerts:
          - exp_labels: {<<: *disk, rule: total, severity: critical}
            exp_annotations:
              summary: "a slot 7, serial S1: many grown defects (2000000)"
              description: Replace the disk now.
      - eval_time: 1m
        alertname: DefectdDefectsGrowing
        exp_alerts:
          - exp_labels: {<<: *disk, rule: growth, severity: critical}
            exp_annotations:
              summary: "a slot 7, serial S1: the defect list is growing"
              description: Replace the disk now.

  - name: no slot, serial or head
    interval: 1m
    input_series:
      - series: 'defectd_disk_info{job="defectd",instance="a",disk="d1",device="sda"}'
        values: 1x60
      - series: 'defectd_alert{job="defectd",instance="a",disk="d1",rule="cylinder",severity="warning"}'
        values: 1x60
    alert_rule_test:
      - eval_time: 1m
        alertname: DefectdDamageSpreading
        exp_alerts:
          - exp_labels: {job: defectd, instance: a, disk: d1, rule: cylinder, severity: warning}
            exp_annotations:
              summary: "a, disk d1: damage is spreading in a narrow run of cylinders"
              description: Plan to replace the disk.

  - name: an acknowledgement quiets one rule until it lapses
    interval: 1m
    input_series:
      - *info
      - series: 'defectd_alert{job="defectd",instance="a",disk="d1",rule="total",severity="warning"}'
        values: 1x60
      - series: 'defectd_alert{job="defectd",instance="a",disk="d1",rule="head",severity="warning"}'
        values: 1x60
      - series: 'defectd_alert_head{job="defectd",instance="a",disk="d1",rule="head",head="2"}'
        values: 1x60
      - series: 'defectd_alert_acknowledged{job="defectd",instance="a",disk="d1",rule="total",severity="warning"}'
        values: _ 1 1 stale
    alert_rule_test:
      - {eval_time: 1m, alertname: DefectdManyDefects, exp_alerts: []}
      - eval_time: 1m
        alertname: DefectdHeadFailing
        exp_alerts:
          - exp_labels: {<<: *disk, rule: head, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: new flaws are gathering on head 2"
              description: "A head or its surface is failing: plan to replace the disk."
      - eval_time: 3m
        alertname: DefectdManyDefects
        exp_alerts:
          - exp_labels: {<<: *disk, rule: total, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: many grown defects"
              description: Have a spare ready. If the list is steady, run defectctl ack d1

  - name: a missing disk fires that alert and no other
    interval: 1m
    input_series:
      - *info
      - series: 'defectd_alert{job="defectd",instance="a",disk="d1",rule="total",severity="warning"}'
        values: 1x60
      - series: 'defectd_disk_state{job="defectd",instance="a",disk="d1",state="missing"}'
        values: 1x60
      - series: 'defectd_last_success_timestamp_seconds{job="defectd",instance="a",disk="d1"}'
        values: 0x60
      - {series: 'defectd_poll_period_seconds{job="defectd",instance="a",disk="d1"}', values: 60x60}
    alert_rule_test:
      - {eval_time: 4m, alertname: DefectdDiskMissing, exp_alerts: []}
      - eval_time: 30m
        alertname: DefectdDiskMissing
        exp_alerts:
          - exp_labels: {<<: *disk, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: the disk is gone"
              description: If it was taken out on purpose, run defectctl forget d1
      - {eval_time: 30m, alertname: DefectdManyDefects, exp_alerts: []}
      - {eval_time: 30m, alertname: DefectdDiskStale, exp_alerts: []}
      - {eval_time: 30m, alertname: DefectdDiskUnreadable, exp_alerts: []}

  - name: each of two hosts speaks for itself about one disk
    interval: 1m
    input_series:
      - *info
      - series: 'defectd_disk_info{job="defectd",instance="b",disk="d1",device="sdq",serial="S1",slot="7"}'
        values: 1x60
      - series: 'defectd_alert{job="defectd",instance="a",disk="d1",rule="total",severity="warning"}'
        values: 1x60
      - series: 'defectd_alert{job="defectd",instance="b",disk="d1",rule="total",severity="warning"}'
        values: 1x60
      - {series: 'defectd_grown_defects{job="defectd",instance="a",disk="d1"}', values: 52x60}
      - {series: 'defectd_grown_defects{job="defectd",instance="b",disk="d1"}', values: 53x60}
      - series: 'defectd_disk_state{job="defectd",instance="a",disk="d1",state="missing"}'
        values: _x10 1x50
      - series: 'defectd_disk_state{job="defectd",instance="b",disk="d1",state="ok"}'
        values: 1x60
    alert_rule_test:
      - eval_time: 1m
        alertname: DefectdManyDefects
        exp_alerts:
          - exp_labels: {<<: *disk, rule: total, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: many grown defects (52)"
              description: Have a spare ready. If the list is steady, run defectctl ack d1
          - exp_labels: {job: defectd, instance: b, disk: d1, serial: S1, slot: "7", rule: total, severity: warning}
            exp_annotations:
              summary: "b slot 7, serial S1: many grown defects (53)"
              description: Have a spare ready. If the list is steady, run defectctl ack d1
      - eval_time: 20m
        alertname: DefectdManyDefects
        exp_alerts:
          - exp_labels: {job: defectd, instance: b, disk: d1, serial: S1, slot: "7", rule: total, severity: warning}
            exp_annotations:
              summary: "b slot 7, serial S1: many grown defects (53)"
              description: Have a spare ready. If the list is steady, run defectctl ack d1
      - eval_time: 20m
        alertname: DefectdDiskMissing
        exp_alerts:
          - exp_labels: {<<: *disk, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: the disk is gone"
              description: If it was taken out on purpose, run defectctl forget d1

  - name: neither a new device name, overlapping the old, nor a new state restarts an alert
    interval: 1m
    input_series:
      - series: 'defectd_disk_info{job="defectd",instance="a",disk="d1",device="sda",serial="S1",slot="7"}'
        values: 1x10
      - series: 'defectd_disk_info{job="defectd",instance="a",disk="d1",device="sdb",serial="S1",slot="7"}'
        values: _x11 1x50
      - series: 'defectd_alert{job="defectd",instance="a",disk="d1",rule="total",severity="warning"}'
        values: 1x60
      - series: 'defectd_disk_state{job="defectd",instance="a",disk="d1",state="error"}'
        values: 1x7 stale
      - series: 'defectd_disk_state{job="defectd",instance="a",disk="d1",state="stuck"}'
        values: _x8 1x7 stale
      - series: 'defectd_disk_state{job="defectd",instance="a",disk="d1",state="denied"}'
        values: _x16 1x40
    alert_rule_test:
      - eval_time: 12m
        alertname: DefectdManyDefects
        exp_alerts:
          - exp_labels: {<<: *disk, rule: total, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: many grown defects"
              description: Have a spare ready. If the list is steady, run defectctl ack d1
      - {eval_time: 19m, alertname: DefectdDiskUnreadable, exp_alerts: []}
      - eval_time: 20m
        alertname: DefectdDiskUnreadable
        exp_alerts:
          - exp_labels: {<<: *disk, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: the defect list cannot be read (denied)"
              description: New defects would go unseen. For the cause, run journalctl DEFECTD_DISK=d1

  - name: one failed poll passes
    interval: 1m
    input_series:
      - *info
      - series: 'defectd_disk_state{job="defectd",instance="a",disk="d1",state="error"}'
        values: 1x15 stale
      - series: 'defectd_disk_state{job="defectd",instance="a",disk="d1",state="ok"}'
        values: _x16 1x40
    alert_rule_test:
      - {eval_time: 15m, alertname: DefectdDiskUnreadable, exp_alerts: []}
      - {eval_time: 21m, alertname: DefectdDiskUnreadable, exp_alerts: []}
      - {eval_time: 40m, alertname: DefectdDiskUnreadable, exp_alerts: []}

  - name: a disk that is ok is stale after three periods and five minutes
    interval: 1m
    input_series:
      - *info
      - series: 'defectd_disk_state{job="defectd",instance="a",disk="d1",state="ok"}'
        values: 1x60
      - series: 'defectd_last_success_timestamp_seconds{job="defectd",instance="a",disk="d1"}'
        values: 0x60
      - series: 'defectd_poll_period_seconds{job="defectd",instance="a",disk="d1"}'
        values: 900x60
    alert_rule_test:
      - {eval_time: 55m, alertname: DefectdDiskStale, exp_alerts: []}
      - eval_time: 56m
        alertname: DefectdDiskStale
        exp_alerts:
          - exp_labels: {<<: *disk, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: not read for 56m 0s"
              description: The disk is awake and reports no error. Check the host's clock, and run defectctl poll d1

  - name: a disk that is busy is stale after three periods and five minutes
    interval: 1m
    input_series:
      - *info
      - series: 'defectd_disk_state{job="defectd",instance="a",disk="d1",state="busy"}'
        values: 1x60
      - series: 'defectd_last_success_timestamp_seconds{job="defectd",instance="a",disk="d1"}'
        values: 0x60
      - series: 'defectd_poll_period_seconds{job="defectd",instance="a",disk="d1"}'
        values: 900x60
    alert_rule_test:
      - {eval_time: 55m, alertname: DefectdDiskStale, exp_alerts: []}
      - eval_time: 56m
        alertname: DefectdDiskStale
        exp_alerts:
          - exp_labels: {<<: *disk, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: not read for 56m 0s"
              description: The disk is awake and reports no error. Check the host's clock, and run defectctl poll d1

  - name: a resting disk is not stale
    interval: 1m
    input_series:
      - *info
      - series: 'defectd_disk_state{job="defectd",instance="a",disk="d1",state="ok"}'
        values: 1x60
      - series: 'defectd_last_success_timestamp_seconds{job="defectd",instance="a",disk="d1"}'
        values: 0x60
      - series: 'defectd_poll_period_seconds{job="defectd",instance="a",disk="d1"}'
        values: 8100x60
    alert_rule_test:
      - {eval_time: 60m, alertname: DefectdDiskStale, exp_alerts: []}

  - name: a disk in standby is neither stale nor unreadable
    interval: 1m
    input_series:
      - *info
      - series: 'defectd_disk_state{job="defectd",instance="a",disk="d1",state="standby"}'
        values: 1x60
      - series: 'defectd_last_success_timestamp_seconds{job="defectd",instance="a",disk="d1"}'
        values: 0x60
      - series: 'defectd_poll_period_seconds{job="defectd",instance="a",disk="d1"}'
        values: 900x60
    alert_rule_test:
      - {eval_time: 60m, alertname: DefectdDiskStale, exp_alerts: []}
      - {eval_time: 60m, alertname: DefectdDiskUnreadable, exp_alerts: []}

  - name: an unsupported disk is neither stale nor unreadable
    interval: 1m
    input_series:
      - *info
      - series: 'defectd_disk_state{job="defectd",instance="a",disk="d1",state="unsupported"}'
        values: 1x60
      - series: 'defectd_last_success_timestamp_seconds{job="defectd",instance="a",disk="d1"}'
        values: 0x60
      - series: 'defectd_poll_period_seconds{job="defectd",instance="a",disk="d1"}'
        values: 900x60
    alert_rule_test:
      - {eval_time: 60m, alertname: DefectdDiskStale, exp_alerts: []}
      - {eval_time: 60m, alertname: DefectdDiskUnreadable, exp_alerts: []}

  - name: state that cannot be saved
    interval: 1m
    input_series:
      - *info
      - {series: 'defectd_state_saved{job="defectd",instance="a",disk="d1"}', values: 1x9 0x20}
    alert_rule_test:
      - {eval_time: 9m, alertname: DefectdStateNotSaved, exp_alerts: []}
      - eval_time: 15m
        alertname: DefectdStateNotSaved
        exp_alerts:
          - exp_labels: {<<: *disk, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: its history cannot be saved"
              description: A restart would lose when its latest defects appeared. For the cause, run journalctl -u defectd

  - name: verdicts stand while defectd is down, and only so long
    interval: 1m
    input_series:
      - series: 'defectd_disk_info{job="defectd",instance="a",disk="d1",device="sda",serial="S1",slot="7"}'
        values: 1 1 stale _x17 1x9
      - series: 'defectd_alert{job="defectd",instance="a",disk="d1",rule="total",severity="warning"}'
        values: 1 1 stale
      - {series: 'up{job="defectd",instance="a"}', values: 1 1 0x17 1x9}
      - {series: 'up{job="node",instance="c"}', values: 0x60}
    alert_rule_test:
      - {eval_time: 6m, alertname: DefectdDown, exp_alerts: []}
      - eval_time: 19m
        alertname: DefectdDown
        exp_alerts:
          - exp_labels: {job: defectd, instance: a, severity: warning}
            exp_annotations:
              summary: "a: defectd does not answer"
              description: Nothing is heard of that host's disks. Run systemctl status defectd
      - eval_time: 19m
        alertname: DefectdManyDefects
        exp_alerts:
          - exp_labels: {<<: *disk, rule: total, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: many grown defects"
              description: Have a spare ready. If the list is steady, run defectctl ack d1
      - {eval_time: 19m, alertname: DefectdNotScraped, exp_alerts: []}
      - {eval_time: 20m, alertname: DefectdDown, exp_alerts: []}
      - {eval_time: 20m, alertname: DefectdManyDefects, exp_alerts: []}

  - name: a job by another name
    interval: 1m
    input_series:
      - {series: 'up{job="disks",instance="a"}', values: 1x60}
    alert_rule_test:
      - eval_time: 5m
        alertname: DefectdNotScraped
        exp_alerts:
          - exp_labels: {job: defectd, severity: warning}
            exp_annotations:
              summary: "Prometheus has no target in a job named defectd"
              description: Add one, or change the job's name in DefectdDown and DefectdNotScraped.

# For promtool test rules.
rule_files: [../../contrib/prometheus/defectd.rules.yml]
group_eval_order: [defectd-verdicts, defectd-watch, defectd-dashboards]

tests:
  - name: a disk that its array needs is not to be pulled
    interval: 1m
    input_series:
      - {series: 'defectd_disk_info{job="defectd",instance="a",disk="d1"}', values: 1x9}
      - {series: 'defectd_alert{job="defectd",instance="a",disk="d1",rule="growth",severity="critical"}', values: 1x9}
      - {series: 'defectd_disk_safe_to_pull{job="defectd",instance="a",disk="d1"}', values: 1 1 0}
    alert_rule_test:
      - eval_time: 1m
        alertname: DefectdDefectsGrowing
        exp_alerts:
          - exp_labels: &needed {job: defectd, instance: a, disk: d1, rule: growth, severity: critical}
            exp_annotations:
              summary: "a, disk d1: the defect list is growing"
              description: Replace the disk now.
      - eval_time: 2m
        alertname: DefectdDefectsGrowing
        exp_alerts:
          - exp_labels: *needed
            exp_annotations:
              summary: "a, disk d1: the defect list is growing"
              description: "Replace the disk now. It is not safe to pull yet: see defectctl show d1"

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
              summary: "a slot 7, serial S1: head 0 failing"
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
              summary: "a slot 7, serial S1: unreadable blocks (3), most or all on head 2"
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
              summary: "a slot 7, serial S1: head 2 failing"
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
      - series: 'defectd_disk_status{job="defectd",instance="a",disk="d1",status="missing"}'
        values: 1x60
      - series: 'defectd_disk_health{job="defectd",instance="a",disk="d1"}'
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
      - series: 'defectd_disk_status{job="defectd",instance="a",disk="d1",status="missing"}'
        values: _x10 1x50
      - series: 'defectd_disk_status{job="defectd",instance="b",disk="d1",status="warning"}'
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
      - series: 'defectd_disk_status{job="defectd",instance="a",disk="d1",status="warning"}'
        values: 1x60
      - series: 'defectd_disk_watch_status{job="defectd",instance="a",disk="d1",status="unreadable"}'
        values: 1x60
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
      - series: 'defectd_disk_status{job="defectd",instance="a",disk="d1",status="unreadable"}'
        values: 1x15 stale
      - series: 'defectd_disk_status{job="defectd",instance="a",disk="d1",status="fine"}'
        values: _x16 1x40
    alert_rule_test:
      - {eval_time: 15m, alertname: DefectdDiskUnreadable, exp_alerts: []}
      - {eval_time: 21m, alertname: DefectdDiskUnreadable, exp_alerts: []}
      - {eval_time: 40m, alertname: DefectdDiskUnreadable, exp_alerts: []}

  - name: the drive's other evidence
    interval: 1m
    input_series:
      - *info
      - series: 'defectd_alert{job="defectd",instance="a",disk="d1",rule="errors",severity="warning"}'
        values: _ 1 1 stale
      - series: 'defectd_alert{job="defectd",instance="a",disk="d1",rule="self_test",severity="warning"}'
        values: _ 1 1 stale
      - series: 'defectd_alert{job="defectd",instance="a",disk="d1",rule="drive",severity="warning"}'
        values: _ 1 1 stale
      - series: 'defectd_uncorrected_errors_total{job="defectd",instance="a",disk="d1",operation="read"}'
        values: _ 54 stale
      - series: 'defectd_uncorrected_errors_total{job="defectd",instance="a",disk="d1",operation="write"}'
        values: _ 2 stale
    alert_rule_test:
      - eval_time: 1m
        alertname: DefectdUncorrectedErrors
        exp_alerts:
          - exp_labels: {<<: *disk, rule: errors, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: uncorrected errors (the drive counts 56)"
              description: Scrub the array; if the count goes on rising, replace the disk.
      - eval_time: 2m
        alertname: DefectdUncorrectedErrors
        exp_alerts:
          - exp_labels: {<<: *disk, rule: errors, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: uncorrected errors"
              description: Scrub the array; if the count goes on rising, replace the disk.
      - eval_time: 1m
        alertname: DefectdSelfTestFailed
        exp_alerts:
          - exp_labels: {<<: *disk, rule: self_test, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: a self-test failed"
              description: Scrub the array and run the test again; if it fails again, replace the disk.
      - eval_time: 1m
        alertname: DefectdDriveFailing
        exp_alerts:
          - exp_labels: {<<: *disk, rule: drive, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: the drive warns of its medium or a head"
              description: Run a long self-test, and have a spare ready.
      - {eval_time: 3m, alertname: DefectdUncorrectedErrors, exp_alerts: []}
      - {eval_time: 3m, alertname: DefectdSelfTestFailed, exp_alerts: []}
      - {eval_time: 3m, alertname: DefectdDriveFailing, exp_alerts: []}

  - name: nothing mends a disk without spares, also while defectd is down
    interval: 1m
    input_series:
      - *info
      - series: 'defectd_alert{job="defectd",instance="a",disk="d1",rule="drive",severity="warning"}'
        values: 1 1 stale
      - series: 'defectd_alert{job="defectd",instance="a",disk="d1",rule="head",severity="warning"}'
        values: 1 1 stale
      - series: 'defectd_alert{job="defectd",instance="a",disk="d1",rule="cylinder",severity="warning"}'
        values: 1 1 stale
      - series: 'defectd_alert{job="defectd",instance="a",disk="d1",rule="growth",severity="warning"}'
        values: 1 1 stale
      - series: 'defectd_alert{job="defectd",instance="a",disk="d1",rule="self_test",severity="warning"}'
        values: 1 1 stale
      - series: 'defectd_alert{job="defectd",instance="a",disk="d1",rule="pending",severity="warning"}'
        values: 1 1 stale
      - series: 'defectd_alert{job="defectd",instance="a",disk="d1",rule="errors",severity="warning"}'
        values: 1 1 stale
      - series: 'defectd_alert{job="defectd",instance="a",disk="d1",rule="total",severity="warning"}'
        values: 1 1 stale
      - series: 'defectd_spares_exhausted{job="defectd",instance="a",disk="d1"}'
        values: 1 1 stale
      - series: 'defectd_pending_defects{job="defectd",instance="a",disk="d1"}'
        values: 0 0 stale
      - series: 'defectd_growth_per_day{job="defectd",instance="a",disk="d1",window="30d"}'
        values: 0 0 stale
      - {series: 'up{job="defectd",instance="a"}', values: 1 1 0x58}
    alert_rule_test:
      - eval_time: 1m
        alertname: DefectdDriveFailing
        exp_alerts:
          - exp_labels: {<<: *disk, rule: drive, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: the drive warns of its medium or a head"
              description: Replace the disk now.
      - eval_time: 1m
        alertname: DefectdHeadFailing
        exp_alerts:
          - exp_labels: {<<: *disk, rule: head, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: a head failing"
              description: Replace the disk now.
      - eval_time: 1m
        alertname: DefectdDamageSpreading
        exp_alerts:
          - exp_labels: {<<: *disk, rule: cylinder, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: damage is spreading in a narrow run of cylinders"
              description: Replace the disk now.
      - eval_time: 1m
        alertname: DefectdDefectsGrowing
        exp_alerts:
          - exp_labels: {<<: *disk, rule: growth, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: the defect list is growing"
              description: Replace the disk now.
      - eval_time: 1m
        alertname: DefectdSelfTestFailed
        exp_alerts:
          - exp_labels: {<<: *disk, rule: self_test, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: a self-test failed"
              description: Replace the disk now.
      - eval_time: 1m
        alertname: DefectdBlocksPending
        exp_alerts:
          - exp_labels: {<<: *disk, rule: pending, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: unreadable blocks"
              description: Replace the disk now.
      - eval_time: 1m
        alertname: DefectdUncorrectedErrors
        exp_alerts:
          - exp_labels: {<<: *disk, rule: errors, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: uncorrected errors"
              description: Replace the disk now.
      - eval_time: 1m
        alertname: DefectdManyDefects
        exp_alerts:
          - exp_labels: {<<: *disk, rule: total, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: many grown defects"
              description: Replace the disk now.
      - eval_time: 30m
        alertname: DefectdBlocksPending
        exp_alerts:
          - exp_labels: {<<: *disk, rule: pending, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: unreadable blocks"
              description: Replace the disk now.

  - name: a critical disk that goes missing stays critical without a gap, until it is replaced
    interval: 1m
    input_series:
      - *info
      - series: 'defectd_alert{job="defectd",instance="a",disk="d1",rule="total",severity="critical"}'
        values: 1x29 stale
      - series: 'defectd_disk_health{job="defectd",instance="a",disk="d1"}'
        values: 2x29 0x30
      - series: 'defectd_disk_status{job="defectd",instance="a",disk="d1",status="critical"}'
        values: 1x9 stale
      - series: 'defectd_disk_status{job="defectd",instance="a",disk="d1",status="missing"}'
        values: _x10 1x19 stale
      - series: 'defectd_disk_status{job="defectd",instance="a",disk="d1",status="replaced"}'
        values: _x30 1x30
      - series: 'defectd_disk_state{job="defectd",instance="a",disk="d1",state="ok"}'
        values: 1x9 stale
      - series: 'defectd_disk_state{job="defectd",instance="a",disk="d1",state="missing"}'
        values: _x10 1x50
      - series: 'defectd_disk_rank{job="defectd",instance="a",disk="d1"}'
        values: 11000000000300x29 300x30
      - series: 'defectd_grown_defects{job="defectd",instance="a",disk="d1"}'
        values: 300x60
      - series: 'defectd_state_saved{job="defectd",instance="a",disk="d1"}'
        values: 1x29 0x30
      - series: 'defectd_last_success_timestamp_seconds{job="defectd",instance="a",disk="d1"}'
        values: 0x60
      - series: 'defectd_poll_period_seconds{job="defectd",instance="a",disk="d1"}'
        values: 60x60
    alert_rule_test:
      - eval_time: 9m
        alertname: DefectdManyDefects
        exp_alerts:
          - exp_labels: {<<: *disk, rule: total, severity: critical}
            exp_annotations:
              summary: "a slot 7, serial S1: many grown defects (300)"
              description: Replace the disk now.
      - {eval_time: 9m, alertname: DefectdDiskMissing, exp_alerts: []}
      - eval_time: 10m
        alertname: DefectdDiskMissing
        exp_alerts:
          - exp_labels: {<<: *disk, severity: critical}
            exp_annotations:
              summary: "a slot 7, serial S1: the disk is gone, and was failing"
              description: Check its array's redundancy. If it was taken out on purpose, run defectctl forget d1
      - {eval_time: 10m, alertname: DefectdManyDefects, exp_alerts: []}
      - eval_time: 29m
        alertname: DefectdDiskMissing
        exp_alerts:
          - exp_labels: {<<: *disk, severity: critical}
            exp_annotations:
              summary: "a slot 7, serial S1: the disk is gone, and was failing"
              description: Check its array's redundancy. If it was taken out on purpose, run defectctl forget d1
      - {eval_time: 30m, alertname: DefectdDiskMissing, exp_alerts: []}
    promql_expr_test:
      - expr: sum by (disk) (disk:defectd_trouble:rank)
        eval_time: 29m
        exp_samples:
          - {labels: '{disk="d1"}', value: 11000000000300}
      - expr: sum by (state) (disk:defectd_unread:seconds)
        eval_time: 29m
        exp_samples:
          - {labels: '{state="missing"}', value: 1740}
      - expr: ALERTS{disk="d1"}
        eval_time: 60m
        exp_samples: []
      - expr: sum by (disk) (disk:defectd_trouble:rank)
        eval_time: 60m
        exp_samples: []
      - expr: sum by (state) (disk:defectd_unread:seconds)
        eval_time: 60m
        exp_samples: []

  - name: a missing critical disk stands while defectd is down, and only so long
    interval: 1m
    input_series:
      - series: 'defectd_disk_info{job="defectd",instance="a",disk="d1",device="sda",serial="S1",slot="7"}'
        values: 1 1 stale
      - series: 'defectd_disk_status{job="defectd",instance="a",disk="d1",status="missing"}'
        values: 1 1 stale
      - series: 'defectd_disk_health{job="defectd",instance="a",disk="d1"}'
        values: 2 2 stale
      - {series: 'up{job="defectd",instance="a"}', values: 1 1 0x17 1x9}
    alert_rule_test:
      - eval_time: 19m
        alertname: DefectdDiskMissing
        exp_alerts:
          - exp_labels: {<<: *disk, severity: critical}
            exp_annotations:
              summary: "a slot 7, serial S1: the disk is gone, and was failing"
              description: Check its array's redundancy. If it was taken out on purpose, run defectctl forget d1
      - {eval_time: 20m, alertname: DefectdDiskMissing, exp_alerts: []}

  - name: a warning does not hide that the disk is unreadable
    interval: 1m
    input_series:
      - *info
      - series: 'defectd_alert{job="defectd",instance="a",disk="d1",rule="errors",severity="warning"}'
        values: 1x60
      - series: 'defectd_disk_status{job="defectd",instance="a",disk="d1",status="warning"}'
        values: 1x60
      - series: 'defectd_disk_watch_status{job="defectd",instance="a",disk="d1",status="unreadable"}'
        values: _x10 1x50
      - series: 'defectd_disk_state{job="defectd",instance="a",disk="d1",state="standby"}'
        values: 1x60
    alert_rule_test:
      - {eval_time: 29m, alertname: DefectdDiskUnreadable, exp_alerts: []}
      - eval_time: 30m
        alertname: DefectdDiskUnreadable
        exp_alerts:
          - exp_labels: {<<: *disk, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: the defect list cannot be read"
              description: New defects would go unseen. For the cause, run journalctl DEFECTD_DISK=d1

  - name: a disk is stale when defectd says so, behind a warning too
    interval: 1m
    input_series:
      - *info
      - series: 'defectd_disk_state{job="defectd",instance="a",disk="d1",state="ok"}'
        values: 1x60
      - series: 'defectd_disk_status{job="defectd",instance="a",disk="d1",status="fine"}'
        values: 1x29 stale
      - series: 'defectd_disk_status{job="defectd",instance="a",disk="d1",status="stale"}'
        values: _x30 1x9 stale
      - series: 'defectd_disk_status{job="defectd",instance="a",disk="d1",status="warning"}'
        values: _x40 1x20
      - series: 'defectd_disk_watch_status{job="defectd",instance="a",disk="d1",status="stale"}'
        values: _x40 1x20
      - series: 'defectd_last_success_timestamp_seconds{job="defectd",instance="a",disk="d1"}'
        values: 0x49 stale
      - series: 'defectd_poll_period_seconds{job="defectd",instance="a",disk="d1"}'
        values: 60x60
    alert_rule_test:
      - {eval_time: 34m, alertname: DefectdDiskStale, exp_alerts: []}
      - eval_time: 35m
        alertname: DefectdDiskStale
        exp_alerts:
          - exp_labels: {<<: *disk, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: not read for 35m 0s"
              description: >-
                The disk reports no error, but has not been read in full. While it is awake, run
                defectctl poll d1
      - eval_time: 41m
        alertname: DefectdDiskStale
        exp_alerts:
          - exp_labels: {<<: *disk, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: not read for 41m 0s"
              description: >-
                The disk reports no error, but has not been read in full. While it is awake, run
                defectctl poll d1
      - eval_time: 55m
        alertname: DefectdDiskStale
        exp_alerts:
          - exp_labels: {<<: *disk, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: not read lately"
              description: >-
                The disk reports no error, but has not been read in full. While it is awake, run
                defectctl poll d1
    promql_expr_test:
      - expr: sum by (state) (disk:defectd_unread:seconds)
        eval_time: 29m
        exp_samples: []
      - expr: sum by (state) (disk:defectd_unread:seconds)
        eval_time: 35m
        exp_samples:
          - {labels: '{state="stale"}', value: 2100}
      - expr: sum by (state) (disk:defectd_unread:seconds)
        eval_time: 41m
        exp_samples:
          - {labels: '{state="stale"}', value: 2460}

  - name: a busy disk fires nothing, however long it is unread
    interval: 1m
    input_series:
      - *info
      - series: 'defectd_disk_state{job="defectd",instance="a",disk="d1",state="busy"}'
        values: 1x60
      - series: 'defectd_disk_status{job="defectd",instance="a",disk="d1",status="busy"}'
        values: 1x60
      - series: 'defectd_disk_activity{job="defectd",instance="a",disk="d1",activity="format"}'
        values: 1x60
      - series: 'defectd_last_success_timestamp_seconds{job="defectd",instance="a",disk="d1"}'
        values: 0x60
      - series: 'defectd_poll_period_seconds{job="defectd",instance="a",disk="d1"}'
        values: 60x60
    alert_rule_test:
      - {eval_time: 60m, alertname: DefectdDiskStale, exp_alerts: []}
      - {eval_time: 60m, alertname: DefectdDiskUnreadable, exp_alerts: []}
    promql_expr_test:
      - expr: ALERTS{disk="d1"}
        eval_time: 60m
        exp_samples: []

  - name: a parked disk fires nothing, however long it is unread
    interval: 1m
    input_series:
      - *info
      - series: 'defectd_disk_state{job="defectd",instance="a",disk="d1",state="ok"}'
        values: 1x60
      - series: 'defectd_disk_status{job="defectd",instance="a",disk="d1",status="fine"}'
        values: 1x60
      - series: 'defectd_disk_activity{job="defectd",instance="a",disk="d1",activity="parked"}'
        values: 1x60
      - series: 'defectd_last_success_timestamp_seconds{job="defectd",instance="a",disk="d1"}'
        values: 0x60
      - series: 'defectd_poll_period_seconds{job="defectd",instance="a",disk="d1"}'
        values: 60x60
    alert_rule_test:
      - {eval_time: 60m, alertname: DefectdDiskStale, exp_alerts: []}
      - {eval_time: 60m, alertname: DefectdDiskUnreadable, exp_alerts: []}
    promql_expr_test:
      - expr: ALERTS{disk="d1"}
        eval_time: 60m
        exp_samples: []

  - name: a disk in standby fires nothing, however long it is unread
    interval: 1m
    input_series:
      - *info
      - series: 'defectd_disk_state{job="defectd",instance="a",disk="d1",state="standby"}'
        values: 1x60
      - series: 'defectd_disk_status{job="defectd",instance="a",disk="d1",status="fine"}'
        values: 1x60
      - series: 'defectd_last_success_timestamp_seconds{job="defectd",instance="a",disk="d1"}'
        values: 0x60
      - series: 'defectd_poll_period_seconds{job="defectd",instance="a",disk="d1"}'
        values: 60x60
    alert_rule_test:
      - {eval_time: 60m, alertname: DefectdDiskStale, exp_alerts: []}
      - {eval_time: 60m, alertname: DefectdDiskUnreadable, exp_alerts: []}
    promql_expr_test:
      - expr: ALERTS{disk="d1"}
        eval_time: 60m
        exp_samples: []

  - name: a disk with no list fires nothing, however long it is unread
    interval: 1m
    input_series:
      - *info
      - series: 'defectd_disk_state{job="defectd",instance="a",disk="d1",state="unsupported"}'
        values: 1x60
      - series: 'defectd_disk_status{job="defectd",instance="a",disk="d1",status="no list"}'
        values: 1x60
      - series: 'defectd_last_success_timestamp_seconds{job="defectd",instance="a",disk="d1"}'
        values: 0x60
      - series: 'defectd_poll_period_seconds{job="defectd",instance="a",disk="d1"}'
        values: 60x60
    alert_rule_test:
      - {eval_time: 60m, alertname: DefectdDiskStale, exp_alerts: []}
      - {eval_time: 60m, alertname: DefectdDiskUnreadable, exp_alerts: []}
    promql_expr_test:
      - expr: ALERTS{disk="d1"}
        eval_time: 60m
        exp_samples: []

  - name: a worse status does not hide that state cannot be saved
    interval: 1m
    input_series:
      - *info
      - series: 'defectd_disk_status{job="defectd",instance="a",disk="d1",status="critical"}'
        values: 1x60
      - series: 'defectd_disk_watch_status{job="defectd",instance="a",disk="d1",status="unreadable"}'
        values: 1x60
      - series: 'defectd_state_saved{job="defectd",instance="a",disk="d1"}'
        values: 0x60
    alert_rule_test:
      - eval_time: 5m
        alertname: DefectdStateNotSaved
        exp_alerts:
          - exp_labels: {<<: *disk, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: its history cannot be saved"
              description: A restart would lose when its latest defects appeared. For the cause, run journalctl -u defectd

  - name: the rank is defectd's, for disks with an alert and present ones with a defect
    interval: 1m
    input_series:
      - *info
      - series: 'defectd_disk_status{job="defectd",instance="a",disk="d1",status="fine"}'
        values: 1x60
      - series: 'defectd_disk_rank{job="defectd",instance="a",disk="d1"}'
        values: 2000000000000x9
      - series: 'defectd_grown_defects{job="defectd",instance="a",disk="d1"}'
        values: 0x9
      - series: 'defectd_disk_status{job="defectd",instance="a",disk="d2",status="fine"}'
        values: 1x60
      - series: 'defectd_disk_rank{job="defectd",instance="a",disk="d2"}'
        values: 2000000000003x9
      - series: 'defectd_grown_defects{job="defectd",instance="a",disk="d2"}'
        values: 3x9
      - series: 'defectd_disk_status{job="defectd",instance="a",disk="d3",status="warning"}'
        values: 1x60
      - series: 'defectd_disk_rank{job="defectd",instance="a",disk="d3"}'
        values: 10000000000000x9
      - series: 'defectd_grown_defects{job="defectd",instance="a",disk="d3"}'
        values: 0x9
      - series: 'defectd_disk_status{job="defectd",instance="a",disk="d4",status="missing"}'
        values: 1x60
      - series: 'defectd_disk_rank{job="defectd",instance="a",disk="d4"}'
        values: 8000000000003x9
      - series: 'defectd_grown_defects{job="defectd",instance="a",disk="d4"}'
        values: 3x9
      - series: 'defectd_alert{job="defectd",instance="a",disk="d3",rule="errors",severity="warning"}'
        values: 1x60
    promql_expr_test:
      - expr: sum by (disk) (disk:defectd_trouble:rank)
        eval_time: 1m
        exp_samples:
          - {labels: '{disk="d2"}', value: 2000000000003}
          - {labels: '{disk="d3"}', value: 10000000000000}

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

  - name: several heads make one alert, which names each once
    interval: 1m
    input_series:
      - {series: 'defectd_disk_info{job="defectd",instance="a",disk="d1",serial="S1",slot="7"}', values: 1x5}
      - {series: 'defectd_alert{job="defectd",instance="a",disk="d1",rule="head",severity="warning"}', values: 1x5}
      - {series: 'defectd_alert_head{job="defectd",instance="a",disk="d1",rule="head",head="5"}', values: 1x5}
      - {series: 'defectd_alert_head{job="defectd",instance="a",disk="d1",rule="total",head="7"}', values: 1x5}
      - {series: 'defectd_head_failing{job="defectd",instance="a",disk="d1",head="5"}', values: 1x5}
      - {series: 'defectd_head_failing{job="defectd",instance="a",disk="d1",head="2"}', values: 1x5}
    alert_rule_test:
      - eval_time: 1m
        alertname: DefectdHeadFailing
        exp_alerts:
          - exp_labels: {<<: *disk, rule: head, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: head 2 and head 5 failing"
              description: "A head or its surface is failing: plan to replace the disk."

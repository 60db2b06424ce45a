# Cases for "promtool test rules". A case that has no defectd_disk_verdict_info series tests the
# rules against an older defectd, which does not export that metric.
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
              description: &ask For advice, run `defectctl show d1`.
              page: http://a/disks/d1
      - eval_time: 2m
        alertname: DefectdDefectsGrowing
        exp_alerts:
          - exp_labels: *needed
            exp_annotations:
              summary: "a, disk d1: the defect list is growing"
              description: It is not safe to pull yet. For advice, run `defectctl show d1`.
              page: http://a/disks/d1

  - name: each rule of defectd has its own alert, which ends when the rule does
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
              description: *ask
              page: http://a/disks/d1
      - eval_time: 1m
        alertname: DefectdHeadFailing
        exp_alerts:
          - exp_labels: {<<: *disk, rule: head, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: head 0 failing"
              description: *ask
              page: http://a/disks/d1
      - eval_time: 1m
        alertname: DefectdDamageSpreading
        exp_alerts:
          - exp_labels: {<<: *disk, rule: cylinder, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: damage is spreading in a narrow run of cylinders on head 4"
              description: *ask
              page: http://a/disks/d1
      - eval_time: 1m
        alertname: DefectdDefectsGrowing
        exp_alerts:
          - exp_labels: {<<: *disk, rule: growth, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: the defect list is growing (12 new in 30 days)"
              description: *ask
              page: http://a/disks/d1
      - eval_time: 1m
        alertname: DefectdBlocksPending
        exp_alerts:
          - exp_labels: {<<: *disk, rule: pending, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: unreadable blocks (3), most or all on head 2"
              description: *ask
              page: http://a/disks/d1
      - eval_time: 1m
        alertname: DefectdManyDefects
        exp_alerts:
          - exp_labels: {<<: *disk, rule: total, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: many grown defects (52)"
              description: *ask
              page: http://a/disks/d1
      - {eval_time: 2m, alertname: DefectdDriveFailing, exp_alerts: []}
      - {eval_time: 2m, alertname: DefectdHeadFailing, exp_alerts: []}
      - {eval_time: 2m, alertname: DefectdDamageSpreading, exp_alerts: []}
      - {eval_time: 2m, alertname: DefectdDefectsGrowing, exp_alerts: []}
      - {eval_time: 2m, alertname: DefectdBlocksPending, exp_alerts: []}
      - {eval_time: 2m, alertname: DefectdManyDefects, exp_alerts: []}

  - name: a critical alert keeps its severity, and a large count its digits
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
              description: *ask
              page: http://a/disks/d1
      - eval_time: 1m
        alertname: DefectdDefectsGrowing
        exp_alerts:
          - exp_labels: {<<: *disk, rule: growth, severity: critical}
            exp_annotations:
              summary: "a slot 7, serial S1: the defect list is growing"
              description: *ask
              page: http://a/disks/d1

  - name: the summary copes with a disk that has no slot, serial or head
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
              description: *ask
              page: http://a/disks/d1

  - name: an acknowledgement silences one rule until defectd withdraws it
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
              description: *ask
              page: http://a/disks/d1
      - eval_time: 3m
        alertname: DefectdManyDefects
        exp_alerts:
          - exp_labels: {<<: *disk, rule: total, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: many grown defects"
              description: *ask
              page: http://a/disks/d1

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
              description: *ask
              page: http://a/disks/d1
      - {eval_time: 30m, alertname: DefectdManyDefects, exp_alerts: []}
      - {eval_time: 30m, alertname: DefectdDiskStale, exp_alerts: []}
      - {eval_time: 30m, alertname: DefectdDiskUnreadable, exp_alerts: []}

  - name: two hosts that see the same disk each have their own alerts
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
              description: *ask
              page: http://a/disks/d1
          - exp_labels: {job: defectd, instance: b, disk: d1, serial: S1, slot: "7", rule: total, severity: warning}
            exp_annotations:
              summary: "b slot 7, serial S1: many grown defects (53)"
              description: *ask
              page: http://b/disks/d1
      - eval_time: 20m
        alertname: DefectdManyDefects
        exp_alerts:
          - exp_labels: {job: defectd, instance: b, disk: d1, serial: S1, slot: "7", rule: total, severity: warning}
            exp_annotations:
              summary: "b slot 7, serial S1: many grown defects (53)"
              description: *ask
              page: http://b/disks/d1
      - eval_time: 20m
        alertname: DefectdDiskMissing
        exp_alerts:
          - exp_labels: {<<: *disk, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: the disk is gone"
              description: *ask
              page: http://a/disks/d1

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
              description: *ask
              page: http://a/disks/d1
      - {eval_time: 19m, alertname: DefectdDiskUnreadable, exp_alerts: []}
      - eval_time: 20m
        alertname: DefectdDiskUnreadable
        exp_alerts:
          - exp_labels: {<<: *disk, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: the defect list cannot be read (denied)"
              description: *ask
              page: http://a/disks/d1

  - name: a single failed poll fires nothing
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

  - name: uncorrected errors, a failed self-test and a drive's warning each fire an alert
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
              description: *ask
              page: http://a/disks/d1
      - eval_time: 2m
        alertname: DefectdUncorrectedErrors
        exp_alerts:
          - exp_labels: {<<: *disk, rule: errors, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: uncorrected errors"
              description: *ask
              page: http://a/disks/d1
      - eval_time: 1m
        alertname: DefectdSelfTestFailed
        exp_alerts:
          - exp_labels: {<<: *disk, rule: self_test, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: a self-test failed"
              description: *ask
              page: http://a/disks/d1
      - eval_time: 1m
        alertname: DefectdDriveFailing
        exp_alerts:
          - exp_labels: {<<: *disk, rule: drive, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: the drive reports a warning about its own health"
              description: *ask
              page: http://a/disks/d1
      - {eval_time: 3m, alertname: DefectdUncorrectedErrors, exp_alerts: []}
      - {eval_time: 3m, alertname: DefectdSelfTestFailed, exp_alerts: []}
      - {eval_time: 3m, alertname: DefectdDriveFailing, exp_alerts: []}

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
              description: Replace the disk now. For advice, run `defectctl show d1`.
              page: http://a/disks/d1
      - {eval_time: 9m, alertname: DefectdDiskMissing, exp_alerts: []}
      - eval_time: 10m
        alertname: DefectdDiskMissing
        exp_alerts:
          - exp_labels: {<<: *disk, severity: critical}
            exp_annotations:
              summary: "a slot 7, serial S1: the disk is gone, and was failing"
              description: *ask
              page: http://a/disks/d1
      - {eval_time: 10m, alertname: DefectdManyDefects, exp_alerts: []}
      - eval_time: 29m
        alertname: DefectdDiskMissing
        exp_alerts:
          - exp_labels: {<<: *disk, severity: critical}
            exp_annotations:
              summary: "a slot 7, serial S1: the disk is gone, and was failing"
              description: *ask
              page: http://a/disks/d1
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

  - name: a missing critical disk keeps firing while defectd is down, but no longer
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
              description: For advice, run `defectctl show d1`. This may be out of date, since defectd does not answer.
              page: http://a/disks/d1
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
              description: *ask
              page: http://a/disks/d1

  - name: a disk is stale when defectd says so, even if it also has a warning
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
              summary: "a slot 7, serial S1: the disk has not been read for 35m 0s"
              description: *ask
              page: http://a/disks/d1
      - eval_time: 41m
        alertname: DefectdDiskStale
        exp_alerts:
          - exp_labels: {<<: *disk, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: the disk has not been read for 41m 0s"
              description: *ask
              page: http://a/disks/d1
      - eval_time: 55m
        alertname: DefectdDiskStale
        exp_alerts:
          - exp_labels: {<<: *disk, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: the disk has not been read recently"
              description: *ask
              page: http://a/disks/d1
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
              summary: "a slot 7, serial S1: the disk's history cannot be saved"
              description: Replace the disk now. For advice, run `defectctl show d1`.
              page: http://a/disks/d1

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

  - name: a disk whose state cannot be saved fires an alert after five minutes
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
              summary: "a slot 7, serial S1: the disk's history cannot be saved"
              description: *ask
              page: http://a/disks/d1

  - name: alerts keep firing while defectd is down, but no longer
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
              description: Prometheus gets no data about this host's disks. Run `systemctl status defectd` on the host.
      - eval_time: 19m
        alertname: DefectdManyDefects
        exp_alerts:
          - exp_labels: {<<: *disk, rule: total, severity: warning}
            exp_annotations:
              summary: "a slot 7, serial S1: many grown defects"
              description: For advice, run `defectctl show d1`. This may be out of date, since defectd does not answer.
              page: http://a/disks/d1
      - {eval_time: 19m, alertname: DefectdNotScraped, exp_alerts: []}
      - {eval_time: 20m, alertname: DefectdDown, exp_alerts: []}
      - {eval_time: 20m, alertname: DefectdManyDefects, exp_alerts: []}

  - name: DefectdNotScraped fires if no job is named defectd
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
              description: Add a scrape job named defectd. If your job has another name, put that name into the rules DefectdDown and DefectdNotScraped.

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
              description: *ask
              page: http://a/disks/d1

  - name: the verdict keeps its labels while rules start and its words change, and all alerts have its advice
    interval: 1m
    input_series:
      - *info
      - series: 'defectd_disk_state{job="defectd",instance="a",disk="d1",state="ok"}'
        values: 1x9
      - series: 'defectd_disk_status{job="defectd",instance="a",disk="d1",status="critical"}'
        values: 1x3 stale
      - series: 'defectd_disk_status{job="defectd",instance="a",disk="d1",status="acked"}'
        values: _x4 1x5
      - series: 'defectd_disk_health{job="defectd",instance="a",disk="d1"}'
        values: 2x3 0x5
      - series: 'defectd_disk_action{job="defectd",instance="a",disk="d1",action="replace"}'
        values: 1x3 stale
      - series: 'defectd_disk_verdict_info{job="defectd",instance="a",disk="d1",urgency="critical",subject="first",advice="Do this."}'
        values: 1 1 stale
      - series: 'defectd_disk_verdict_info{job="defectd",instance="a",disk="d1",urgency="critical",subject="second",advice="Do `{{ 1 }}`."}'
        values: _ _ 1 1 stale
      - series: 'defectd_alert{job="defectd",instance="a",disk="d1",rule="growth",severity="critical"}'
        values: 1x3 stale
      - series: 'defectd_alert{job="defectd",instance="a",disk="d1",rule="decline",severity="critical"}'
        values: _ _ 1 1 stale
      - series: 'defectd_alert{job="defectd",instance="a",disk="d1",rule="pending",severity="critical"}'
        values: _ _ 1 1 stale
    alert_rule_test:
      - eval_time: 1m
        alertname: DefectdVerdict
        exp_alerts:
          - exp_labels: {<<: *disk, status: critical, severity: critical, action: replace}
            exp_annotations:
              summary: "first"
              rules: "growth"
              description: Do this.
              page: http://a/disks/d1
      - eval_time: 2m
        alertname: DefectdVerdict
        exp_alerts:
          - exp_labels: {<<: *disk, status: critical, severity: critical, action: replace}
            exp_annotations:
              summary: "second"
              rules: "decline, growth, pending"
              description: "Do `{{ 1 }}`."
              page: http://a/disks/d1
      - eval_time: 2m
        alertname: DefectdDiskDeclining
        exp_alerts:
          - exp_labels: {<<: *disk, rule: decline, severity: critical}
            exp_annotations:
              summary: "a slot 7, serial S1: the disk is getting worse in several ways at once"
              description: "Do `{{ 1 }}`."
              page: http://a/disks/d1
      - eval_time: 2m
        alertname: DefectdBlocksPending
        exp_alerts:
          - exp_labels: {<<: *disk, rule: pending, severity: critical}
            exp_annotations:
              summary: "a slot 7, serial S1: unreadable blocks"
              description: "Do `{{ 1 }}`."
              page: http://a/disks/d1
      - {eval_time: 1m, alertname: DefectdDiskDeclining, exp_alerts: []}
      - {eval_time: 4m, alertname: DefectdVerdict, exp_alerts: []}

  - name: the verdict keeps firing while defectd is down, and then until the disk has been polled
    interval: 1m
    input_series:
      - series: 'defectd_disk_info{job="defectd",instance="a",disk="d1",serial="S1",slot="7"}'
        values: 1 1 stale _x17 1x9
      - {series: 'up{job="defectd",instance="a"}', values: 1 1 0x17 1x9}
      - series: 'defectd_disk_state{job="defectd",instance="a",disk="d1",state="error"}'
        values: 1 1 stale
      - series: 'defectd_disk_state{job="defectd",instance="a",disk="d1",state="ok"}'
        values: _x25 1x4
      - series: 'defectd_disk_status{job="defectd",instance="a",disk="d1",status="warning"}'
        values: 1 1 stale _x17 1x9
      - series: 'defectd_disk_watch_status{job="defectd",instance="a",disk="d1",status="unreadable"}'
        values: 1 1 stale
      - series: 'defectd_disk_action{job="defectd",instance="a",disk="d1",action="plan"}'
        values: 1 1 stale _x17 1x9
      - series: 'defectd_disk_verdict_info{job="defectd",instance="a",disk="d1",subject="words",advice="Do this."}'
        values: 1 1 stale _x17 1x9
    alert_rule_test:
      - eval_time: 19m
        alertname: DefectdVerdict
        exp_alerts:
          - exp_labels: {<<: *disk, status: warning, severity: warning, action: plan, watch_status: unreadable}
            exp_annotations:
              summary: "words"
              rules: ""
              description: Do this. This may be out of date, since defectd does not answer.
              page: http://a/disks/d1
      - eval_time: 24m
        alertname: DefectdVerdict
        exp_alerts:
          - exp_labels: {<<: *disk, status: warning, severity: warning, action: plan, watch_status: unreadable}
            exp_annotations:
              summary: "words"
              rules: ""
              description: Do this.
              page: http://a/disks/d1
      - eval_time: 25m
        alertname: DefectdVerdict
        exp_alerts:
          - exp_labels: {<<: *disk, status: warning, severity: warning, action: plan}
            exp_annotations:
              summary: "words"
              rules: ""
              description: Do this.
              page: http://a/disks/d1

  - name: a disk that can no longer be pulled changes the verdict, unless that lasts for only one poll
    interval: 1m
    input_series:
      - *info
      - series: 'defectd_disk_state{job="defectd",instance="a",disk="d1",state="ok"}'
        values: 1x60
      - series: 'defectd_disk_status{job="defectd",instance="a",disk="d1",status="warning"}'
        values: 1x60
      - series: 'defectd_disk_action{job="defectd",instance="a",disk="d1",action="plan"}'
        values: 1x60
      - series: 'defectd_disk_verdict_info{job="defectd",instance="a",disk="d1",subject="words",advice="Do this."}'
        values: 1x60
      - series: 'defectd_disk_safe_to_pull{job="defectd",instance="a",disk="d1"}'
        values: 1 0x14 1 0x30 1
    alert_rule_test:
      - eval_time: 15m
        alertname: DefectdVerdict
        exp_alerts:
          - exp_labels: {<<: *disk, status: warning, severity: warning, action: plan}
            exp_annotations:
              summary: "words"
              rules: ""
              description: Do this.
              page: http://a/disks/d1
      - eval_time: 40m
        alertname: DefectdVerdict
        exp_alerts:
          - exp_labels: {<<: *disk, status: warning, severity: warning, action: plan, safe_to_pull: "no"}
            exp_annotations:
              summary: "words"
              rules: ""
              description: Do this.
              page: http://a/disks/d1
      - eval_time: 48m
        alertname: DefectdVerdict
        exp_alerts:
          - exp_labels: {<<: *disk, status: warning, severity: warning, action: plan}
            exp_annotations:
              summary: "words"
              rules: ""
              description: Do this.
              page: http://a/disks/d1

  - name: an older defectd gets a verdict from its status, but not for one failed poll
    interval: 1m
    input_series:
      - *info
      - series: 'defectd_disk_state{job="defectd",instance="a",disk="d1",state="ok"}'
        values: 1x60
      - series: 'defectd_disk_status{job="defectd",instance="a",disk="d1",status="unreadable"}'
        values: 1x29 stale
      - series: 'defectd_disk_status{job="defectd",instance="a",disk="d1",status="critical"}'
        values: _x30 1x9 stale
      - series: 'defectd_disk_status{job="defectd",instance="a",disk="d1",status="missing"}'
        values: _x40 1x9
      - series: 'defectd_disk_health{job="defectd",instance="a",disk="d1"}'
        values: 0x29 2x30
    alert_rule_test:
      - {eval_time: 15m, alertname: DefectdVerdict, exp_alerts: []}
      - eval_time: 22m
        alertname: DefectdVerdict
        exp_alerts:
          - exp_labels: {<<: *disk, status: unreadable, severity: warning}
            exp_annotations:
              summary: "UNREADABLE a slot 7: the disk needs attention"
              rules: ""
              description: *ask
              page: http://a/disks/d1
      - eval_time: 30m
        alertname: DefectdVerdict
        exp_alerts:
          - exp_labels: {<<: *disk, status: critical, severity: critical}
            exp_annotations:
              summary: "CRITICAL a slot 7: the disk needs attention"
              rules: ""
              description: Replace the disk now. For advice, run `defectctl show d1`.
              page: http://a/disks/d1
      - eval_time: 40m
        alertname: DefectdVerdict
        exp_alerts:
          - exp_labels: {<<: *disk, status: missing, severity: critical}
            exp_annotations:
              summary: "MISSING a slot 7: the disk needs attention"
              rules: ""
              description: *ask
              page: http://a/disks/d1

  - name: a target can say where its pages are
    interval: 1m
    input_series:
      - series: 'defectd_disk_info{job="defectd",instance="a",disk="d1",pages_url="https://nas"}'
        values: 1
      - series: 'defectd_disk_status{job="defectd",instance="a",disk="d1",pages_url="https://nas",status="stale"}'
        values: 1
    alert_rule_test:
      - eval_time: 0m
        alertname: DefectdVerdict
        exp_alerts:
          - exp_labels: {job: defectd, instance: a, disk: d1, pages_url: "https://nas", status: stale, severity: warning}
            exp_annotations:
              summary: "STALE a disk d1: the disk needs attention"
              rules: ""
              description: *ask
              page: https://nas/disks/d1

  - name: a state directory that fails is one alert for the host
    interval: 1m
    input_series:
      - *info
      - series: 'defectd_disk_info{job="defectd",instance="a",disk="d2"}'
        values: 1x9
      - series: 'defectd_disk_status{job="defectd",instance="a",disk="d1",status="unsaved"}'
        values: 1x9
      - series: 'defectd_state_saved{job="defectd",instance="a",disk="d1"}'
        values: 0x9
      - series: 'defectd_disk_status{job="defectd",instance="a",disk="d2",status="unsaved"}'
        values: 1x9
      - series: 'defectd_state_saved{job="defectd",instance="a",disk="d2"}'
        values: 0x9
    alert_rule_test:
      - {eval_time: 4m, alertname: DefectdHostStateNotSaved, exp_alerts: []}
      - {eval_time: 5m, alertname: DefectdVerdict, exp_alerts: []}
      - eval_time: 5m
        alertname: DefectdHostStateNotSaved
        exp_alerts:
          - exp_labels: {job: defectd, instance: a, severity: warning}
            exp_annotations:
              summary: "a: defectd cannot save its disks' history"
              description: Fix the state directory before you restart defectd, or the unsaved history is lost. For the cause, run `journalctl -u defectd`.

# Every API process reports the same figures, hence `max`. The limits suit a daily scan.
groups:
  - name: rotorwatch
    rules:
      - alert: RotorwatchDown
        expr: max by (job) (up{job="rotorwatch"}) == 0 or absent(up{job="rotorwatch"})
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: No API process of {{ $labels.job }} answers. Check its pods, PostgreSQL and the scrape key.
      - alert: RotorwatchRedisDown
        expr: max by (job) (rotorwatch_queues_up{job="rotorwatch"}) == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Redis is down for {{ $labels.job }}. Data is still accepted, and work waits.
      - alert: RotorwatchQueueStuck
        expr: max by (job, queue) (rotorwatch_queue_depth{job="rotorwatch"}) > 0
        for: 4h
        labels: {severity: warning}
        annotations:
          summary: The {{ $labels.queue }} queue has not emptied in 4 hours. Check its workers.
      - alert: RotorwatchScanFailed
        expr: max by (job, farm) (rotorwatch_scan_failed{job="rotorwatch"}) == 1
        labels: {severity: warning}
        annotations:
          summary: The last scan of {{ $labels.farm }} failed. Its error is in the list of scans.
      - alert: RotorwatchNotScanning
        expr: max by (job, farm) (rotorwatch_scan_age_seconds{job="rotorwatch"}) > 48 * 3600
        labels: {severity: critical}
        annotations:
          summary: No scan of {{ $labels.farm }} has ended well in two days. Check the scheduler.
      - alert: RotorwatchNeverScanned
        expr: >-
          max by (job, farm) (rotorwatch_pending_batches{job="rotorwatch"})
          unless max by (job, farm) (rotorwatch_scan_age_seconds{job="rotorwatch"})
        for: 48h
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.farm }} has never been scanned. Check its data and its schedule."
      - alert: RotorwatchNoData
        expr: max by (job, farm) (rotorwatch_data_age_seconds{job="rotorwatch"}) > 36 * 3600
        labels: {severity: warning}
        annotations:
          summary: The newest sample of {{ $labels.farm }} is over 36 hours old. Check the historian.

# For `promtool test rules`. A sample lasts 5 minutes, so 49h is 588 steps.
rule_files: [../../deploy/helm/rotorwatch/files/alert-rules.yaml]
evaluation_interval: 5m
tests:
  - name: A sound farm, with one of two API processes down
    interval: 5m
    input_series:
      - {series: 'up{job="rotorwatch",pod="a"}', values: 1x600}
      - {series: 'up{job="rotorwatch",pod="b"}', values: 0x600}
      - {series: 'rotorwatch_queues_up{job="rotorwatch"}', values: 1x600}
      - {series: 'rotorwatch_queue_depth{job="rotorwatch",queue="inference"}', values: 0x560 9x40}
      - {series: 'rotorwatch_pending_batches{job="rotorwatch",farm="n"}', values: 0x600}
      - {series: 'rotorwatch_scan_failed{job="rotorwatch",farm="n"}', values: 0x600}
      - {series: 'rotorwatch_scan_age_seconds{job="rotorwatch",farm="n"}', values: 90000x600}
      - {series: 'rotorwatch_data_age_seconds{job="rotorwatch",farm="n"}', values: 90000x600}
    promql_expr_test:
      - {expr: 'ALERTS{alertstate="firing"}', eval_time: 49h, exp_samples: []}
  - name: All is wrong
    interval: 5m
    input_series:
      - {series: 'rotorwatch_queues_up{job="rotorwatch"}', values: 0x600}
      - {series: 'rotorwatch_queue_depth{job="rotorwatch",queue="inference"}', values: 1x600}
      - {series: 'rotorwatch_pending_batches{job="rotorwatch",farm="new"}', values: 0x600}
      - {series: 'rotorwatch_scan_failed{job="rotorwatch",farm="n"}', values: 1x600}
      - {series: 'rotorwatch_scan_age_seconds{job="rotorwatch",farm="n"}', values: 180000x600}
      - {series: 'rotorwatch_data_age_seconds{job="rotorwatch",farm="n"}', values: 140000x600}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 49h
        exp_samples:
          - {labels: '{alertname="RotorwatchDown"}', value: 1}
          - {labels: '{alertname="RotorwatchRedisDown"}', value: 1}
          - {labels: '{alertname="RotorwatchQueueStuck"}', value: 1}
          - {labels: '{alertname="RotorwatchScanFailed"}', value: 1}
          - {labels: '{alertname="RotorwatchNotScanning"}', value: 1}
          - {labels: '{alertname="RotorwatchNeverScanned"}', value: 1}
          - {labels: '{alertname="RotorwatchNoData"}', value: 1}

# For `promtool test rules`, which deploy/check runs.
rule_files:
  - ../../deploy/prometheus/alerts.yml

tests:
  - name: a healthy service, and one that has just started and has no result yet, raise nothing
    interval: 1m
    input_series:
      - {series: 'up{job="modco"}', values: 1x480}
      - {series: 'modco_pool_up{job="modco"}', values: 1x480}
      - {series: 'modco_home_free_bytes{job="modco"}', values: 5e10x480}
      - {series: 'modco_runs{job="modco", state="failed"}', values: 3x480}
      - {series: 'modco_runs{job="modco", state="running"}', values: 1x480}
      - {series: 'modco_simulations_total{job="modco", verdict="ok"}', values: 0+10x480}
      - {series: 'modco_simulations_total{job="modco", verdict="failed"}', values: 0+3x480}
      - {series: 'modco_simulations_total{job="modco", verdict="lost"}', values: 0x400 8x80}
      - {series: 'modco_last_result_timestamp_seconds{job="modco"}', values: 0+60x480}
      - {series: 'process_start_time_seconds{job="modco"}', values: 0x480}
      - {series: 'modco_runs{job="fresh", state="running"}', values: _x460 1x20}
      - {series: 'modco_last_result_timestamp_seconds{job="fresh"}', values: _x460 0x20}
      - {series: 'process_start_time_seconds{job="fresh"}', values: _x460 27600x20}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 7h50m, exp_samples: []}

  - name: each trouble raises its alert
    interval: 1m
    input_series:
      - {series: 'up{job="modco"}', values: 0x480}
      - {series: 'modco_pool_up{job="modco"}', values: 0x480}
      - {series: 'modco_home_free_bytes{job="modco"}', values: 1e9x480}
      - {series: 'modco_runs{job="modco", state="failed"}', values: 0x450 1x30}
      - {series: 'modco_runs{job="modco", state="running"}', values: 1x480}
      - {series: 'modco_simulations_total{job="modco", verdict="ok"}', values: 0+1x480}
      - {series: 'modco_simulations_total{job="modco", verdict="failed"}', values: 0+3x480}
      - {series: 'modco_simulations_total{job="modco", verdict="lost"}', values: 0+1x480}
      - {series: 'modco_last_result_timestamp_seconds{job="modco"}', values: 60x480}
      - {series: 'process_start_time_seconds{job="modco"}', values: 0x480}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 7h50m
        exp_samples:
          - {labels: '{alertname="ModcoDown"}', value: 1}
          - {labels: '{alertname="ModcoLostRay"}', value: 1}
          - {labels: '{alertname="ModcoDiskLow"}', value: 1}
          - {labels: '{alertname="ModcoRunFailed"}', value: 1}
          - {labels: '{alertname="ModcoStalled"}', value: 1}
          - {labels: '{alertname="ModcoSimulationsFail"}', value: 1}
          - {labels: '{alertname="ModcoLosesSimulations"}', value: 1}

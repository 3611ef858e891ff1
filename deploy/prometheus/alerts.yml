groups:
  - name: modco
    rules:
      - alert: ModcoDown
        expr: up{job="modco"} == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: The service does not answer, or refuses the token.

      - alert: ModcoLostRay
        expr: modco_pool_up == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Ray is gone, and runs wait for it. The service's log says why.

      - alert: ModcoDiskLow
        expr: modco_home_free_bytes < 2e9
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: Under 2 GB is free for journals. Runs stop when the disk is full.

      - alert: ModcoRunFailed
        expr: delta(modco_runs{state="failed"}[1h]) > 0
        labels: {severity: warning}
        annotations:
          summary: A run has failed. `modco list` shows which.

      - alert: ModcoStalled
        # Make the six hours, in all three places, longer than your slowest simulation.
        expr: >-
          min_over_time(modco_runs{state="running"}[6h]) > 0
          and on (job, instance) time() - modco_last_result_timestamp_seconds > 6 * 3600
          and on (job, instance) time() - process_start_time_seconds > 6 * 3600
        labels: {severity: warning}
        annotations:
          summary: Runs are going, but no simulation has ended for six hours.

      - alert: ModcoSimulationsFail
        expr: >-
          sum without (verdict) (increase(modco_simulations_total{verdict="failed"}[1h]))
          > sum without (verdict) (increase(modco_simulations_total{verdict="ok"}[1h])) + 5
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Most simulations of the last hour failed.

      - alert: ModcoLosesSimulations
        expr: increase(modco_simulations_total{verdict="lost"}[1h]) > 20
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Workers keep dying, or work fits no node. `modco status` gives the run's warnings.

# promtool test rules alerts_test.yml: each alert fires for the instance `bad`, and not for `good`.
rule_files: [alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="plantwin",instance="bad"}', values: 1 0x30}
      - {series: 'up{job="plantwin",instance="good"}', values: 1x31}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="PlantwinDown", alertstate="firing"})
        eval_time: 30m
        exp_samples: [{labels: '{instance="bad"}', value: 1}]
  - interval: 1m
    input_series:
      - {series: 'plantwin_ready{instance="bad"}', values: 1 0x30}
      - {series: 'plantwin_ready{instance="good"}', values: 1 0 0 1x28}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="PlantwinNotReady", alertstate="firing"})
        eval_time: 30m
        exp_samples: [{labels: '{instance="bad"}', value: 1}]
  - interval: 1m
    input_series:
      - {series: 'plantwin_partitions{state="halted",instance="bad"}', values: 1x31}
      - {series: 'plantwin_partitions{state="halted",instance="good"}', values: 0x31}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="PlantwinPartitionHalted", alertstate="firing"})
        eval_time: 30m
        exp_samples: [{labels: '{instance="bad"}', value: 1}]
  - interval: 1m
    input_series:
      - {series: 'plantwin_journal_write_failures_total{instance="bad"}', values: 0+1x31}
      - {series: 'plantwin_journal_write_failures_total{instance="good"}', values: 3x31}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="PlantwinWriteFailures", alertstate="firing"})
        eval_time: 30m
        exp_samples: [{labels: '{instance="bad"}', value: 1}]
  - interval: 1m
    input_series:
      - {series: 'plantwin_lag_messages{source="progress",instance="bad"}', values: 20000x31}
      - {series: 'plantwin_lag_messages{source="progress",instance="good"}', values: 500x31}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="PlantwinLag", alertstate="firing"})
        eval_time: 30m
        exp_samples: [{labels: '{instance="bad"}', value: 1}]
  - interval: 1m
    input_series:
      - {series: 'plantwin_twin_age_seconds{instance="bad"}', values: 3000+60x31}
      - {series: 'plantwin_twin_age_seconds{instance="good"}', values: 60x31}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="PlantwinTwinSilent", alertstate="firing"})
        eval_time: 30m
        exp_samples: [{labels: '{instance="bad"}', value: 1}]
  - interval: 1m
    input_series:
      - {series: 'plantwin_events_total{type="unknown",outcome="rejected",instance="bad"}', values: 0+1x31}
      - {series: 'plantwin_events_total{type="unknown",outcome="rejected",instance="good"}', values: 3x31}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="PlantwinRejectedEvents", alertstate="firing"})
        eval_time: 30m
        exp_samples: [{labels: '{instance="bad"}', value: 1}]
  - interval: 1m
    input_series:
      - {series: 'plantwin_reviews_total{outcome="failed",instance="bad"}', values: 0+1x31}
      - {series: 'plantwin_reviews_total{outcome="failed",instance="good"}', values: 3x31}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="PlantwinReviewsFail", alertstate="firing"})
        eval_time: 30m
        exp_samples: [{labels: '{instance="bad"}', value: 1}]
  - interval: 1m
    input_series:
      - {series: 'plantwin_open_proposal_age_seconds{instance="bad"}', values: 1000+60x31}
      - {series: 'plantwin_open_proposal_age_seconds{instance="good"}', values: 0x31}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="PlantwinProposalWaits", alertstate="firing"})
        eval_time: 30m
        exp_samples: [{labels: '{instance="bad"}', value: 1}]
  - interval: 1m
    input_series:
      - {series: 'plantwin_unacknowledged_release_age_seconds{instance="bad"}', values: 0+60x31}
      - {series: 'plantwin_unacknowledged_release_age_seconds{instance="good"}', values: 0x31}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="PlantwinReleaseUnacknowledged", alertstate="firing"})
        eval_time: 30m
        exp_samples: [{labels: '{instance="bad"}', value: 1}]
  - interval: 1m
    input_series:
      - {series: 'plantwin_undelivered_sites{outlet="webhook",instance="bad"}', values: 1x31}
      - {series: 'plantwin_undelivered_sites{outlet="webhook",instance="good"}', values: 0 1 1 0x28}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertname="PlantwinDeliveryStuck", alertstate="firing"})
        eval_time: 30m
        exp_samples: [{labels: '{instance="bad"}', value: 1}]

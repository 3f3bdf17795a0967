# promtool test rules prometheus/tests/*.yml
rule_files: ["../rules/*.yml"]
evaluation_interval: 1m
group_eval_order: [splittime-recording, splittime-objectives, splittime-alerts]

tests:
  - name: 20% of slow requests page, with le as Prometheus 2 stores it
    interval: 1m
    input_series:
      - series: 'splittime_log_dropped_total{job="shop"}'
        values: 0x120
      - series: 'http_server_request_duration_seconds_bucket{job="shop", le="1"}'
        values: 0+800x120
      - series: 'http_server_request_duration_seconds_bucket{job="shop", le="10"}'
        values: 0+1000x120
      - series: 'http_server_request_duration_seconds_bucket{job="shop", le="+Inf"}'
        values: 0+1000x120
      - series: 'http_server_request_duration_seconds_count{job="shop"}'
        values: 0+1000x120
    alert_rule_test:
      - alertname: SplittimeLatencyFastBurn
        eval_time: 10m
        exp_alerts:
          - exp_labels: { job: shop, objective: latency, severity: critical }
            exp_annotations:
              summary: shop has far too many slow requests
              description: It spends its latency budget 20.0 times as fast as it may.
              runbook: docs/alerts.md#splittimelatencyfastburn
      - { alertname: SplittimeLatencyBucketMissing, eval_time: 30m, exp_alerts: [] }

  - name: 20% of slow requests page, with le as Prometheus 3 stores it
    interval: 1m
    input_series:
      - series: 'splittime_log_dropped_total{job="shop"}'
        values: 0x120
      - series: 'http_server_request_duration_seconds_bucket{job="shop", le="1.0"}'
        values: 0+800x120
      - series: 'http_server_request_duration_seconds_bucket{job="shop", le="10.0"}'
        values: 0+1000x120
      - series: 'http_server_request_duration_seconds_bucket{job="shop", le="+Inf"}'
        values: 0+1000x120
      - series: 'http_server_request_duration_seconds_count{job="shop"}'
        values: 0+1000x120
    alert_rule_test:
      - alertname: SplittimeLatencyFastBurn
        eval_time: 10m
        exp_alerts:
          - exp_labels: { job: shop, objective: latency, severity: critical }
            exp_annotations:
              summary: shop has far too many slow requests
              description: It spends its latency budget 20.0 times as fast as it may.
              runbook: docs/alerts.md#splittimelatencyfastburn
      - { alertname: SplittimeLatencyBucketMissing, eval_time: 30m, exp_alerts: [] }

  - name: a steady 4% of slow requests warns and does not page
    interval: 1m
    input_series:
      - series: 'splittime_log_dropped_total{job="shop"}'
        values: 0x120
      - series: 'http_server_request_duration_seconds_bucket{job="shop", le="1"}'
        values: 0+960x120
      - series: 'http_server_request_duration_seconds_bucket{job="shop", le="10"}'
        values: 0+1000x120
      - series: 'http_server_request_duration_seconds_bucket{job="shop", le="+Inf"}'
        values: 0+1000x120
      - series: 'http_server_request_duration_seconds_count{job="shop"}'
        values: 0+1000x120
    alert_rule_test:
      - { alertname: SplittimeLatencyFastBurn, eval_time: 2h, exp_alerts: [] }
      - alertname: SplittimeLatencySlowBurn
        eval_time: 2h
        exp_alerts:
          - exp_labels: { job: shop, objective: latency, severity: warning }
            exp_annotations:
              summary: shop keeps having too many slow requests
              description: It spends its latency budget 4.0 times as fast as it may.
              runbook: docs/alerts.md#splittimelatencyslowburn

  - name: 0.5% of slow requests is within the objective
    interval: 1m
    input_series:
      - series: 'splittime_log_dropped_total{job="shop"}'
        values: 0x120
      - series: 'http_server_request_duration_seconds_bucket{job="shop", le="1.0"}'
        values: 0+995x120
      - series: 'http_server_request_duration_seconds_bucket{job="shop", le="10.0"}'
        values: 0+1000x120
      - series: 'http_server_request_duration_seconds_bucket{job="shop", le="+Inf"}'
        values: 0+1000x120
      - series: 'http_server_request_duration_seconds_count{job="shop"}'
        values: 0+1000x120
    alert_rule_test:
      - { alertname: SplittimeLatencyFastBurn, eval_time: 2h, exp_alerts: [] }
      - { alertname: SplittimeLatencySlowBurn, eval_time: 2h, exp_alerts: [] }

  - name: buckets without the bound are reported
    interval: 1m
    input_series:
      - series: 'splittime_log_dropped_total{job="shop"}'
        values: 0x120
      - series: 'http_server_request_duration_seconds_bucket{job="shop", le="0.1"}'
        values: 0+0x120
      - series: 'http_server_request_duration_seconds_bucket{job="shop", le="100"}'
        values: 0+1000x120
      - series: 'http_server_request_duration_seconds_bucket{job="shop", le="+Inf"}'
        values: 0+1000x120
      - series: 'http_server_request_duration_seconds_count{job="shop"}'
        values: 0+1000x120
    alert_rule_test:
      - alertname: SplittimeLatencyBucketMissing
        eval_time: 30m
        exp_alerts:
          - exp_labels: { job: shop, severity: warning }
            exp_annotations:
              summary: shop has no bucket at the bound of the latency objective
              description: Its latency alerts cannot fire.
              runbook: docs/alerts.md#splittimelatencybucketmissing

  - name: a counter with another bound than the objective's is not read
    interval: 1m
    input_series:
      - series: 'splittime_log_dropped_total{job="shop"}'
        values: 0x20
      - series: 'splittime_requests_total{job="shop"}'
        values: 0+1000x20
      - series: 'splittime_requests_over_bound_total{job="shop", bound="0.25"}'
        values: 0+500x20
      - series: 'http_server_request_duration_seconds_bucket{job="shop", le="1.0"}'
        values: 0+980x20
      - series: 'http_server_request_duration_seconds_bucket{job="shop", le="+Inf"}'
        values: 0+1000x20
    promql_expr_test:
      - expr: round(job_objective:splittime_budget:burnrate5m{objective="latency"})
        eval_time: 20m
        exp_samples: [{ labels: '{job="shop", objective="latency"}', value: 2 }]

  - name: a request that both the counter and the histogram have counts once
    interval: 1m
    input_series:
      - series: 'splittime_log_dropped_total{job="shop"}'
        values: 0x20
      - series: 'splittime_requests_total{job="shop"}'
        values: 0+1000x20
      - series: 'splittime_requests_over_bound_total{job="shop", bound="1"}'
        values: 0+20x20
      - series: 'http_server_request_duration_seconds_bucket{job="shop", le="1.0"}'
        values: 0+980x20
      - series: 'http_server_request_duration_seconds_bucket{job="shop", le="+Inf"}'
        values: 0+1000x20
    promql_expr_test:
      - expr: round(job_objective:splittime_budget:burnrate5m{objective="latency"})
        eval_time: 20m
        exp_samples: [{ labels: '{job="shop", objective="latency"}', value: 2 }]

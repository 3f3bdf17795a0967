# The route counters are exported at zero, so a route's first requests count. Scrapes are 30 s apart.
# `_` is no sample, and `stale` is what Prometheus stores when a scrape fails or lacks a series.
rule_files: ["../rules/*.yml"]
evaluation_interval: 30s
group_eval_order: [splittime-recording, splittime-objectives, splittime-alerts]

tests:
  - name: 100 errors and 100 slow requests, a minute after the first scrape, page
    interval: 30s
    input_series:
      - series: 'splittime_log_dropped_total{job="shop", instance="a"}'
        values: 0x20
      - series: 'splittime_requests_total{job="shop", instance="a", http_route="/fail"}'
        values: 0x2 100x17
      - series: 'splittime_requests_failed_total{job="shop", instance="a", http_route="/fail"}'
        values: 0x2 100x17
      - series: 'splittime_requests_total{job="shop", instance="a", http_route="/slow"}'
        values: 0x2 100x17
      - series: 'splittime_requests_over_bound_total{job="shop", instance="a", http_route="/slow", bound="1"}'
        values: 0x2 100x17
    promql_expr_test:
      - expr: &errors round(300 * sum(job_route:splittime_errors:rate5m))
        eval_time: 5m
        exp_samples: [{ labels: "{}", value: 100 }]
      - expr: *errors
        eval_time: 7m
        exp_samples: [{ labels: "{}", value: 0 }]
    alert_rule_test:
      - alertname: SplittimeAvailabilityFastBurn
        eval_time: 4m
        exp_alerts:
          - exp_labels: { job: shop, objective: availability, severity: critical }
            exp_annotations:
              summary: shop fails far too many requests
              description: It spends its availability budget 500.0 times as fast as it may.
              runbook: docs/alerts.md#splittimeavailabilityfastburn
      - alertname: SplittimeLatencyFastBurn
        eval_time: 4m
        exp_alerts:
          - exp_labels: { job: shop, objective: latency, severity: critical }
            exp_annotations:
              summary: shop has far too many slow requests
              description: It spends its latency budget 50.0 times as fast as it may.
              runbook: docs/alerts.md#splittimelatencyfastburn

  - name: a burst counts when the scrapes before it failed
    interval: 30s
    input_series:
      - series: 'splittime_log_dropped_total{job="shop", instance="a"}'
        values: 0x19 stale _ 0x10
      - series: 'splittime_requests_total{job="shop", instance="a"}'
        values: 0x19 stale _ 100x10
      - series: 'splittime_requests_failed_total{job="shop", instance="a"}'
        values: 0x19 stale _ 100x10
    promql_expr_test:
      - expr: *errors
        eval_time: 12m
        exp_samples: [{ labels: "{}", value: 100 }]

  - name: a burst counts after a restart, though it equals the old total
    interval: 30s
    input_series:
      - series: 'splittime_log_dropped_total{job="shop", instance="a"}'
        values: 0x19 stale 0x10
      - series: 'splittime_requests_total{job="shop", instance="a"}'
        values: 100x19 stale 0 0 100x8
      - series: 'splittime_requests_failed_total{job="shop", instance="a"}'
        values: 100x19 stale 0 0 100x8
    promql_expr_test:
      - expr: *errors
        eval_time: 12m
        exp_samples: [{ labels: "{}", value: 100 }]

  - name: a newly found target brings no burst
    interval: 30s
    input_series:
      - series: 'splittime_log_dropped_total{job="shop", instance="a"}'
        values: _x20 0x20
      - series: 'splittime_requests_total{job="shop", instance="a"}'
        values: _x20 5000x20
      - series: 'splittime_requests_failed_total{job="shop", instance="a"}'
        values: _x20 5000x20
    promql_expr_test:
      - expr: max(max_over_time(job_route:splittime_errors:rate5m[1h]))
        eval_time: 20m
        exp_samples: [{ labels: "{}", value: 0 }]

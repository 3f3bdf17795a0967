# A series appears with its first request, so its first sample is not 0. Scrapes are 30 s apart.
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
      - series: 'http_server_request_duration_seconds_bucket{job="shop", instance="a", http_route="/", le="1"}'
        values: 50x20
      - series: 'http_server_request_duration_seconds_bucket{job="shop", instance="a", http_route="/", le="+Inf"}'
        values: 50x20
      - series: 'http_server_request_duration_seconds_count{job="shop", instance="a", http_route="/fail", error_type="500"}'
        values: _x3 100x17
      - series: 'http_server_request_duration_seconds_bucket{job="shop", instance="a", http_route="/fail", le="1"}'
        values: _x3 100x17
      - series: 'http_server_request_duration_seconds_bucket{job="shop", instance="a", http_route="/fail", le="+Inf"}'
        values: _x3 100x17
      - series: 'http_server_request_duration_seconds_bucket{job="shop", instance="a", http_route="/slow", le="1"}'
        values: _x3 0x17
      - series: 'http_server_request_duration_seconds_bucket{job="shop", instance="a", http_route="/slow", le="2.5"}'
        values: _x3 100x17
      - series: 'http_server_request_duration_seconds_bucket{job="shop", instance="a", http_route="/slow", le="+Inf"}'
        values: _x3 100x17
    promql_expr_test:
      - expr: &errors round(300 * sum(job_route:splittime_errors:rate5m))
        eval_time: 1m30s
        exp_samples: [{ labels: "{}", value: 100 }]
      - expr: *errors
        eval_time: 5m
        exp_samples: [{ labels: "{}", value: 100 }]
      - expr: *errors
        eval_time: 7m
        exp_samples: [{ labels: "{}", value: 0 }]
      - expr: job_route:splittime_request_duration_seconds:p50_5m{http_route="/slow"} + 0
        eval_time: 2m
        exp_samples: [{ labels: '{job="shop", http_route="/slow"}', value: 1.75 }]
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
      - series: 'http_server_request_duration_seconds_count{job="shop", instance="a", error_type="500"}'
        values: _x22 100x10
    promql_expr_test:
      - expr: *errors
        eval_time: 12m
        exp_samples: [{ labels: "{}", value: 100 }]

  - name: a burst outlasts its target
    interval: 30s
    input_series:
      - series: 'splittime_log_dropped_total{job="shop", instance="a"}'
        values: 0x21 stale
      - series: 'http_server_request_duration_seconds_count{job="shop", instance="a", error_type="500"}'
        values: _x20 100 100 stale
    promql_expr_test:
      - expr: *errors
        eval_time: 13m
        exp_samples: [{ labels: "{}", value: 100 }]

  - name: a burst outlasts the restart of a target that was just found
    interval: 30s
    input_series:
      - series: 'splittime_log_dropped_total{job="shop", instance="a"}'
        values: 0x4 stale 0x10
      - series: 'process_start_time_seconds{job="shop", instance="a"}'
        values: 1x4 stale 170x10
      - series: 'http_server_request_duration_seconds_count{job="shop", instance="a", error_type="500"}'
        values: _x3 100 100 stale
    promql_expr_test:
      - expr: *errors
        eval_time: 4m
        exp_samples: [{ labels: "{}", value: 100 }]

  - name: a burst counts after a restart, though it equals the old total
    interval: 30s
    input_series:
      - series: 'splittime_log_dropped_total{job="shop", instance="a"}'
        values: 0x19 stale 0x10
      - series: 'http_server_request_duration_seconds_count{job="shop", instance="a", error_type="500"}'
        values: 100x19 stale _ _ 100x8
    promql_expr_test:
      - expr: *errors
        eval_time: 11m
        exp_samples: [{ labels: "{}", value: 0 }]
      - expr: *errors
        eval_time: 12m
        exp_samples: [{ labels: "{}", value: 100 }]

  - name: so it does when the restart fell between two scrapes
    interval: 30s
    input_series:
      - series: 'splittime_log_dropped_total{job="shop", instance="a"}'
        values: 0x30
      - series: 'process_start_time_seconds{job="shop", instance="a"}'
        values: 1x19 590x10
      - series: 'http_server_request_duration_seconds_count{job="shop", instance="a", error_type="500"}'
        values: 100x19 100x10
    promql_expr_test:
      - expr: *errors
        eval_time: 9m
        exp_samples: [{ labels: "{}", value: 0 }]
      - expr: *errors
        eval_time: 12m
        exp_samples: [{ labels: "{}", value: 100 }]

  - name: a newly found target brings no burst
    interval: 30s
    input_series:
      - series: 'splittime_log_dropped_total{job="shop", instance="a"}'
        values: _x20 0x20
      - series: 'process_start_time_seconds{job="shop", instance="a"}'
        values: _x20 590x20
      - series: 'http_server_request_duration_seconds_count{job="shop", instance="a", error_type="500"}'
        values: _x20 5000x20
    promql_expr_test:
      - expr: &most max(max_over_time(job_route:splittime_errors:rate5m[1h]))
        eval_time: 20m
        exp_samples: [{ labels: "{}", value: 0 }]

  - name: nor does it when it restarts at once
    interval: 30s
    input_series:
      - series: 'splittime_log_dropped_total{job="shop", instance="a"}'
        values: _x20 0 0 stale 0x20
      - series: 'http_server_request_duration_seconds_count{job="shop", instance="a", error_type="500"}'
        values: _x20 5000 5000 stale
    promql_expr_test:
      - expr: *most
        eval_time: 20m
        exp_samples: [{ labels: "{}", value: 0 }]

  - name: nor does a missed scrape
    interval: 30s
    input_series:
      - series: 'splittime_log_dropped_total{job="shop", instance="a"}'
        values: 0x19 stale 0x20
      - series: 'http_server_request_duration_seconds_count{job="shop", instance="a", error_type="500"}'
        values: 5000x19 stale 5000x20
    promql_expr_test:
      - expr: *most
        eval_time: 20m
        exp_samples: [{ labels: "{}", value: 0 }]

  - name: nor does a short or a long stop of Prometheus
    interval: 30s
    input_series:
      - series: 'splittime_log_dropped_total{job="shop", instance="a"}'
        values: 0x19 _x3 0x19 _x15 0x20
      - series: 'http_server_request_duration_seconds_count{job="shop", instance="a", error_type="500"}'
        values: 5000x19 _x3 5000x19 _x15 5000x20
    promql_expr_test:
      - expr: *most
        eval_time: 38m
        exp_samples: [{ labels: "{}", value: 0 }]

  - name: nor does a service that restarts while Prometheus is down
    interval: 30s
    input_series:
      - series: 'splittime_log_dropped_total{job="shop", instance="a"}'
        values: 0x19 _ _ 0x20
      - series: 'process_start_time_seconds{job="shop", instance="a"}'
        values: 1x19 _ _ 620x20
      - series: 'http_server_request_duration_seconds_count{job="shop", instance="a", error_type="500"}'
        values: 5000x19
    promql_expr_test:
      - expr: *most
        eval_time: 20m
        exp_samples: [{ labels: "{}", value: 0 }]

  - name: nor does a sample that a remote store lost
    interval: 30s
    input_series:
      - series: 'splittime_log_dropped_total{job="shop", instance="a"}'
        values: 0x40
      - series: 'process_start_time_seconds{job="shop", instance="a"}'
        values: 1x40
      - series: 'http_server_request_duration_seconds_count{job="shop", instance="a", error_type="500"}'
        values: 5000x19 _ 5000x20
    promql_expr_test:
      - expr: *most
        eval_time: 20m
        exp_samples: [{ labels: "{}", value: 0 }]

  - name: nor does a new label on a running target
    interval: 30s
    input_series:
      - series: 'splittime_log_dropped_total{job="shop", instance="a"}'
        values: 0x19 stale
      - series: 'http_server_request_duration_seconds_count{job="shop", instance="a", error_type="500"}'
        values: 5000x19 stale
      - series: 'splittime_log_dropped_total{job="shop", instance="a", env="prod"}'
        values: _x20 0x20
      - series: 'http_server_request_duration_seconds_count{job="shop", instance="a", env="prod", error_type="500"}'
        values: _x20 5000x20
    promql_expr_test:
      - expr: *most
        eval_time: 20m
        exp_samples: [{ labels: "{}", value: 0 }]

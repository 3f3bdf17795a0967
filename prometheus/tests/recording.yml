# promtool test rules prometheus/tests/*.yml
rule_files: ["../rules/*.yml"]
evaluation_interval: 1m
group_eval_order: [splittime-recording, splittime-objectives, splittime-alerts]

tests:
  - name: replicas are summed, and a route without errors has 0 of them
    interval: 1m
    input_series:
      - series: 'splittime_log_dropped_total{job="shop"}'
        values: 0x10
      - series: 'http_server_request_duration_seconds_count{job="shop", instance="a", http_route="/cart"}'
        values: 0+60x10
      - series: 'http_server_request_duration_seconds_bucket{job="shop", instance="a", http_route="/cart", le="1"}'
        values: 0+30x10
      - series: 'http_server_request_duration_seconds_bucket{job="shop", instance="a", http_route="/cart", le="2"}'
        values: 0+60x10
      - series: 'http_server_request_duration_seconds_bucket{job="shop", instance="a", http_route="/cart", le="+Inf"}'
        values: 0+60x10
      - series: 'http_server_request_duration_seconds_count{job="shop", instance="b", http_route="/cart"}'
        values: 0+60x10
      - series: 'http_server_request_duration_seconds_bucket{job="shop", instance="b", http_route="/cart", le="1"}'
        values: 0+30x10
      - series: 'http_server_request_duration_seconds_bucket{job="shop", instance="b", http_route="/cart", le="2"}'
        values: 0+60x10
      - series: 'http_server_request_duration_seconds_bucket{job="shop", instance="b", http_route="/cart", le="+Inf"}'
        values: 0+60x10
      - series: 'http_server_request_duration_seconds_count{job="other"}'
        values: 0+60x10
    promql_expr_test:
      - expr: job_route:splittime_requests:rate5m + 0
        eval_time: 10m
        exp_samples: [{ labels: '{job="shop", http_route="/cart"}', value: 2 }]
      - expr: job_route:splittime_errors:rate5m + 0
        eval_time: 10m
        exp_samples: [{ labels: '{job="shop", http_route="/cart"}', value: 0 }]
      - expr: job_route:splittime_aborts:rate5m + 0
        eval_time: 10m
        exp_samples: [{ labels: '{job="shop", http_route="/cart"}', value: 0 }]
      - expr: job_route:splittime_request_duration_seconds:p50_5m + 0
        eval_time: 10m
        exp_samples: [{ labels: '{job="shop", http_route="/cart"}', value: 1 }]
      - expr: job_route:splittime_request_duration_seconds:p95_5m + 0
        eval_time: 10m
        exp_samples: [{ labels: '{job="shop", http_route="/cart"}', value: 1.9 }]
      - expr: job_route:splittime_request_duration_seconds:p99_5m + 0
        eval_time: 10m
        exp_samples: [{ labels: '{job="shop", http_route="/cart"}', value: 1.98 }]

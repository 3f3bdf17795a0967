# promtool test rules prometheus/tests/*.yml
rule_files: ["../rules/*.yml"]
evaluation_interval: 1m
group_eval_order: [splittime-recording, splittime-objectives, splittime-alerts]

tests:
  - name: an outage pages within minutes, and stops once the short windows are clean
    interval: 1m
    input_series:
      - series: 'splittime_log_dropped_total{job="shop"}'
        values: 0x480
      - series: 'splittime_requests_total{job="shop"}'
        values: 0+1000x480
      - series: 'splittime_requests_failed_total{job="shop"}'
        values: 0x360 100+100x19 2000x100
    alert_rule_test:
      - { alertname: SplittimeAvailabilityFastBurn, eval_time: 6h, exp_alerts: [] }
      - { alertname: SplittimeAvailabilityFastBurn, eval_time: 7h, exp_alerts: [] }
    promql_expr_test:
      - expr: count(ALERTS{alertname="SplittimeAvailabilityFastBurn", alertstate="firing"})
        eval_time: 6h15m
        exp_samples: [{ labels: "{}", value: 1 }]

  - name: a steady 0.8% of broken responses pages by the 6-hour window
    interval: 1m
    input_series:
      - series: 'splittime_log_dropped_total{job="shop"}'
        values: 0x60
      - series: 'splittime_requests_total{job="shop"}'
        values: 0+1000x60
      - series: 'splittime_requests_failed_total{job="shop"}'
        values: 0+8x60
    alert_rule_test:
      - alertname: SplittimeAvailabilityFastBurn
        eval_time: 1h
        exp_alerts:
          - exp_labels: { job: shop, objective: availability, severity: critical }
            exp_annotations:
              summary: shop fails far too many requests
              description: It spends its availability budget 8.0 times as fast as it may.
              runbook: docs/alerts.md#splittimeavailabilityfastburn

  - name: one bad minute pages nobody
    interval: 1m
    input_series:
      - series: 'splittime_log_dropped_total{job="shop"}'
        values: 0x400
      - series: 'splittime_requests_total{job="shop"}'
        values: 0+1000x400
      - series: 'splittime_requests_failed_total{job="shop"}'
        values: 0x360 300x40
    alert_rule_test:
      - { alertname: SplittimeAvailabilityFastBurn, eval_time: 6h4m, exp_alerts: [] }
      - { alertname: SplittimeAvailabilitySlowBurn, eval_time: 6h30m, exp_alerts: [] }

  - name: a steady 0.2% of errors warns and does not page
    interval: 1m
    input_series:
      - series: 'splittime_log_dropped_total{job="shop"}'
        values: 0x120
      - series: 'splittime_requests_total{job="shop"}'
        values: 0+1000x120
      - series: 'splittime_requests_failed_total{job="shop"}'
        values: 0+2x120
    alert_rule_test:
      - { alertname: SplittimeAvailabilityFastBurn, eval_time: 2h, exp_alerts: [] }
      - alertname: SplittimeAvailabilitySlowBurn
        eval_time: 2h
        exp_alerts:
          - exp_labels: { job: shop, objective: availability, severity: warning }
            exp_annotations:
              summary: shop keeps failing too many requests
              description: It spends its availability budget 2.0 times as fast as it may.
              runbook: docs/alerts.md#splittimeavailabilityslowburn

  - name: aborts spend no budget, and nor do services without splittime
    interval: 1m
    input_series:
      - series: 'splittime_log_dropped_total{job="shop"}'
        values: 0x120
      - series: 'http_server_request_duration_seconds_count{job="shop"}'
        values: 0+500x120
      - series: 'http_server_request_duration_seconds_count{job="shop", error_type="aborted"}'
        values: 0+500x120
      - series: 'http_server_request_duration_seconds_count{job="other"}'
        values: 0+1000x120
      - series: 'http_server_request_duration_seconds_count{job="other", error_type="500"}'
        values: 0+1000x120
    alert_rule_test:
      - { alertname: SplittimeAvailabilityFastBurn, eval_time: 2h, exp_alerts: [] }
      - { alertname: SplittimeAvailabilitySlowBurn, eval_time: 2h, exp_alerts: [] }
    promql_expr_test:
      - expr: job_objective:splittime_budget:burnrate1h + 0
        eval_time: 2h
        exp_samples: [{ labels: '{job="shop", objective="availability"}', value: 0 }]

  - name: during an upgrade, an older instance counts by its histogram and a newer one counts once
    interval: 1m
    input_series:
      - series: 'splittime_log_dropped_total{job="shop", instance="old"}'
        values: 0x20
      - series: 'http_server_request_duration_seconds_count{job="shop", instance="old"}'
        values: 0+970x20
      - series: 'http_server_request_duration_seconds_count{job="shop", instance="old", error_type="500"}'
        values: 0+30x20
      - series: 'http_server_request_duration_seconds_count{job="shop", instance="new"}'
        values: 0+990x20
      - series: 'http_server_request_duration_seconds_count{job="shop", instance="new", error_type="500"}'
        values: 0+10x20
      - series: 'splittime_requests_total{job="shop", instance="new"}'
        values: 0+1000x20
      - series: 'splittime_requests_failed_total{job="shop", instance="new"}'
        values: 0+10x20
    promql_expr_test:
      - expr: round(60 * job_route:splittime_requests:rate5m)
        eval_time: 20m
        exp_samples: [{ labels: '{job="shop"}', value: 2000 }]
      - expr: round(job_objective:splittime_budget:burnrate1h)
        eval_time: 20m
        exp_samples: [{ labels: '{job="shop", objective="availability"}', value: 20 }]

  - name: what earlier rule files recorded does not inflate the long windows
    interval: 1m
    input_series:
      - series: 'job_objective:splittime_bad_requests:rate5m{job="shop", objective="availability"}'
        values: 0.01x300
      - series: 'splittime_log_dropped_total{job="shop"}'
        values: _x300 0x20
      - series: 'splittime_requests_total{job="shop"}'
        values: _x300 0+6000x20
      - series: 'splittime_requests_failed_total{job="shop"}'
        values: _x300 0x20
    promql_expr_test:
      - expr: job_objective:splittime_budget:burnrate6h < bool 0.2
        eval_time: 5h10m
        exp_samples: [{ labels: '{job="shop", objective="availability"}', value: 1 }]

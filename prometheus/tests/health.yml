# promtool test rules prometheus/tests/*.yml
rule_files: ["../rules/*.yml"]
evaluation_interval: 1m
group_eval_order: [splittime-recording, splittime-objectives, splittime-alerts]

tests:
  - name: 10% of aborts warn after 10 minutes
    interval: 1m
    input_series:
      - series: 'splittime_log_dropped_total{job="shop"}'
        values: 0x30
      - series: 'http_server_request_duration_seconds_count{job="shop"}'
        values: 0+900x30
      - series: 'http_server_request_duration_seconds_count{job="shop", error_type="aborted"}'
        values: 0+100x30
    alert_rule_test:
      - { alertname: SplittimeAbortsHigh, eval_time: 8m, exp_alerts: [] }
      - alertname: SplittimeAbortsHigh
        eval_time: 20m
        exp_alerts:
          - exp_labels: { job: shop, severity: warning }
            exp_annotations:
              summary: Clients of shop leave before their response
              description: 10% of its requests are aborted.
              runbook: docs/alerts.md#splittimeabortshigh

  - name: 2% of aborts do not
    interval: 1m
    input_series:
      - series: 'splittime_log_dropped_total{job="shop"}'
        values: 0x30
      - series: 'http_server_request_duration_seconds_count{job="shop"}'
        values: 0+980x30
      - series: 'http_server_request_duration_seconds_count{job="shop", error_type="aborted"}'
        values: 0+20x30
    alert_rule_test:
      - { alertname: SplittimeAbortsHigh, eval_time: 20m, exp_alerts: [] }

  - name: nor does one abort a minute on a quiet service
    interval: 1m
    input_series:
      - series: 'splittime_log_dropped_total{job="shop"}'
        values: 0x30
      - series: 'http_server_request_duration_seconds_count{job="shop"}'
        values: 0+1x30
      - series: 'http_server_request_duration_seconds_count{job="shop", error_type="aborted"}'
        values: 0+1x30
    alert_rule_test:
      - { alertname: SplittimeAbortsHigh, eval_time: 20m, exp_alerts: [] }

  - name: dropped lines warn for 10 minutes, and a restart does not
    interval: 1m
    input_series:
      - series: 'splittime_log_dropped_total{job="shop", instance="a"}'
        values: 0x15 10+10x11 120x20
      - series: 'splittime_log_dropped_total{job="shop", instance="b"}'
        values: 7x15 0x30
    alert_rule_test:
      - { alertname: SplittimeLogsDropped, eval_time: 15m, exp_alerts: [] }
      - alertname: SplittimeLogsDropped
        eval_time: 27m
        exp_alerts:
          - exp_labels: { job: shop, instance: a, severity: warning }
            exp_annotations:
              summary: shop on a is losing log lines
              description: About 100 were dropped in 10 minutes.
              runbook: docs/alerts.md#splittimelogsdropped
      - { alertname: SplittimeLogsDropped, eval_time: 40m, exp_alerts: [] }

  - name: overflow warns while it grows
    interval: 1m
    input_series:
      - series: 'splittime_series_overflow_total{job="shop"}'
        values: 0x15 5+5x10
    alert_rule_test:
      - { alertname: SplittimeSeriesOverflow, eval_time: 15m, exp_alerts: [] }
      - alertname: SplittimeSeriesOverflow
        eval_time: 20m
        exp_alerts:
          - exp_labels: { job: shop, severity: warning }
            exp_annotations:
              summary: shop has reached timing.maxSeries
              description: Its histograms count some requests without their route or status.
              runbook: docs/alerts.md#splittimeseriesoverflow

  - name: a job's only target stays down after its metrics are gone
    interval: 1m
    input_series:
      - series: 'splittime_log_dropped_total{job="shop", instance="a"}'
        values: 0x10 stale
      - series: 'up{job="shop", instance="a"}'
        values: 1x10 0x120
      - series: 'up{job="other", instance="b"}'
        values: 0x130
    alert_rule_test:
      - { alertname: SplittimeTargetDown, eval_time: 12m, exp_alerts: [] }
      - alertname: SplittimeTargetDown
        eval_time: 2h
        exp_alerts:
          - exp_labels: { job: shop, instance: a, severity: critical }
            exp_annotations:
              summary: shop on a cannot be scraped
              description: It has failed every scrape for 2 minutes.
              runbook: docs/alerts.md#splittimetargetdown
      - { alertname: SplittimeTargetsMissing, eval_time: 2h, exp_alerts: [] }

  - name: a target that never came up is known by the name of its job
    interval: 1m
    input_series:
      - series: 'up{job="splittime-example", instance="a"}'
        values: 0x10
    alert_rule_test:
      - alertname: SplittimeTargetDown
        eval_time: 5m
        exp_alerts:
          - exp_labels: { job: splittime-example, instance: a, severity: critical }
            exp_annotations:
              summary: splittime-example on a cannot be scraped
              description: It has failed every scrape for 2 minutes.
              runbook: docs/alerts.md#splittimetargetdown

  - name: scaling down is quiet until the last target goes
    interval: 1m
    input_series:
      - series: 'splittime_log_dropped_total{job="shop", instance="a"}'
        values: 0x20 stale
      - series: 'up{job="shop", instance="a"}'
        values: 1x20 stale
      - series: 'up{job="shop", instance="b"}'
        values: 1x5 stale
    alert_rule_test:
      - { alertname: SplittimeTargetsMissing, eval_time: 15m, exp_alerts: [] }
      - { alertname: SplittimeTargetDown, eval_time: 15m, exp_alerts: [] }
      - alertname: SplittimeTargetsMissing
        eval_time: 25m
        exp_alerts:
          - exp_labels: { job: shop, severity: critical }
            exp_annotations:
              summary: shop has no targets left
              description: Service discovery has found none for 2 minutes.
              runbook: docs/alerts.md#splittimetargetsmissing

  - name: a first stall of 30 s warns, and a short one each minute does not
    interval: 1m
    input_series:
      - series: 'splittime_log_dropped_total{job="shop", instance="a"}'
        values: 0x30
      - series: 'splittime_event_loop_stall_seconds_total{job="shop", instance="a"}'
        values: 0x9 30x20
      - series: 'splittime_stall_seconds_total{job="shop", instance="a", http_route="/export"}'
        values: _x10 24x20
      - series: 'splittime_stall_seconds_total{job="shop", instance="a"}'
        values: _x10 6x20
      - series: 'splittime_log_dropped_total{job="shop", instance="b"}'
        values: 0x30
      - series: 'splittime_stall_seconds_total{job="shop", instance="b", http_route="/export"}'
        values: 900+1x30
    alert_rule_test:
      - { alertname: SplittimeEventLoopStalls, eval_time: 3m, exp_alerts: [] }
      - alertname: SplittimeEventLoopStalls
        eval_time: 13m
        exp_alerts:
          - exp_labels: { job: shop, instance: a, severity: warning }
            exp_annotations:
              summary: The event loop of shop on a stalls
              description: It was held for 10% of the last 5 minutes.
              runbook: docs/alerts.md#splittimeeventloopstalls
      - { alertname: SplittimeEventLoopStalls, eval_time: 16m, exp_alerts: [] }

  # promtool 2.42 cannot write a native sample. The rule only counts samples, so numbers stand in for them.
  - name: native histograms warn once the classic ones are gone
    interval: 1m
    input_series:
      - series: 'splittime_log_dropped_total{job="shop"}'
        values: 0x30
      - series: 'http_server_request_duration_seconds{job="shop"}'
        values: 0x30
      - series: 'http_server_request_duration_seconds_count{job="shop"}'
        values: 0+10x15 stale
      - series: 'http_server_request_duration_seconds{job="other"}'
        values: 0x30
    alert_rule_test:
      - { alertname: SplittimeClassicHistogramsMissing, eval_time: 15m, exp_alerts: [] }
      - alertname: SplittimeClassicHistogramsMissing
        eval_time: 30m
        exp_alerts:
          - exp_labels: { job: shop, severity: warning }
            exp_annotations:
              summary: shop is scraped without its classic histograms
              description: Rules and panels that read its buckets are empty. Set always_scrape_classic_histograms.
              runbook: docs/alerts.md#splittimeclassichistogramsmissing

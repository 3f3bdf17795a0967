# A burn alert needs two windows: the long one shows that it matters, the short one that it is still happening.
# Of a 30-day budget, 14.4 for 1h is 2%, 6 for 6h is 5%, and 3 for 1d or 1 for 3d is 10%.
# `and` matches on job and objective, so the short window needs no matcher of its own.
groups:
  - name: splittime-alerts
    rules:
      - alert: SplittimeAvailabilityFastBurn
        expr: |
          (
            job_objective:splittime_budget:burnrate1h{objective="availability"} > 14.4
            and job_objective:splittime_budget:burnrate5m > 14.4
          ) or (
            job_objective:splittime_budget:burnrate6h{objective="availability"} > 6
            and job_objective:splittime_budget:burnrate30m > 6
          )
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.job }} fails far too many requests"
          description: 'It spends its availability budget {{ $value | printf "%.1f" }} times as fast as it may.'
          runbook: docs/alerts.md#splittimeavailabilityfastburn

      - alert: SplittimeAvailabilitySlowBurn
        expr: |
          (
            job_objective:splittime_budget:burnrate1d{objective="availability"} > 3
            and job_objective:splittime_budget:burnrate2h > 3
          ) or (
            job_objective:splittime_budget:burnrate3d{objective="availability"} > 1
            and job_objective:splittime_budget:burnrate6h > 1
          )
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.job }} keeps failing too many requests"
          description: 'It spends its availability budget {{ $value | printf "%.1f" }} times as fast as it may.'
          runbook: docs/alerts.md#splittimeavailabilityslowburn

      - alert: SplittimeLatencyFastBurn
        expr: |
          (
            job_objective:splittime_budget:burnrate1h{objective="latency"} > 14.4
            and job_objective:splittime_budget:burnrate5m > 14.4
          ) or (
            job_objective:splittime_budget:burnrate6h{objective="latency"} > 6
            and job_objective:splittime_budget:burnrate30m > 6
          )
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.job }} has far too many slow requests"
          description: 'It spends its latency budget {{ $value | printf "%.1f" }} times as fast as it may.'
          runbook: docs/alerts.md#splittimelatencyfastburn

      - alert: SplittimeLatencySlowBurn
        expr: |
          (
            job_objective:splittime_budget:burnrate1d{objective="latency"} > 3
            and job_objective:splittime_budget:burnrate2h > 3
          ) or (
            job_objective:splittime_budget:burnrate3d{objective="latency"} > 1
            and job_objective:splittime_budget:burnrate6h > 1
          )
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.job }} keeps having too many slow requests"
          description: 'It spends its latency budget {{ $value | printf "%.1f" }} times as fast as it may.'
          runbook: docs/alerts.md#splittimelatencyslowburn

      - alert: SplittimeLatencyBucketMissing
        expr: |
          group by (job) (job_le:splittime_objective_requests:rate5m)
          unless on (job) job_objective:splittime_bad_requests:rate5m{objective="latency"}
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.job }} has no bucket at the bound of the latency objective"
          description: Its latency alerts cannot fire.
          runbook: docs/alerts.md#splittimelatencybucketmissing

      # The percentile rules read the classic series, which a Prometheus that takes the native form drops unless told not to.
      - alert: SplittimeClassicHistogramsMissing
        expr: |
          group by (job) (
            count_over_time(http_server_request_duration_seconds[5m])
            unless count_over_time(http_server_request_duration_seconds_count[5m])
          )
          and on (job) job:splittime:present
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.job }} is scraped without its classic histograms"
          description: Rules and panels that read its buckets are empty. Set always_scrape_classic_histograms.
          runbook: docs/alerts.md#splittimeclassichistogramsmissing

      # 5% of 5 minutes is 15 s, in one stall or many.
      - alert: SplittimeEventLoopStalls
        expr: job_instance:splittime_stall_seconds:rate5m > 0.05
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "The event loop of {{ $labels.job }} on {{ $labels.instance }} stalls"
          description: "It was held for {{ $value | humanizePercentage }} of the last 5 minutes."
          runbook: docs/alerts.md#splittimeeventloopstalls

      # The floor keeps one impatient client of a quiet service from raising it.
      - alert: SplittimeAbortsHigh
        expr: |
          sum by (job) (job_route:splittime_aborts:rate5m) / sum by (job) (job_route:splittime_requests:rate5m) > 0.05
          and sum by (job) (job_route:splittime_aborts:rate5m) * 300 >= 10
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "Clients of {{ $labels.job }} leave before their response"
          description: "{{ $value | humanizePercentage }} of its requests are aborted."
          runbook: docs/alerts.md#splittimeabortshigh

      - alert: SplittimeLogsDropped
        expr: increase(splittime_log_dropped_total[10m]) > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.job }} on {{ $labels.instance }} is losing log lines"
          description: 'About {{ $value | printf "%.0f" }} were dropped in 10 minutes.'
          runbook: docs/alerts.md#splittimelogsdropped

      - alert: SplittimeSeriesOverflow
        expr: sum by (job) (increase(splittime_series_overflow_total[10m])) > 0
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.job }} has reached timing.maxSeries"
          description: Its histograms count some requests without their route or status.
          runbook: docs/alerts.md#splittimeseriesoverflow

      # A job whose targets are all down exports nothing, so it is known by what it exported in the last day.
      - alert: SplittimeTargetDown
        expr: up == 0 and on (job) max_over_time(job:splittime:present[1d])
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.job }} on {{ $labels.instance }} cannot be scraped"
          description: It has failed every scrape for 2 minutes.
          runbook: docs/alerts.md#splittimetargetdown

      # Service discovery drops a dead target, and then there is no `up` left to be 0.
      - alert: SplittimeTargetsMissing
        expr: max_over_time(job:splittime:present[1d]) unless on (job) up
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.job }} has no targets left"
          description: Service discovery has found none for 2 minutes.
          runbook: docs/alerts.md#splittimetargetsmissing

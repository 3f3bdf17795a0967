# The two objectives, and how fast each job spends their error budgets.
# To change them, edit the rules marked TARGET, ROUTES and BOUND.
groups:
  - name: splittime-objectives
    rules:
      # TARGET: 99.9% of requests get no 5xx and are not broken off by the server.
      - record: objective:splittime_target:ratio
        expr: vector(0.999)
        labels: { objective: availability }

      # TARGET: 99% of requests complete within the bound below.
      - record: objective:splittime_target:ratio
        expr: vector(0.99)
        labels: { objective: latency }

      # ROUTES: the requests that count. To leave routes out, add a matcher such as {http_route!="/healthz"}.
      - record: job_route:splittime_objective_requests:rate5m
        expr: job_route:splittime_requests:rate5m

      - record: job:splittime_objective_requests:rate5m
        expr: sum by (job) (job_route:splittime_objective_requests:rate5m)

      - record: job_le:splittime_objective_requests:rate5m
        expr: |
          sum by (job, le) (
            job_route_le:splittime_request_duration_seconds_bucket:rate5m
            and on (job, http_route) job_route:splittime_objective_requests:rate5m
          )

      # The requests that took longer than `le`, from two sources. The histogram has every bound and every release of
      # splittime, but misses a route's first slow requests. The counter has those, for the service's own bound.
      - record: job_le_source:splittime_objective_slow_requests:rate5m
        expr: |
          clamp_min(
            job_le:splittime_objective_requests:rate5m{le="+Inf"}
            - on (job) group_right () job_le:splittime_objective_requests:rate5m,
            0
          )
        labels: { source: histogram }

      - record: job_le_source:splittime_objective_slow_requests:rate5m
        expr: |
          sum by (job, le) (
            label_replace(job_route_bound:splittime_requests_over_bound:rate5m, "le", "$1", "bound", "(.*)")
            and on (job, http_route) job_route:splittime_objective_requests:rate5m
          )
        labels: { source: counter }

      # BOUND, in seconds: one of timing.buckets. Give timing.latencyBoundMs the same bound, so that a route's first slow
      # requests count too. Prometheus 2 stores le="1" as it is, and Prometheus 3 stores it as "1.0".
      - record: job_objective:splittime_bad_requests:rate5m
        expr: max by (job) (job_le_source:splittime_objective_slow_requests:rate5m{le=~"1(\\.0)?"})
        labels: { objective: latency }

      - record: job_objective:splittime_bad_requests:rate5m
        expr: sum by (job) (job_route:splittime_errors:rate5m and job_route:splittime_objective_requests:rate5m)
        labels: { objective: availability }

      # At a burn rate of 1 the budget lasts exactly the objective's period. Longer windows average the 5-minute rates,
      # which weighs each request equally and reads one series for a job, however many replicas and routes it has.
      - record: job_objective:splittime_budget:burnrate5m
        expr: |
          job_objective:splittime_bad_requests:rate5m
          / on (job) group_left () (job:splittime_objective_requests:rate5m > 0)
          / on (objective) group_left () (1 - objective:splittime_target:ratio)

      - record: job_objective:splittime_budget:burnrate30m
        expr: |
          avg_over_time(job_objective:splittime_bad_requests:rate5m[30m])
          / on (job) group_left () (avg_over_time(job:splittime_objective_requests:rate5m[30m]) > 0)
          / on (objective) group_left () (1 - objective:splittime_target:ratio)

      - record: job_objective:splittime_budget:burnrate1h
        expr: |
          avg_over_time(job_objective:splittime_bad_requests:rate5m[1h])
          / on (job) group_left () (avg_over_time(job:splittime_objective_requests:rate5m[1h]) > 0)
          / on (objective) group_left () (1 - objective:splittime_target:ratio)

      - record: job_objective:splittime_budget:burnrate2h
        expr: |
          avg_over_time(job_objective:splittime_bad_requests:rate5m[2h])
          / on (job) group_left () (avg_over_time(job:splittime_objective_requests:rate5m[2h]) > 0)
          / on (objective) group_left () (1 - objective:splittime_target:ratio)

      - record: job_objective:splittime_budget:burnrate6h
        expr: |
          avg_over_time(job_objective:splittime_bad_requests:rate5m[6h])
          / on (job) group_left () (avg_over_time(job:splittime_objective_requests:rate5m[6h]) > 0)
          / on (objective) group_left () (1 - objective:splittime_target:ratio)

      - record: job_objective:splittime_budget:burnrate1d
        expr: |
          avg_over_time(job_objective:splittime_bad_requests:rate5m[1d])
          / on (job) group_left () (avg_over_time(job:splittime_objective_requests:rate5m[1d]) > 0)
          / on (objective) group_left () (1 - objective:splittime_target:ratio)

      - record: job_objective:splittime_budget:burnrate3d
        expr: |
          avg_over_time(job_objective:splittime_bad_requests:rate5m[3d])
          / on (job) group_left () (avg_over_time(job:splittime_objective_requests:rate5m[3d]) > 0)
          / on (objective) group_left () (1 - objective:splittime_target:ratio)

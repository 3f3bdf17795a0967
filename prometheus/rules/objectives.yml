# The two objectives, and how fast each job spends their error budgets. docs/alerts.md says how to change them.
groups:
  - name: splittime-objectives
    rules:
      # 99.9% of requests get no 5xx and are not broken off by the server.
      - record: objective:splittime_target:ratio
        expr: vector(0.999)
        labels: { objective: availability }

      # 99% of requests complete within the bound below.
      - record: objective:splittime_target:ratio
        expr: vector(0.99)
        labels: { objective: latency }

      # The requests that count. Leave routes out here, as in {http_route!="/healthz"}.
      - record: job_le:splittime_objective_requests:rate5m
        expr: sum by (job, le) (job_route_le:splittime_request_duration_seconds_bucket:rate5m)

      # Leave the same routes out here.
      - record: job_objective:splittime_bad_requests:rate5m
        expr: |
          sum by (job) (job_route:splittime_errors:rate5m)
          or 0 * sum by (job) (job_le:splittime_objective_requests:rate5m{le="+Inf"})
        labels: { objective: availability }

      # The bound, in seconds, must be a bucket's. Prometheus 2 stores le="1" as it is, and 3 stores it as "1.0".
      - record: job_objective:splittime_bad_requests:rate5m
        expr: |
          clamp_min(
            sum by (job) (job_le:splittime_objective_requests:rate5m{le="+Inf"})
            - sum by (job) (job_le:splittime_objective_requests:rate5m{le=~"1(\\.0)?"}),
            0
          )
        labels: { objective: latency }

      # At a burn rate of 1 the budget lasts exactly the objective's period. Longer windows add up the 5-minute rates,
      # which weighs each request equally and reads one series for a job, however many replicas and routes it has.
      - record: job_objective:splittime_budget:burnrate5m
        expr: |
          job_objective:splittime_bad_requests:rate5m
          / on (job) group_left () (job_le:splittime_objective_requests:rate5m{le="+Inf"} > 0)
          / on (objective) group_left () (1 - objective:splittime_target:ratio)

      - record: job_objective:splittime_budget:burnrate30m
        expr: |
          sum_over_time(job_objective:splittime_bad_requests:rate5m[30m])
          / on (job) group_left () (sum_over_time(job_le:splittime_objective_requests:rate5m{le="+Inf"}[30m]) > 0)
          / on (objective) group_left () (1 - objective:splittime_target:ratio)

      - record: job_objective:splittime_budget:burnrate1h
        expr: |
          sum_over_time(job_objective:splittime_bad_requests:rate5m[1h])
          / on (job) group_left () (sum_over_time(job_le:splittime_objective_requests:rate5m{le="+Inf"}[1h]) > 0)
          / on (objective) group_left () (1 - objective:splittime_target:ratio)

      - record: job_objective:splittime_budget:burnrate2h
        expr: |
          sum_over_time(job_objective:splittime_bad_requests:rate5m[2h])
          / on (job) group_left () (sum_over_time(job_le:splittime_objective_requests:rate5m{le="+Inf"}[2h]) > 0)
          / on (objective) group_left () (1 - objective:splittime_target:ratio)

      - record: job_objective:splittime_budget:burnrate6h
        expr: |
          sum_over_time(job_objective:splittime_bad_requests:rate5m[6h])
          / on (job) group_left () (sum_over_time(job_le:splittime_objective_requests:rate5m{le="+Inf"}[6h]) > 0)
          / on (objective) group_left () (1 - objective:splittime_target:ratio)

      - record: job_objective:splittime_budget:burnrate1d
        expr: |
          sum_over_time(job_objective:splittime_bad_requests:rate5m[1d])
          / on (job) group_left () (sum_over_time(job_le:splittime_objective_requests:rate5m{le="+Inf"}[1d]) > 0)
          / on (objective) group_left () (1 - objective:splittime_target:ratio)

      - record: job_objective:splittime_budget:burnrate3d
        expr: |
          sum_over_time(job_objective:splittime_bad_requests:rate5m[3d])
          / on (job) group_left () (sum_over_time(job_le:splittime_objective_requests:rate5m{le="+Inf"}[3d]) > 0)
          / on (objective) group_left () (1 - objective:splittime_target:ratio)

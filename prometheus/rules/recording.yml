# Traffic for each job and route. Other services export http_server_* too, so every rule keeps to splittime's jobs.
groups:
  - name: splittime-recording
    rules:
      # A job named splittime... counts even before its first good scrape.
      - record: job:splittime:present
        expr: group by (job) (splittime_log_dropped_total or up{job=~"splittime.*"})

      - record: job_route:splittime_requests:rate5m
        expr: |
          sum by (job, http_route) (rate(http_server_request_duration_seconds_count[5m]))
          and on (job) job:splittime:present

      # A series with an error_type exists only from its first error on. Until then these two are 0, not absent.
      - record: job_route:splittime_errors:rate5m
        expr: |
          sum by (job, http_route) (rate(http_server_request_duration_seconds_count{error_type!~"|aborted"}[5m]))
          and on (job) job:splittime:present
          or 0 * job_route:splittime_requests:rate5m

      - record: job_route:splittime_aborts:rate5m
        expr: |
          sum by (job, http_route) (rate(http_server_request_duration_seconds_count{error_type="aborted"}[5m]))
          and on (job) job:splittime:present
          or 0 * job_route:splittime_requests:rate5m

      - record: job_route_le:splittime_request_duration_seconds_bucket:rate5m
        expr: |
          sum by (job, http_route, le) (rate(http_server_request_duration_seconds_bucket[5m]))
          and on (job) job:splittime:present

      - record: job_route:splittime_request_duration_seconds:p50_5m
        expr: histogram_quantile(0.5, job_route_le:splittime_request_duration_seconds_bucket:rate5m)

      - record: job_route:splittime_request_duration_seconds:p95_5m
        expr: histogram_quantile(0.95, job_route_le:splittime_request_duration_seconds_bucket:rate5m)

      - record: job_route:splittime_request_duration_seconds:p99_5m
        expr: histogram_quantile(0.99, job_route_le:splittime_request_duration_seconds_bucket:rate5m)

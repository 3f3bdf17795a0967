# Traffic for each job and route.
#
# The splittime_requests_* counters are exported at zero, so rate() sees a route's first errors. A service on an older
# splittime does not have them: for such an instance, `or on (job, instance)` reads the histogram instead.
# Other services export http_server_* too, so the rules keep to the jobs in job:splittime:present.
groups:
  - name: splittime-recording
    rules:
      # Every splittime process exports this counter. A job named splittime... counts even before its first good scrape.
      - record: job:splittime:present
        expr: group by (job) (splittime_log_dropped_total or up{job=~"splittime.*"})

      - record: job_route:splittime_requests:rate5m
        expr: |
          sum by (job, http_route) (
            rate(splittime_requests_total[5m])
            or on (job, instance) rate(http_server_request_duration_seconds_count[5m])
          )
          and on (job) present_over_time(job:splittime:present[5m])

      # The histogram has no series for errors until the first one. The last line gives 0 until then.
      - record: job_route:splittime_errors:rate5m
        expr: |
          sum by (job, http_route) (
            rate(splittime_requests_failed_total[5m])
            or on (job, instance) rate(http_server_request_duration_seconds_count{error_type!~"|aborted"}[5m])
          )
          and job_route:splittime_requests:rate5m
          or 0 * job_route:splittime_requests:rate5m

      - record: job_route:splittime_aborts:rate5m
        expr: |
          sum by (job, http_route) (
            rate(splittime_requests_aborted_total[5m])
            or on (job, instance) rate(http_server_request_duration_seconds_count{error_type="aborted"}[5m])
          )
          and job_route:splittime_requests:rate5m
          or 0 * job_route:splittime_requests:rate5m

      # `bound` is the service's timing.latencyBoundMs, in seconds.
      - record: job_route_bound:splittime_requests_over_bound:rate5m
        expr: sum by (job, http_route, bound) (rate(splittime_requests_over_bound_total[5m]))

      - record: job_instance:splittime_stall_seconds:rate5m
        expr: |
          sum by (job, instance) (
            rate(splittime_event_loop_stall_seconds_total[5m])
            or on (job, instance) rate(splittime_stall_seconds_total[5m])
          )

      # The rest come from the histogram alone, so they miss what a new series had counted at its first scrape.
      - record: job_route_error:splittime_requests:rate5m
        expr: |
          sum by (job, http_route, error_type) (rate(http_server_request_duration_seconds_count[5m]))
          and on (job) present_over_time(job:splittime:present[5m])

      - record: job_route_le:splittime_request_duration_seconds_bucket:rate5m
        expr: |
          sum by (job, http_route, le) (rate(http_server_request_duration_seconds_bucket[5m]))
          and on (job) present_over_time(job:splittime:present[5m])

      - record: job_route:splittime_request_duration_seconds:p50_5m
        expr: histogram_quantile(0.5, job_route_le:splittime_request_duration_seconds_bucket:rate5m)

      - record: job_route:splittime_request_duration_seconds:p95_5m
        expr: histogram_quantile(0.95, job_route_le:splittime_request_duration_seconds_bucket:rate5m)

      - record: job_route:splittime_request_duration_seconds:p99_5m
        expr: histogram_quantile(0.99, job_route_le:splittime_request_duration_seconds_bucket:rate5m)

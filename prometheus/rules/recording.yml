# Traffic for each job and route. `npm run rules` writes this file from prometheus/recording.ts.
# The long expressions are rate(), plus what a new series had counted at its first scrape: see docs/alerts.md.
groups:
  - name: splittime-recording
    rules:
      - record: job:splittime:present
        expr: group by (job) (splittime_log_dropped_total or up{job=~"splittime.*"})
      - record: job_route_error:splittime_requests:rate5m
        expr: |
          sum by (job, http_route, error_type) (max without (splittime_whole) (
            label_replace(
              max_over_time(http_server_request_duration_seconds_count[5m]) and ignoring (le) (
                (
                  count_over_time(http_server_request_duration_seconds_count[5m])
                  < on (job, instance) group_left () min by (job, instance) (count_over_time(splittime_log_dropped_total[5m]))
                  and on (job, instance) (splittime_log_dropped_total offset 5m or changes(process_start_time_seconds[5m]) == 0)
                  or min_over_time((time() * present_over_time(http_server_request_duration_seconds_count[15s]))[5m:15s])
                  > on (job, instance) group_left () max by (job, instance) (min_over_time((time() * present_over_time(splittime_log_dropped_total[15s]))[5m:15s]))
                ) unless http_server_request_duration_seconds_count offset 5m
              )
              or http_server_request_duration_seconds_count and ignoring (le) (
                timestamp(http_server_request_duration_seconds_count) == on (job, instance) group_left () max by (job, instance) (timestamp(splittime_log_dropped_total))
                and (
                  count_over_time(http_server_request_duration_seconds_count[5m])
                  < on (job, instance) group_left () min by (job, instance) (count_over_time(splittime_log_dropped_total[5m]))
                  or http_server_request_duration_seconds_count and on (job, instance) changes(process_start_time_seconds[5m]) > 0
                )
                unless on (job, instance) (changes(process_start_time_seconds[5m]) == 0 unless process_start_time_seconds != process_start_time_seconds offset 5m)
              ),
              "splittime_whole", "true", "", ""
            )
            or increase(http_server_request_duration_seconds_count[5m])
          )) / 300
          and on (job) present_over_time(job:splittime:present[5m])
      - record: job_route:splittime_requests:rate5m
        expr: sum by (job, http_route) (job_route_error:splittime_requests:rate5m)
      - record: job_route:splittime_errors:rate5m
        expr: sum by (job, http_route) (job_route_error:splittime_requests:rate5m{error_type!~"|aborted"}) or 0 * job_route:splittime_requests:rate5m
      - record: job_route:splittime_aborts:rate5m
        expr: sum by (job, http_route) (job_route_error:splittime_requests:rate5m{error_type="aborted"}) or 0 * job_route:splittime_requests:rate5m
      - record: job_route_le:splittime_request_duration_seconds_bucket:rate5m
        expr: |
          sum by (job, http_route, le) (max without (splittime_whole) (
            label_replace(
              max_over_time(http_server_request_duration_seconds_bucket[5m]) and ignoring (le) (
                (
                  count_over_time(http_server_request_duration_seconds_bucket{le="+Inf"}[5m])
                  < on (job, instance) group_left () min by (job, instance) (count_over_time(splittime_log_dropped_total[5m]))
                  and on (job, instance) (splittime_log_dropped_total offset 5m or changes(process_start_time_seconds[5m]) == 0)
                  or min_over_time((time() * present_over_time(http_server_request_duration_seconds_bucket{le="+Inf"}[15s]))[5m:15s])
                  > on (job, instance) group_left () max by (job, instance) (min_over_time((time() * present_over_time(splittime_log_dropped_total[15s]))[5m:15s]))
                ) unless http_server_request_duration_seconds_bucket{le="+Inf"} offset 5m
              )
              or http_server_request_duration_seconds_bucket and ignoring (le) (
                timestamp(http_server_request_duration_seconds_bucket{le="+Inf"}) == on (job, instance) group_left () max by (job, instance) (timestamp(splittime_log_dropped_total))
                and (
                  count_over_time(http_server_request_duration_seconds_bucket{le="+Inf"}[5m])
                  < on (job, instance) group_left () min by (job, instance) (count_over_time(splittime_log_dropped_total[5m]))
                  or http_server_request_duration_seconds_bucket{le="+Inf"} and on (job, instance) changes(process_start_time_seconds[5m]) > 0
                )
                unless on (job, instance) (changes(process_start_time_seconds[5m]) == 0 unless process_start_time_seconds != process_start_time_seconds offset 5m)
              ),
              "splittime_whole", "true", "", ""
            )
            or increase(http_server_request_duration_seconds_bucket[5m])
          )) / 300
          and on (job) present_over_time(job:splittime:present[5m])
      - record: job_route:splittime_request_duration_seconds:p50_5m
        expr: histogram_quantile(0.5, job_route_le:splittime_request_duration_seconds_bucket:rate5m)
      - record: job_route:splittime_request_duration_seconds:p95_5m
        expr: histogram_quantile(0.95, job_route_le:splittime_request_duration_seconds_bucket:rate5m)
      - record: job_route:splittime_request_duration_seconds:p99_5m
        expr: histogram_quantile(0.99, job_route_le:splittime_request_duration_seconds_bucket:rate5m)
      - record: job_instance:splittime_stall_seconds:rate5m
        expr: |
          sum by (job, instance) (max without (splittime_whole) (
            label_replace(
              max_over_time(splittime_stall_seconds_total[5m]) and ignoring (le) (
                (
                  count_over_time(splittime_stall_seconds_total[5m])
                  < on (job, instance) group_left () min by (job, instance) (count_over_time(splittime_log_dropped_total[5m]))
                  and on (job, instance) (splittime_log_dropped_total offset 5m or changes(process_start_time_seconds[5m]) == 0)
                  or min_over_time((time() * present_over_time(splittime_stall_seconds_total[15s]))[5m:15s])
                  > on (job, instance) group_left () max by (job, instance) (min_over_time((time() * present_over_time(splittime_log_dropped_total[15s]))[5m:15s]))
                ) unless splittime_stall_seconds_total offset 5m
              )
              or splittime_stall_seconds_total and ignoring (le) (
                timestamp(splittime_stall_seconds_total) == on (job, instance) group_left () max by (job, instance) (timestamp(splittime_log_dropped_total))
                and (
                  count_over_time(splittime_stall_seconds_total[5m])
                  < on (job, instance) group_left () min by (job, instance) (count_over_time(splittime_log_dropped_total[5m]))
                  or splittime_stall_seconds_total and on (job, instance) changes(process_start_time_seconds[5m]) > 0
                )
                unless on (job, instance) (changes(process_start_time_seconds[5m]) == 0 unless process_start_time_seconds != process_start_time_seconds offset 5m)
              ),
              "splittime_whole", "true", "", ""
            )
            or increase(splittime_stall_seconds_total[5m])
          )) / 300
          and on (job) present_over_time(job:splittime:present[5m])

# For docker-compose.yml, and Prometheus 3.8 or later. Without Docker, use local.yml.
global:
  # Grafana derives $__rate_interval from this: keep timeInterval in its data source the same.
  scrape_interval: 5s
  evaluation_interval: 15s

rule_files:
  - rules/*.yml

scrape_configs:
  - job_name: splittime-example
    # The native form gives precise percentiles. The rules and the other panels need the classic series beside it.
    scrape_native_histograms: true
    always_scrape_classic_histograms: true
    # Docker's DNS has one A record for each replica of the service.
    dns_sd_configs:
      - names: [example]
        type: A
        port: 3000
        refresh_interval: 5s

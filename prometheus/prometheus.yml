# For docker-compose.yml. Without Docker, use local.yml.
global:
  # Grafana derives $__rate_interval from this: keep timeInterval in its data source the same.
  scrape_interval: 5s
  evaluation_interval: 15s

rule_files:
  - rules/*.yml

scrape_configs:
  - job_name: splittime-example
    # Docker's DNS has one A record for each replica of the service.
    dns_sd_configs:
      - names: [example]
        type: A
        port: 3000
        refresh_interval: 5s

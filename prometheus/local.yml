# Scrapes `npm start` on this machine:
#   prometheus --config.file=prometheus/local.yml --enable-feature=exemplar-storage \
#     --web.listen-address=127.0.0.1:9090 --storage.tsdb.path="$(mktemp -d)"
global:
  scrape_interval: 5s
  evaluation_interval: 15s

rule_files:
  - rules/*.yml

scrape_configs:
  - job_name: splittime-example
    static_configs:
      - targets: ["127.0.0.1:3000"]

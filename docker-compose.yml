# The example with Prometheus, Loki and Grafana, for this machine only. See docs/guides/monitoring.md.
#   docker compose --profile load up --build      then open http://127.0.0.1:3001
services:
  example:
    build: .
    init: true
    environment:
      DEMO_PASSWORD: ${DEMO_PASSWORD:-}
      SESSION_SECRET: ${SESSION_SECRET:-}
      NATIVE_HISTOGRAMS: "true"
    labels:
      # Alloy ships the logs of containers with this label, under the job's name in Prometheus.
      splittime.job: splittime-example
    ports:
      # Without EXAMPLE_PORT each replica gets a free port: `docker compose port example 3000` prints it.
      - "127.0.0.1:${EXAMPLE_PORT:-}:3000"
    logging: &bounded-logs
      driver: json-file
      options: { max-size: 20m, max-file: "3" }

  load:
    profiles: [load]
    build: .
    init: true
    command: [splittime, load, --plan, /etc/splittime/traffic.yml]
    volumes:
      - ./grafana/traffic.yml:/etc/splittime/traffic.yml:ro
    healthcheck:
      disable: true
    depends_on:
      example:
        condition: service_healthy

  prometheus:
    image: prom/prometheus:v3.13.5
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --enable-feature=exemplar-storage
    volumes:
      - ./prometheus/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./prometheus/rules:/etc/prometheus/rules:ro
      - prometheus:/prometheus
    ports:
      - "127.0.0.1:${PROMETHEUS_PORT:-9090}:9090"
    logging: *bounded-logs

  loki:
    image: grafana/loki:3.7.8
    command: [-config.file=/etc/loki/loki.yml]
    volumes:
      - ./grafana/loki.yml:/etc/loki/loki.yml:ro
      - loki:/loki
    logging: *bounded-logs

  alloy:
    image: grafana/alloy:v1.18.1
    command: [run, --disable-reporting, --storage.path=/var/lib/alloy/data, /etc/alloy/config.alloy]
    volumes:
      - ./grafana/alloy.alloy:/etc/alloy/config.alloy:ro
      # Whoever holds this socket controls Docker, read-only or not. Alloy lists containers and reads their logs.
      - ${DOCKER_SOCKET:-/var/run/docker.sock}:/var/run/docker.sock:ro
      - alloy:/var/lib/alloy/data
    depends_on: [loki]
    logging: *bounded-logs

  grafana:
    image: grafana/grafana:13.1.7
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:-admin}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/overview.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
    volumes:
      - ./grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    ports:
      - "127.0.0.1:${GRAFANA_PORT:-3001}:3000"
    depends_on: [prometheus, loki]
    logging: *bounded-logs

volumes:
  prometheus:
  loki:
  alloy:
  grafana:

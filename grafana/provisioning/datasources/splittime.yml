# Grafana expands environment variables in this file, so each $ of a link is doubled.
apiVersion: 1

datasources:
  - name: Prometheus
    uid: splittime-prometheus
    type: prometheus
    access: proxy
    url: http://prometheus:9090
    isDefault: true
    jsonData:
      # The scrape interval.
      timeInterval: 5s
      prometheusType: Prometheus
      prometheusVersion: 3.13.5
      exemplarTraceIdDestinations:
        # By url: with a datasourceUid, Grafana would build a trace query.
        - name: request_id
          url: /d/splittime-request?var-request_id=$${__value.raw:percentencode}&$${__url_time_range}
          urlDisplayLabel: Show this request

  - name: Loki
    uid: splittime-loki
    type: loki
    access: proxy
    url: http://loki:3100
    jsonData:
      derivedFields:
        - name: Request
          matcherRegex: '"reqId":"([^"]+)"'
          url: /d/splittime-request?var-request_id=$${__value.raw:percentencode}&$${__url_time_range}
          urlDisplayLabel: Show this request

apiVersion: 1

providers:
  - name: splittime
    type: file
    options:
      path: /etc/grafana/dashboards

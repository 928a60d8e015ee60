apiVersion: 1
providers:
  - name: monitord
    type: file
    folder: monitord
    options:
      path: /etc/grafana/dashboards

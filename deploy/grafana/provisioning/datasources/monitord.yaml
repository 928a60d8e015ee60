apiVersion: 1
datasources:
  - name: monitord
    uid: monitord  # the dashboards and rules rely on it
    type: prometheus
    access: proxy
    url: http://prometheus:9090
    jsonData:
      timeInterval: 15s  # Prometheus's scrape_interval

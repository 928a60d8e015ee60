# The host names are those of compose.yaml.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [rules.yml]

alerting:
  alertmanagers:
    - static_configs:
        - targets: ["alertmanager:9093"]

scrape_configs:
  - job_name: monitord  # the rules and dashboards rely on this name
    static_configs:
      - targets: ["monitord:9750"]
    # With http.protect_reads:
    # authorization: {credentials_file: /etc/prometheus/monitord-token}

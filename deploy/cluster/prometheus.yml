global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files: [rules.yml]

scrape_configs:
  - job_name: monitord  # the rules and dashboards rely on this name
    dns_sd_configs:  # Docker's DNS lists every replica
      - {names: [bridge, worker], type: A, port: 9750}

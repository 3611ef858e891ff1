rule_files:
  - alerts.yml

scrape_configs:
  - job_name: modco
    authorization:
      # Holds the service's MODCO_VIEWER_TOKEN.
      credentials_file: /etc/prometheus/modco-token
    static_configs:
      - targets: ["127.0.0.1:8765"]

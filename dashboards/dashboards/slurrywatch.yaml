apiVersion: 1
providers:
- name: slurrywatch
  folder: slurrywatch
  type: file
  options:
    path: /etc/grafana/provisioning/dashboards/slurrywatch

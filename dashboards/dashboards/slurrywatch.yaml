apiVersion: 1
providers:
- name: slurrywatch
  folder: slurrywatch
  folderUid: slurrywatch
  type: file
  options:
    path: /etc/grafana/provisioning/dashboards/slurrywatch

apiVersion: 1
providers:
  - {name: plantwin, type: file, options: {path: /etc/grafana/dashboards}}

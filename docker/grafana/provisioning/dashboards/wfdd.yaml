apiVersion: 1

providers:
  - name: wfdd
    type: file
    options:
      path: /etc/grafana/dashboards

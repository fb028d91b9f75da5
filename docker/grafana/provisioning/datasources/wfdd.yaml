apiVersion: 1

datasources:
  - name: wfdd
    uid: wfdd
    type: grafana-postgresql-datasource
    url: db:5432
    user: grafana  # made by init.sh, as a member of wfdd_reader
    isDefault: true
    editable: false
    jsonData:
      database: wfdd
      sslmode: disable  # the connection stays inside the compose network
      postgresVersion: 1500
    secureJsonData:
      # Without braces, or Grafana would expand a $ in the password too.
      password: $GRAFANA_DB_PASSWORD

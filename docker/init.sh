#!/usr/bin/env bash
# Run once by the image, on an empty volume.
set -euo pipefail

run_sql() {
    psql --no-psqlrc --set ON_ERROR_STOP=1 --username "${POSTGRES_USER:-postgres}" --dbname "${POSTGRES_DB:-postgres}"
}

run_sql <<'SQL'
CREATE EXTENSION IF NOT EXISTS wfdd CASCADE;
CALL wfdd.setup();
SQL

# psql reads the password from the environment, so that it shows in no list of processes.
if [ -n "${GRAFANA_DB_PASSWORD:-}" ]; then
    run_sql <<'SQL'
\set password `printenv GRAFANA_DB_PASSWORD`
CREATE ROLE grafana LOGIN PASSWORD :'password' IN ROLE wfdd_reader;
ALTER ROLE grafana SET default_transaction_read_only = on;
ALTER ROLE grafana SET statement_timeout = '1min';
SQL
fi

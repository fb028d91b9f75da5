#!/usr/bin/env bash
# Run once by the image, on an empty volume.
set -euo pipefail

psql --no-psqlrc --set ON_ERROR_STOP=1 --username "${POSTGRES_USER:-postgres}" --dbname "${POSTGRES_DB:-postgres}" <<'SQL'
CREATE EXTENSION IF NOT EXISTS wfdd CASCADE;
CALL wfdd.setup();
SQL

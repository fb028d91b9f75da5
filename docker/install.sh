#!/usr/bin/env bash
# install.sh SOURCE VENV [OPTION...]: installs the client into VENV, and the extension's files into PostgreSQL.
set -euo pipefail
source=$1
venv=$2
shift 2
export PIP_NO_CACHE_DIR=1

# The image has uv, and may lack Python's own venv module.
if command -v uv >/dev/null; then
    uv venv --quiet --no-cache --seed --python /usr/bin/python3 "$venv"
else
    python3 -m venv "$venv"
fi
"$venv/bin/pip" install --quiet "$source"
"$venv/bin/wfdd-db" install --files-only "$@"

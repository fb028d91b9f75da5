# The -oss tags lack continuous aggregates and jobs.
FROM timescale/timescaledb-ha:pg17.10-ts2.28.2

USER 0
COPY pyproject.toml README.md /tmp/wfdd/
COPY migrations /tmp/wfdd/migrations
COPY sql /tmp/wfdd/sql
COPY wfdd_db /tmp/wfdd/wfdd_db
COPY docker/install.sh /tmp/wfdd/
# The image holds several PostgreSQL versions, and runs the one on its PATH.
RUN /tmp/wfdd/install.sh /tmp/wfdd /opt/wfdd --pg-config "$(command -v pg_config)" \
    && ln -s /opt/wfdd/bin/wfdd-db /usr/local/bin/wfdd-db \
    && rm -r /tmp/wfdd

# The image's own scripts are 000_ to 010_, and must come first.
COPY docker/init.sh /docker-entrypoint-initdb.d/100_wfdd.sh
# By name, as the base image has it.
# hadolint ignore=DL3066
USER postgres

# Over TCP, because the server listens only on its socket until the init scripts have finished.
HEALTHCHECK --interval=10s --timeout=5s --start-period=90s CMD ["pg_isready", "--host", "127.0.0.1"]

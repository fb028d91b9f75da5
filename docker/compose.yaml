name: wfdd

services:
  db:
    build:
      context: ..
      dockerfile: docker/Dockerfile
    environment:
      POSTGRES_DB: wfdd
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD in the environment or in docker/.env}
      TIMESCALEDB_TELEMETRY: "off"
    ports:
      - "127.0.0.1:${WFDD_PORT:-5432}:5432"
    volumes:
      - data:/home/postgres/pgdata
    shm_size: 256mb
    restart: unless-stopped

volumes:
  data:

# Test servers for people who use Docker. After `docker compose up --wait`:
#
#   export ISOSTORE_TEST_MYSQL_URL=mysql://root:isostore@127.0.0.1:33306/
#   export ISOSTORE_TEST_POSTGRESQL_URL='postgres://postgres:isostore@127.0.0.1:35432/postgres?sslmode=disable'
#   export SPANNER_EMULATOR_HOST=127.0.0.1:39010
#
# As on the servers that tests start, collations are linguistic and the zone is not UTC.
services:
  mysql:
    image: mariadb:10.11
    command:
      - --character-set-server=utf8mb4
      - --collation-server=utf8mb4_unicode_ci
      - --default-time-zone=-03:30
      - --max-connections=500
    environment:
      MARIADB_ROOT_PASSWORD: isostore
    ports: ["127.0.0.1:33306:3306"]
    tmpfs: [/var/lib/mysql]
    healthcheck:
      test: [CMD, healthcheck.sh, --connect, --innodb_initialized]
      interval: 1s
      retries: 60

  postgresql:
    image: postgres:15
    command: [postgres, --timezone=America/St_Johns, --max_connections=300]
    environment:
      POSTGRES_PASSWORD: isostore
      POSTGRES_INITDB_ARGS: --locale=en_US.UTF-8
    ports: ["127.0.0.1:35432:5432"]
    tmpfs: [/var/lib/postgresql/data]
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1]
      interval: 1s
      retries: 60

  spanner:
    image: gcr.io/cloud-spanner-emulator/emulator:1.5.28
    ports: ["127.0.0.1:39010:9010"]

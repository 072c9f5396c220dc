# Optional servers for the tour and the tests, reachable from this machine only:
#
#   docker compose up --wait
#   DATABASE_URL=postgres://postgres:scopeline@127.0.0.1:54320/scopeline npm start
#   POSTGRES_URL=postgres://postgres:scopeline@127.0.0.1:54320/scopeline \
#     MARIADB_URL=mariadb://root:scopeline@127.0.0.1:33306/scopeline npm test
services:
  postgres:
    image: postgres:18
    environment:
      POSTGRES_DB: scopeline
      POSTGRES_PASSWORD: scopeline
    ports:
      - '127.0.0.1:54320:5432'
    healthcheck:
      # Over TCP, because the server that runs during initialisation already answers on the socket.
      test: ['CMD', 'pg_isready', '--host=127.0.0.1', '--username=postgres']
      interval: 2s
      timeout: 5s
      retries: 30

  mariadb:
    image: mariadb:10.11
    environment:
      MARIADB_DATABASE: scopeline
      MARIADB_ROOT_PASSWORD: scopeline
    ports:
      - '127.0.0.1:33306:3306'
    healthcheck:
      test: ['CMD', 'healthcheck.sh', '--connect', '--innodb_initialized']
      interval: 2s
      timeout: 5s
      retries: 30

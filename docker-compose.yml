# The bookshop on SQLite, PostgreSQL and MySQL. Run `docker compose up`, and open http://127.0.0.1:8899/docs.
# Saving deploy/gateway.yaml reloads it. `docker compose down --volumes` deletes the data and the passwords.

services:
  gateway:
    build: .
    environment:
      QUERYGATE_CONFIG: /bookshop/deploy/gateway.yaml
      DATA_DIR: /data
      PASSWORD_DIR: /passwords
      POSTGRES_HOST: postgres:5432
      POSTGRES_DB: shop
      POSTGRES_USER: shop
      MYSQL_HOST: mysql:3306
      MYSQL_DATABASE: shop
      MYSQL_USER: shop
    ports:
      - "127.0.0.1:${QUERYGATE_PORT:-8899}:8899"
    volumes:
      # The folder, because a mount of one file goes stale when an editor replaces that file.
      - ./deploy:/bookshop/deploy:ro
      - ./schemas:/bookshop/schemas:ro
      - passwords:/passwords:ro
      - sqlite:/data
    depends_on:
      postgres: {condition: service_healthy}
      mysql: {condition: service_healthy}
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    restart: unless-stopped

  # Makes random passwords on the first start, so that none has to ship.
  passwords:
    image: debian:bookworm-slim
    command: [sh, /deploy/make-passwords.sh, /passwords]
    volumes:
      - ./deploy:/deploy:ro
      - passwords:/passwords
    network_mode: none

  postgres:
    image: postgres:17
    environment:
      POSTGRES_DB: shop
      POSTGRES_USER: shop
      POSTGRES_PASSWORD_FILE: /passwords/postgres
    volumes:
      - passwords:/passwords:ro
      - postgres:/var/lib/postgresql/data
    depends_on:
      passwords: {condition: service_completed_successfully}
    # Both checks go over TCP, because the server that sets up a new volume listens only on its socket.
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=shop]
      interval: 5s
      start_period: 2m
    restart: unless-stopped

  mysql:
    image: mysql:8.4
    environment:
      MYSQL_DATABASE: shop
      MYSQL_USER: shop
      MYSQL_PASSWORD_FILE: /passwords/mysql
      MYSQL_ROOT_PASSWORD_FILE: /passwords/mysql-root
    volumes:
      - passwords:/passwords:ro
      - mysql:/var/lib/mysql
    depends_on:
      passwords: {condition: service_completed_successfully}
    healthcheck:
      test: [CMD, mysqladmin, ping, --host=127.0.0.1, --silent]
      interval: 5s
      start_period: 2m
    restart: unless-stopped

volumes:
  passwords:
  sqlite:
  postgres:
  mysql:

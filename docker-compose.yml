# Put POSTGRES_PASSWORD and BROKER_OPERATOR_KEY in a .env file beside this one (`openssl rand -hex 24`
# makes a good value for each), then run `docker compose up --build`. Any other BROKER_ setting in that
# file reaches the API and the worker too. docker-compose.sas.yml adds the listener for radios.

x-database: &database
  # The password stays out of the URL, so it may hold any character.
  DATABASE_URL: postgresql://broker@db:5432/broker
  PGPASSWORD: ${POSTGRES_PASSWORD:?set it in .env, for example to the output of openssl rand -hex 24}

x-broker: &broker
  build: .
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  env_file:
    - path: .env
      required: false  # the two secrets may come from the shell instead
  environment: *database
  restart: unless-stopped
  # Requests get 10 s to finish. A round that outlasts this goes back to the queue and loses no attempt.
  stop_grace_period: 30s
  depends_on:
    migrate:
      condition: service_completed_successfully

services:
  db:
    image: postgres:18
    # The log settings keep statements and rows, and so bid values, out of the log.
    command: >-
      postgres -c max_connections=200 -c shared_buffers=256MB -c work_mem=32MB -c jit=off
      -c log_min_messages=log -c log_min_error_statement=panic -c log_error_verbosity=terse
    environment:
      POSTGRES_USER: broker
      POSTGRES_DB: broker
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env, for example to the output of openssl rand -hex 24}
    volumes:
      - database:/var/lib/postgresql
    shm_size: 256mb
    restart: unless-stopped
    healthcheck:
      # Over TCP, because the server that sets up a new volume answers on its Unix socket alone.
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, broker]
      interval: 2s
      timeout: 5s
      retries: 30

  migrate:
    <<: *broker
    command: [migrate]
    restart: "no"
    healthcheck:
      disable: true
    depends_on:
      db:
        condition: service_healthy

  api:
    <<: *broker
    command: [serve, --host, 0.0.0.0, --workers, "0"]
    environment:
      <<: *database
      BROKER_OPERATOR_KEY: ${BROKER_OPERATOR_KEY:?set it in .env, for example to the output of openssl rand -hex 24}
    ports:
      # Keys travel in clear over HTTP: put a TLS proxy in front to serve other machines.
      - 127.0.0.1:8000:8000

  worker:
    <<: *broker
    command: [worker]
    healthcheck:
      disable: true  # the image's check asks the API, which a worker does not serve

volumes:
  database:

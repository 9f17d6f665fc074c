# Adds the listener for radios. In .env, set SAS_FOLDER to a folder with broker.pem, broker.key and ca.pem, which
# user 10001 must be able to read. Then run `docker compose -f docker-compose.yml -f docker-compose.sas.yml up --build`.

services:
  api:
    environment:
      BROKER_SAS_PORT: ${BROKER_SAS_PORT:-8443}
      BROKER_SAS_HOST: 0.0.0.0
      BROKER_SAS_CERT: /etc/spectrum-broker/sas/broker.pem
      BROKER_SAS_KEY: /etc/spectrum-broker/sas/broker.key
      BROKER_SAS_CLIENT_CA: /etc/spectrum-broker/sas/ca.pem
    volumes:
      - type: bind
        source: ${SAS_FOLDER:?set it in .env to the folder of the certificates}
        target: /etc/spectrum-broker/sas
        read_only: true
    ports:
      # Open to other machines: the listener must see each radio's certificate, so no TLS proxy can go in front.
      - ${BROKER_SAS_PORT:-8443}:${BROKER_SAS_PORT:-8443}

# A whole farm on one machine. Its ports are open to this machine only, and without TLS.
#
#   docker compose -f deploy/compose.yaml up -d --wait
#   eval "$(docker compose -f deploy/compose.yaml run --rm -T secrets env)"
#   bakehouse build TARGET
name: bakehouse

x-confined: &confined
  cap_drop: [ALL]
  security_opt: [no-new-privileges]
  restart: unless-stopped

x-build: &build
  context: ..
  dockerfile: deploy/Dockerfile
  args:
    BASE_IMAGE: ${BASE_IMAGE:-debian:bookworm-slim}
    NODE_IMAGE: ${NODE_IMAGE:-node:22-bookworm-slim}
    BUILD_IMAGE: ${BUILD_IMAGE:-build}

x-after-secrets: &after-secrets
  secrets: { condition: service_completed_successfully }

services:
  secrets:
    <<: *confined
    image: ${COORDINATOR_IMAGE:-bakehouse-coordinator}
    build: { <<: *build, target: coordinator }
    entrypoint: [/opt/bakehouse/bin/compose-secrets.sh]
    # New volumes belong to root.
    user: "0"
    network_mode: none
    restart: "no"
    logging: { driver: none }
    environment:
      FARM_PORT: ${FARM_PORT:-7420}
      OTLP_PORT: ${OTLP_PORT:-4318}
    volumes:
      - coordinator-secrets:/secrets/coordinator
      - agent-secrets:/secrets/agent
      - nats-secrets:/secrets/nats
      - minio-secrets:/secrets/minio

  coordinator:
    <<: *confined
    image: ${COORDINATOR_IMAGE:-bakehouse-coordinator}
    # The service `secrets` builds it.
    pull_policy: never
    command: [coordinator, --insecure]
    read_only: true
    depends_on:
      <<: *after-secrets
      nats: { condition: service_started }
      minio: { condition: service_started }
    environment:
      BAKEHOUSE_ADVERTISE: coordinator:7420
      BAKEHOUSE_NATS_FILE: /etc/bakehouse/nats-url
      BAKEHOUSE_S3: http://minio:9000/bakehouse
      BAKEHOUSE_S3_PUBLIC_URL: http://127.0.0.1:${S3_PORT:-9000}
      BAKEHOUSE_S3_ACCESS_KEY_FILE: /etc/bakehouse/s3-access-key
      BAKEHOUSE_S3_SECRET_KEY_FILE: /etc/bakehouse/s3-secret-key
      BAKEHOUSE_ADMIN_TOKEN_FILE: /etc/bakehouse/admin-token
      BAKEHOUSE_AGENT_TOKEN_FILE: /etc/bakehouse/agent-token
      BAKEHOUSE_BUILD_TOKEN_FILE: /etc/bakehouse/build-token
      BAKEHOUSE_METRICS_TOKEN_FILE: /etc/bakehouse/metrics-token
      BAKEHOUSE_CREDENTIALS_KEY_FILE: /etc/bakehouse/credentials-key
      BAKEHOUSE_TRACE_URL: http://127.0.0.1:${JAEGER_PORT:-16686}/trace/{traceId}
      OTEL_EXPORTER_OTLP_ENDPOINT: http://jaeger:4318
    ports:
      - 127.0.0.1:${FARM_PORT:-7420}:7420
      - 127.0.0.1:${WEB_PORT:-7421}:7421
    networks: [farm, state]
    volumes:
      - coordinator-secrets:/etc/bakehouse:ro
    healthcheck:
      # The image has no curl.
      test:
        - CMD
        - bash
        - -c
        - exec 3<>/dev/tcp/127.0.0.1/7421 && printf 'GET /readyz HTTP/1.0\r\n\r\n' >&3 && grep -q ' 200 OK' <&3
      interval: 5s
      timeout: 30s
      start_period: 5m

  agent:
    <<: *confined
    image: ${AGENT_IMAGE:-bakehouse-agent}
    build: { <<: *build, target: agent }
    read_only: true
    # bubblewrap makes user namespaces and mounts in them, which Docker's default profiles forbid.
    security_opt: [no-new-privileges, seccomp=unconfined, apparmor=unconfined, systempaths=unconfined]
    deploy:
      replicas: ${AGENTS:-2}
    stop_grace_period: 10m
    depends_on:
      <<: *after-secrets
      coordinator: { condition: service_healthy }
    environment:
      BAKEHOUSE_FARM: grpc://coordinator:7420
      BAKEHOUSE_TOKEN_FILE: /etc/bakehouse/agent-token
      BAKEHOUSE_SLOTS: ${SLOTS:-2}
      BAKEHOUSE_DRAIN_TIMEOUT: 570
      OTEL_EXPORTER_OTLP_ENDPOINT: http://jaeger:4318
    networks: [farm]
    tmpfs: [/tmp]
    volumes:
      - agent-secrets:/etc/bakehouse:ro
      # Without a name, each agent has its own.
      - /var/lib/bakehouse

  nats:
    <<: *confined
    image: ${NATS_IMAGE:-nats:2.11.8-alpine}
    command: [--config, /secrets/nats.conf]
    # Raised with each change to that file, so that an upgrade restarts the server.
    labels: { bakehouse.configuration: "2" }
    depends_on: *after-secrets
    networks: [state]
    volumes:
      - nats-secrets:/secrets:ro
      - nats:/data

  minio:
    <<: *confined
    image: ${MINIO_IMAGE:-pgsty/silo:RELEASE.2026-11-12T00-00-00Z}
    command: [server, /data]
    depends_on: *after-secrets
    environment:
      MINIO_ROOT_USER_FILE: /secrets/s3-access-key
      MINIO_ROOT_PASSWORD_FILE: /secrets/s3-secret-key
      MINIO_BROWSER: "off"
    ports:
      - 127.0.0.1:${S3_PORT:-9000}:9000
    networks: [farm]
    volumes:
      - minio-secrets:/secrets:ro
      - minio:/data

  jaeger:
    <<: *confined
    image: ${JAEGER_IMAGE:-jaegertracing/jaeger:2.12.0}
    environment:
      JAEGER_LISTEN_HOST: 0.0.0.0
    ports:
      - 127.0.0.1:${JAEGER_PORT:-16686}:16686
      - 127.0.0.1:${OTLP_PORT:-4318}:4318
    networks: [farm]

networks:
  farm:
  # Tasks share their agent's network, so NATS is kept off that.
  state: { internal: true }

volumes:
  coordinator-secrets:
  agent-secrets:
  nats-secrets:
  minio-secrets:
  nats:
  minio:

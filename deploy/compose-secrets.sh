#!/bin/sh
# Gives each service of compose.yaml the secrets that it needs, and no others. Secrets that exist are kept.
# With the argument `env`, it prints what a client needs; with `admin`, what an operator needs.
set -eu
cd /secrets

for name in admin-token agent-token build-token metrics-token credentials-key nats-token s3-access-key s3-secret-key; do
  [ -s "coordinator/$name" ] || head -c 20 /dev/urandom | od -An -tx1 | tr -d ' \n' >"coordinator/$name"
done
cp coordinator/agent-token agent/
cp coordinator/s3-access-key coordinator/s3-secret-key minio/
printf 'nats://%s@nats:4222' "$(cat coordinator/nats-token)" >coordinator/nats-url
cat >nats/nats.conf <<END
authorization { token: "$(cat coordinator/nats-token)" }
jetstream { store_dir: /data, sync_interval: always }
http: 127.0.0.1:8222
END

case ${1-} in
  env) token=build-token ;;
  admin) token=admin-token ;;
  *) exit 0 ;;
esac
echo "export BAKEHOUSE_FARM=127.0.0.1:${FARM_PORT:-7420} BAKEHOUSE_TOKEN=$(cat coordinator/$token)"
echo "export OTEL_EXPORTER_OTLP_ENDPOINT=http://127.0.0.1:${OTLP_PORT:-4318}"

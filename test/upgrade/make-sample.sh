#!/bin/bash
# make-sample.sh PROGRAM files|nats OUTPUT.tar.gz
# Runs a small farm with a release's dist/bakehouse.js, and packs what it has stored. samples.test.ts opens it.
set -euo pipefail
program=$(realpath "$1") kind=$2 output=$(realpath -m "$3") nats=$(command -v nats-server)
folder=$(mktemp -d /tmp/sample.XXXX)
chmod 755 "$folder"
trap 'kill $(jobs -p) 2>/dev/null || :; wait; rm -rf "$folder"' EXIT
cp -r "$(dirname "$program")/../examples" "$folder"
cd "$folder/examples/build"
plain=(env -i PATH=/usr/bin:/bin LC_ALL=C.UTF-8 TOKEN=sample-credential)

flags=()
if [ "$kind" = nats ]; then
  "$nats" -a 127.0.0.1 -p 14222 -js -sd "$folder/nats" -l /dev/null &
  flags=(--nats nats://127.0.0.1:14222)
fi
"${plain[@]}" "$(command -v node)" "$program" farm up --agents 1 --dir "$folder/farm" "${flags[@]}" &
farm=$!
until [ -e "$folder/farm/env" ]; do kill -0 $farm && sleep 1; done
bakehouse() { "${plain[@]}" $(cut -d' ' -f2 "$folder/farm/env") "$(command -v node)" "$program" "$@"; }

bakehouse team set release --trusts default --weight 2 --quota 5G --credential TOKEN
bakehouse token revoke "$(bakehouse token create --team release 2>&1 | grep -oP 'Token \K\w+')"
bakehouse build libtext
kill $farm && wait $farm
kill -INT $(jobs -p) 2>/dev/null || :
wait
cd "$folder"
tar -czf "$output" --owner=0 --group=0 --numeric-owner --exclude=agent-1 --exclude='*-token' farm $([ "$kind" = files ] || echo nats)

#!/bin/bash
# Installs what the tests and linters need, and does nothing about what is already there.
#
#   scripts/install-tools.sh            everything
#   scripts/install-tools.sh NAME...    only these: debian, linters, nats, s3, jaeger, helm, kube-linter, compose, ninja, runtimes
#
# Programs go into bin/ under $BAKEHOUSE_TOOLS (default: bakehouse-tools in the user's cache folder).
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
tools=${BAKEHOUSE_TOOLS:-${XDG_CACHE_HOME:-$HOME/.cache}/bakehouse-tools}
mkdir -p "$tools/bin" "$tools/installed"

as_root() {
  if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi
}

install_debian() {
  local package missing=()
  for package in $(sed 's/#.*//' "$root/.ci/packages.txt" "$root/deploy/build-packages.txt"); do
    [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
  done
  if [ ${#missing[@]} -gt 0 ]; then
    echo "Installing ${missing[*]}"
    as_root apt-get -qq -o DPkg::Lock::Timeout=300 update
    as_root env DEBIAN_FRONTEND=noninteractive \
      apt-get -qq -o DPkg::Lock::Timeout=300 install --no-install-recommends "${missing[@]}" >/dev/null
  fi
  grep -qix 'en_US.utf-\?8' <(locale -a) || as_root localedef -i en_US -f UTF-8 en_US.UTF-8
}

# once NAME VERSION COMMAND...: runs the command unless this version of bin/NAME is installed.
once() (
  name=$1 version=$2
  shift 2
  exec 9>"$tools/installed/$name.lock"
  flock 9
  if [ -x "$tools/bin/$name" ] && [ "$(cat "$tools/installed/$name" 2>/dev/null)" = "$version" ]; then exit; fi
  echo "Installing $name ($version)"
  "$@"
  echo "$version" >"$tools/installed/$name"
)

make_linters() {
  python3 -m venv --clear "$tools/linters"
  "$tools/linters/bin/pip" install --quiet --disable-pip-version-check "$@"
  ln -sf ../linters/bin/ruff ../linters/bin/mypy "$tools/bin/"
}

fetch_ninja() {
  python3 -m venv --clear "$tools/ninja"
  "$tools/ninja/bin/pip" install --quiet --disable-pip-version-check "ninja==$1"
  ln -sf ../ninja/bin/ninja "$tools/bin/ninja-newest"
}

# Without optimisation or debugging data these large programs compile much sooner, and tests need no more.
compile_go() {
  local name=$1 module=$2 package=${2%@*}${3:+/$3} folder=$tools/modules/$1
  rm -rf "$folder"
  mkdir -p "$folder"
  cd "$folder"
  go mod init tools 2>/dev/null
  {
    go get "$module" &&
      CGO_ENABLED=0 GOGC=400 go build -mod=mod -gcflags='all=-N -l -dwarf=false' -ldflags='-s -w' -o program "$package"
  } 2>go.log || { grep -v '^go: downloading' go.log >&2; exit 1; }
  mv program "$tools/bin/$name"
}

# go_program NAME MODULE@VERSION FOLDER
go_program() {
  once "$1" "${2##*@}" compile_go "$@"
}

# fetch_node NAME VERSION
fetch_node() {
  local folder=$tools/runtimes/$1 package
  package=node-linux-$(node -p process.arch)
  rm -rf "$folder"
  mkdir -p "$folder"
  npm install --silent --prefix "$folder" --global=false --ignore-scripts --no-audit --no-fund "$package@$2"
  ln -sf "$folder/node_modules/$package/bin/node" "$tools/bin/$1"
}

# fetch_python NAME SUITE PACKAGE: another Debian release's Python, unpacked with its own C library. The system stays as it is.
fetch_python() {
  local folder=$tools/runtimes/$1 mirror archive libraries
  mirror=$(apt-get indextargets --no-release-info --format '$(REPO_URI)' | grep -m1 '/debian/$')
  rm -rf "$folder"
  mkdir -p "$folder"/apt/{lists,archives}/partial
  echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror $2 main" >"$folder/apt/sources.list"
  local apt=(apt-get -qq -o "Dir::Etc::SourceList=$folder/apt/sources.list" -o Dir::Etc::SourceParts=/dev/null
    -o "Dir::State=$folder/apt" -o Dir::State::status=/dev/null -o "Dir::Cache=$folder/apt"
    -o "APT::Sandbox::User=$(id -un)" -o Acquire::Languages=none -o Debug::NoLocking=true)
  "${apt[@]}" update
  "${apt[@]}" install --download-only --no-install-recommends "$3" >/dev/null
  for archive in "$folder"/apt/archives/*.deb; do dpkg-deb --extract "$archive" "$folder"; done
  rm -rf "$folder/apt"
  libraries=$(uname -m)-linux-gnu
  patchelf --set-interpreter "$(find "$folder" -path "*/$libraries/ld-linux*" | head -1)" "$folder/usr/bin/$3"
  patchelf --force-rpath --set-rpath "$folder/lib/$libraries:$folder/usr/lib/$libraries" "$folder/usr/bin/$3"
  ln -sf "$folder/usr/bin/$3" "$tools/bin/$1"
}

install() {
  case $1 in
    debian) install_debian ;;
    linters)
      local pins=(ruff==0.17.7 mypy==2.4.1)
      once ruff "${pins[*]}" make_linters "${pins[@]}"
      ;;
    # The version that the chart and Compose ship.
    nats) go_program nats-server github.com/nats-io/nats-server/v2@v2.11.8 "" ;;
    s3) command -v minio silo >/dev/null || go_program versitygw github.com/versity/versitygw@v1.8.0 cmd/versitygw ;;
    jaeger) go_program jaeger github.com/jaegertracing/jaeger@v1.75.0 cmd/jaeger ;;
    helm) go_program helm helm.sh/helm/v4@v4.3.2 cmd/helm ;;
    kube-linter) go_program kube-linter golang.stackrox.io/kube-linter@v0.6.4 cmd/kube-linter ;;
    compose) go_program docker-compose github.com/docker/compose/v5@v5.6.0 cmd ;;
    ninja) once ninja-newest 1.13.2 fetch_ninja 1.13.2 ;;
    # The oldest that the docs name, what the images ship, and the newest.
    runtimes)
      once node-oldest 20.0.0 fetch_node node-oldest 20.0.0
      once node-shipped 22.24.0 fetch_node node-shipped 22.24.0
      once node-newest 26.15.1 fetch_node node-newest 26.15.1
      once python-oldest 3.9 fetch_python python-oldest bullseye python3.9
      once python-newest 3.13 fetch_python python-newest trixie python3.13
      ;;
    *)
      echo "install-tools.sh: unknown tool '$1'" >&2
      exit 2
      ;;
  esac
}

[ $# -gt 0 ] || set -- debian linters nats s3 jaeger helm kube-linter compose ninja runtimes
for tool in "$@"; do install "$tool"; done

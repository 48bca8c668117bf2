#!/bin/bash
# everyday-tools.sh CORE LAYER local|farm BAKEHOUSE...: a working day in the current folder, with no BitBake in reach.
# CORE is an OpenEmbedded-Core checkout, and LAYER its meta-offline. Needs kas, and an ordinary user.
set -euo pipefail
core=$1 layer=$2 place=$3 top=$PWD helpers=()
shift 3
bakehouse=("$@")
export LC_ALL=en_US.UTF-8 HOME=$top/home
trap 'status=$?; kill "${helpers[@]}"; wait; exit $status' EXIT
step() { printf '\n== %s\n' "$*"; }
wait_for() { until [ -s "$1" ]; do kill -0 "${helpers[-1]}"; sleep 0.2; done; }

mkdir -p home core meta-mine/{conf,recipes-mine} served
git config --global user.name Tester
git config --global user.email tester@example.invalid
tar -C "$core" -c --exclude='meta/recipes-*' oe-init-build-env .templateconf scripts meta | tar -C core -x
cp -r "$layer" meta-offline
cat > meta-mine/conf/layer.conf <<'END'
BBPATH .= ":${LAYERDIR}"
BBFILES += "${LAYERDIR}/recipes-*/*/*.bb"
BBFILE_COLLECTIONS += "mine"
BBFILE_PATTERN_mine = "^${LAYERDIR}/"
BBFILE_PATTERN_IGNORE_EMPTY_mine = "1"
LAYERSERIES_COMPAT_mine = "scarthgap wrynose"
END

for version in 1.0 2.0; do
    mkdir "wave-$version"
    printf 'echo wave %s\n' $version > "wave-$version/wave"
    printf 'all clean:\ninstall:\n\tinstall -D -m 644 wave $(DESTDIR)/usr/share/wave/%s\n' $version > "wave-$version/Makefile"
    tar -czf "served/wave-$version.tar.gz" "wave-$version"
done
python3 -u -m http.server --bind 127.0.0.1 --directory served 0 > served.log 2>&1 &
helpers+=($!)
wait_for served.log
url=$(grep -om1 'http://127.0.0.1:[0-9]*' served.log)

if [ "$place" = farm ]; then
    "${bakehouse[@]}" farm up --agents 1 --slots 2 --dir "$top/farm" > farm.log 2>&1 &
    helpers+=($!)
    wait_for farm/env
    (. farm/env; echo "$BAKEHOUSE_TOKEN" > home/token; printf 'BAKEHOUSE_FARM = "%s"\n' "$BAKEHOUSE_FARM" > bakehouse.conf)
    echo 'BAKEHOUSE_TOKEN_FILE = "home/token"' >> bakehouse.conf
fi

cat > project.yml <<'END'
header: {version: 14}
build_system: openembedded
machine: qemux86-64
distro: offline
target: host-pseudo-native
repos:
  core: {path: core, layers: {meta: }}
  meta-offline: {path: meta-offline}
  meta-mine: {path: meta-mine}
bblayers_conf_header:
  version: LCONF_VERSION = "7"
local_conf_header:
  offline: |
    CONF_VERSION = "2"
    BB_ALLOWED_NETWORKS = "127.0.0.1"
    BB_FETCH_PREMIRRORONLY:forcevariable = "0"
    BBFILE_PATTERN_IGNORE_EMPTY_core = "1"
    BB_NUMBER_PARSE_THREADS = "1"
    TOOL_CHECK := "${@'' if hasattr(bb, 'is_bakehouse') else bb.fatal('Run bakehouse switch first')}"
END

step kas build
"${bakehouse[@]}" switch
kas build project.yml
[ "$place" = local ] || "${bakehouse[@]}" builds | grep host-pseudo-native
set +u; . core/oe-init-build-env build > /dev/null; set -u

if [ -d ../core/meta/conf/fragments ]; then
    step enable a fragment
    bitbake-config-build enable-fragment core/yocto/root-login-with-empty-password
    bitbake-getvar --value EXTRA_IMAGE_FEATURES | grep allow-root-login
fi

step devtool add
devtool add wave "$url/wave-1.0.tar.gz"
grep "$(sha256sum < ../served/wave-1.0.tar.gz | cut -d' ' -f1)" workspace/recipes/wave/wave_1.0.bb
devtool finish -f -r wave ../meta-mine/recipes-mine

step devtool modify and build
devtool modify wave
echo 'news' > workspace/sources/wave/NEWS
git -C workspace/sources/wave add NEWS
git -C workspace/sources/wave commit -qm 'Add news' -m 'Upstream-Status: Pending'
devtool build wave
oe-pkgdata-util list-pkg-files wave | grep /usr/share/wave/1.0
devtool finish -f -r wave meta-mine
ls ../meta-mine/recipes-mine/wave/*/0001-Add-news.patch

step devtool upgrade
devtool upgrade -V 2.0 wave
devtool finish -f -r wave meta-mine
grep "$(sha256sum < ../served/wave-2.0.tar.gz | cut -d' ' -f1)" ../meta-mine/recipes-mine/wave/wave_2.0.bb
bitbake -c packagedata wave
oe-pkgdata-util list-pkg-files wave | grep /usr/share/wave/2.0
step done

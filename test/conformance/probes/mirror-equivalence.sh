#!/bin/bash
# mirror-equivalence.sh CORE LAYER BITBAKE BAKEHOUSE...: a farm finds an equivalence, and BitBake then builds from its
# mirror. Prints BitBake's summary without the farm's equivalences, and with them. Needs an ordinary user.
set -euo pipefail
core=$1 layer=$2 bitbake=$3 top=$PWD
shift 3
export LC_ALL=en_US.UTF-8 HOME=$top/home
"$@" farm up --agents 1 --slots 2 --dir "$top/farm" > farm.log 2>&1 &
farm=$!
trap 'status=$?; kill $farm; wait; exit $status' EXIT

mkdir home recipes
printf 'LICENSE = "CLOSED"\ninherit native\ndo_install() {\n    : first\n}\n' > recipes/lower-native.bb
printf 'LICENSE = "CLOSED"\nDEPENDS = "lower-native"\ninherit native\n' > recipes/upper-native.bb
enter() {
    mkdir -p "$top/$1/conf" && cd "$top/$1"
    printf 'LCONF_VERSION = "7"\nBBPATH = "${TOPDIR}"\nBBLAYERS = "%s"\n' "$core/meta $layer" > conf/bblayers.conf
    cat > conf/local.conf <<END
CONF_VERSION = "2"
MACHINE = "qemux86-64"
DISTRO = "offline"
BB_NO_NETWORK = "1"
BB_NUMBER_PARSE_THREADS = "1"
BBFILES:forcevariable = "$top/recipes/*.bb"
BBFILE_PATTERN_IGNORE_EMPTY_core = "1"
BB_SIGNATURE_HANDLER = "OEEquivHash"
BB_HASHSERVE = "auto"
END
}

until [ -s farm/env ] && grep -q 'web page' farm.log; do kill -0 $farm; sleep 0.2; done
web=$(sed -n 's#.*web page at http://\(.*\)/$#\1#p' farm.log)
. farm/env
export PATH=$bitbake/bin:$core/scripts:$PATH
enter first
"$@" build -c populate_sysroot upper-native >&2
sed -i 's/first/second/' ../recipes/lower-native.bb
enter second
"$@" build -c populate_sysroot upper-native >&2

(umask 077; echo "machine ${web%:*} login any password $BAKEHOUSE_TOKEN" > ~/.netrc)
for upstream in "" "ws://any:$BAKEHOUSE_TOKEN@$web/mirror/hashserv"; do
    enter "bitbake${upstream:+-with-equivalences}"
    cat >> conf/local.conf <<END
SSTATE_MIRRORS = "file://.* http://$web/mirror/sstate/PATH;downloadfilename=PATH"
SSTATE_MIRROR_ALLOW_NETWORK = "1"
BB_HASHSERVE_UPSTREAM = "$upstream"
END
    bitbake --setscene-only -c populate_sysroot upper-native > log 2>&1 || { cat log >&2; exit 1; }
    grep 'Sstate summary' log
done

#!/bin/bash
# setup-tools.sh CORE LAYER BITBAKE BAKEHOUSE...: the tools that make, check and copy a set of layers, in the current
# folder. BITBAKE is a checkout, which is switched before it runs anything but `bitbake-setup`. Needs an ordinary user.
set -euo pipefail
core=$1 layer=$2 bitbake=$3 top=$PWD
shift 3
bakehouse=("$@")
export LC_ALL=en_US.UTF-8 HOME=$top/home
step() { printf '\n== %s\n' "$*"; }
commit() { git -C "$1" add -f .; git -C "$1" commit -qm "$2"; }
enter() { set +u; . "$@" > /dev/null; set -u; }

mkdir -p home upstream/{core,meta-offline} meta-board/{conf/machine,recipes-board/panel}
git config --global user.name Tester
git config --global user.email tester@example.invalid
tar -C "$core" -c --exclude='meta*/recipes-*' --exclude=__pycache__ .gitignore .templateconf oe-init-build-env scripts meta meta-skeleton | tar -C upstream/core -x
tar -C "$layer" -c conf recipes/pseudo | tar -C upstream/meta-offline -x
mkdir upstream/meta-offline/recipes/plain
echo 'LICENSE = "CLOSED"' > upstream/meta-offline/recipes/plain/plain.bb
cp -r "$bitbake" upstream/bitbake
for name in core meta-offline bitbake; do git init -q -b main upstream/$name; commit upstream/$name Start; done

if [ -e upstream/bitbake/bin/bitbake-setup ]; then
    step bitbake-setup
    remote() { printf '"%s": {"git-remote": {"uri": "file://%s", "branch": "main", "rev": "main"}}' "$1" "$top/upstream/$1"; }
    cat > offline.conf.json <<END
{"version": "1.0", "description": "Offline", "sources": {$(remote bitbake), $(remote core), $(remote meta-offline)},
 "bitbake-setup": {"configurations": [{"name": "plain", "description": "Plain", "setup-dir-name": "plain",
  "bb-layers": ["core/meta", "meta-offline"], "oe-fragments": ["core/yocto/root-login-with-empty-password"]}]}}
END
    git clone -q upstream/bitbake tool
    "${bakehouse[@]}" switch tool
    tool/bin/bitbake-setup init --non-interactive ./offline.conf.json plain
    cd bitbake-builds/plain
    "${bakehouse[@]}" switch
    echo '# news' >> "$top/upstream/bitbake/lib/bb/__init__.py"
    commit "$top/upstream/bitbake" News
    layers/bitbake/bin/bitbake-setup update --setup-dir "$PWD" --update-bb-conf no
    git -C layers/bitbake log -1 --format=%s | grep News
    enter build/init-build-env
else
    cd upstream
    "${bakehouse[@]}" switch
    enter core/oe-init-build-env "$top/build"
    echo "BBLAYERS += \"$top/upstream/meta-offline\"" >> conf/bblayers.conf
fi
cat >> conf/local.conf <<'END'
MACHINE ?= "qemux86-64"
DISTRO = "offline"
BB_NO_NETWORK = "1"
BB_NUMBER_PARSE_THREADS = "1"
BBFILE_PATTERN_IGNORE_EMPTY_core = "1"
TOOL_CHECK := "${@'' if hasattr(bb, 'is_bakehouse') else bb.fatal('Run bakehouse switch first')}"
END
bitbake host-pseudo-native

step oe-check-sstate
oe-check-sstate host-pseudo-native | grep host-pseudo-native:do_populate_sysroot

step yocto-check-layer
board=$top/meta-board
cat > "$board/conf/layer.conf" <<'END'
BBPATH .= ":${LAYERDIR}"
BBFILES += "${LAYERDIR}/recipes-*/*/*.bb"
BBFILE_COLLECTIONS += "board"
BBFILE_PATTERN_board = "^${LAYERDIR}/"
LAYERSERIES_COMPAT_board = "scarthgap wrynose"
END
echo 'The maintainer takes each patch at board@example.invalid' | tee "$board/README" > "$board/SECURITY.md"
for machine in left right; do echo 'require conf/machine/qemux86-64.conf' > "$board/conf/machine/$machine.conf"; done
echo 'LICENSE = "CLOSED"' > "$board/recipes-board/panel/panel.bb"
yocto-check-layer "$board" --machines left right
# Now the two machines would overwrite each other's package.
printf 'do_install() {\n    : ${MACHINE}\n}\n' >> "$board/recipes-board/panel/panel.bb"
if yocto-check-layer "$board" --machines left right > check.log 2>&1; then exit 1; fi
grep 'FAIL: test_machine_signatures' check.log
grep 'panel:do_install' check.log

step the copy that an extensible SDK gets
cat > "$board/recipes-board/panel/panel.bb" <<'END'
LICENSE = "CLOSED"
COREBASE_FILES = "oe-init-build-env scripts .templateconf"
python do_copy() {
    import oe.copy_buildsystem
    oe.copy_buildsystem.BuildSystem("extensible SDK", d).copy_bitbake_and_layers(d.expand("${TOPDIR}/sdk/layers"))
}
addtask copy
END
bitbake-layers add-layer "$board"
bitbake -c copy panel
mkdir sdk/conf
cp conf/local.conf sdk/conf
devtool --basepath "$PWD/sdk" create-workspace --create-only "$PWD/sdk/workspace"
layers=$(echo "$PWD"/sdk/{layers/core/meta,layers/meta-offline,workspace})
printf 'LCONF_VERSION = "7"\nBBPATH = "${TOPDIR}"\nBBLAYERS = "%s"\n' "$layers" > sdk/conf/bblayers.conf
touch sdk/.devtoolbase
printf '[General]\nbitbake_subdir = %s/bitbake\ninit_path = %s/oe-init-build-env\ncore_meta_subdir = %s/meta\n' \
    layers/core layers/core layers/core > sdk/conf/devtool.conf
env -i HOME="$HOME" LC_ALL=$LC_ALL PATH="$(dirname "${bakehouse[0]}"):/usr/bin:/bin" bash -ec '
    . sdk/layers/core/oe-init-build-env "$PWD/sdk" > /dev/null
    command -v bitbake | grep /sdk/layers/
    bitbake host-pseudo-native
    mkdir ../note && echo text > ../note/README
    "$BUILDDIR"/layers/core/scripts/esdk-tools/devtool add note ../note
    ls workspace/recipes/note/note*.bb'
step done

#!/bin/bash
# selftest.sh CORE LAYER BITBAKE TESTS [BAKEHOUSE...]: runs these tests of one module of `oe-selftest` in the current
# folder, with BitBake or, given its command, after Bakehouse's switch. Needs an ordinary user.
# Only the recipes that the tests name are kept. Stand-ins replace those whose sources would have to be downloaded.
set -euo pipefail
core=$1 layer=$2 bitbake=$3 tests=$4 top=$PWD
shift 4
export LC_ALL=en_US.UTF-8 HOME=$top/home TMPDIR=$top/temporary

# Folders of the core's recipes, folders of meta-selftest's, and stand-ins.
case ${tests%%.*} in
    bbtests) real='base-files ed wget' own='base-files gitunpackoffline man-db selftest-hello xcursor-transparent-theme'
        stand_ins='man-db xcursor-transparent-theme zlib' ;;
    tinfoil) real='automake gcc mdadm tar zlib' own='m4' stand_ins='coreutils m4' ;;
    bblayers) real='aspell libproxy mtd waffle wget' own='aspell xcursor-transparent-theme'
        stand_ins='python3-jsonschema-native xcursor-transparent-theme' ;;
    bblock) real='bc quilt' own='selftest-hello' stand_ins='bash' ;;
    devtool) real='base-files makedevs' own='devtool' stand_ins='' ;;
    recipetool) real='base-files gcc netbase' own='mtd recipetool' stand_ins='bash busybox coreutils' ;;
    sstatetests) real='' own='binutils m4' stand_ins='bash binutils binutils-cross linux-libc-headers m4' ;;
esac

mkdir home temporary core meta-offline
git config --global user.name Tester
git config --global user.email tester@example.invalid
cp -r "$bitbake" bitbake
tar -C "$layer" -c conf recipes/pseudo | tar -C meta-offline -x
(
    cd "$core"
    tar -c --exclude='meta*/recipes-*' .gitignore .templateconf oe-init-build-env scripts meta meta-selftest meta-skeleton
    for name in $real; do tar -c meta/recipes-*/"$name"; done
    for name in $own; do tar -c meta-selftest/recipes-*/"$name"; done
    tar -c meta/recipes-core/images/core-image-minimal.bb
) | tar -C core -xi
rm -f core/meta/recipes-devtools/gcc/{lib*,gcc-{cross,runtime,sanitizers,source}*}.bb
rm -f core/meta-selftest/recipes-test/devtool/devtool-{upgrade-*,test-git*,test-local_*,test-patch-gz}.bb

# stand_in FOLDER NAME: a recipe that installs one local file. Standard input adds to it.
stand_in() {
    mkdir -p "core/meta/$1/$2/files"
    echo "$2" > "core/meta/$1/$2/files/README"
    cat > "core/meta/$1/$2/$2_1.0.bb" <<END
SUMMARY = "A stand-in"
LICENSE = "CLOSED"
SRC_URI = "file://README;subdir=\${BP}"
do_install() {
    install -D -m 644 \${S}/README \${D}\${docdir}/\${BPN}/README
}
$(cat)
END
}
for name in base-passwd $stand_ins; do
    case $name in
        xcursor-*) stand_in recipes-graphics $name < /dev/null ;;
        m4 | binutils) stand_in recipes-devtools $name <<< 'BBCLASSEXTEND = "native"' ;;
        binutils-cross) stand_in recipes-devtools $name <<< $'inherit cross\nPN = "binutils-cross-${TARGET_ARCH}"' ;;
        busybox | coreutils) stand_in recipes-core $name <<'END' ;;
inherit update-alternatives
ALTERNATIVE:${PN} = "ls"
ALTERNATIVE_LINK_NAME[ls] = "${base_bindir}/ls"
do_install:append() {
    install -D ${S}/README ${D}${base_bindir}/ls
}
END
        python3-jsonschema-native) stand_in recipes-devtools $name <<'END' ;;
inherit native
do_install() {
    install -d ${D}${bindir}
    printf '#!/bin/sh\nshift\nexec python3 -m jsonschema "$@"\n' > ${D}${bindir}/nativepython3
    chmod +x ${D}${bindir}/nativepython3
}
END
        *) stand_in recipes-core $name < /dev/null ;;
    esac
done

for checkout in core bitbake meta-offline; do
    (cd $checkout; git init -q; git add -f .; git commit -qm Start; git remote add origin "file://$PWD")
done
[ $# = 0 ] || "$@" switch

mkdir -p build/conf
cat > build/conf/bblayers.conf <<END
LCONF_VERSION = "7"
BBPATH = "\${TOPDIR}"
BBLAYERS ?= " \\
  $top/core/meta \\
  $top/core/meta-selftest \\
  $top/meta-offline \\
  "
END
cat > build/conf/local.conf <<'END'
CONF_VERSION = "2"
MACHINE = "qemux86-64"
DISTRO = "offline"
BB_NUMBER_PARSE_THREADS = "1"
BB_NO_NETWORK:forcevariable = "1"
# The tests of devtool name a public server.
BB_HASHSERVE_UPSTREAM:forcevariable = ""
PREFERRED_VERSION_busybox:forcevariable = "1.0"
ASSUME_PROVIDED += "autoconf-native automake-native libtool-native libtool-cross gettext-native gnu-config-native \
    bison-native flex-native texinfo-dummy-native virtual/libiconv virtual/update-alternatives \
    virtual/update-alternatives-native update-alternatives-opkg diffstat less ncurses patch readline util-linux"
DISTRO_FEATURES:remove = "ptest"
END
[ "${tests%%.*}" != sstatetests ] || echo 'ASSUME_PROVIDED:remove = "binutils-native binutils-cross-x86_64"' >> build/conf/local.conf
set +u; . core/oe-init-build-env build > /dev/null
oe-selftest -r $tests

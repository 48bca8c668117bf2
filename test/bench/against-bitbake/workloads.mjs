// Each workload writes a build folder, then lists steps that run in order.
import { mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";

function write(folder, files) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
}

function remove(folder, pattern) {
  for (const name of readdirSync(folder)) if (pattern.test(name)) rmSync(join(folder, name), { recursive: true });
}

const layerList = (layers) =>
  `LCONF_VERSION = "7"\nBBPATH = "\${TOPDIR}"\nBBFILES ?= ""\nBBLAYERS = "${layers.join(" ")}"\n`;
const offline = 'MACHINE = "qemux86-64"\nBB_NO_NETWORK = "1"\nCONNECTIVITY_CHECK_URIS = ""\nCONF_VERSION = "2"\n';

export function planning(release, reference) {
  const args = ["-g", "core-image-minimal"];
  // The checkout stays as it is: the edited recipe is an append in the build folder.
  const local = `${offline}BBFILES += "\${TOPDIR}/appends/*.bbappend"\n`;
  const editRecipe = (turn) => ({ "appends/zlib_%.bbappend": `CFLAGS += "-DEDIT=${turn}"\n` });
  return {
    name: `plan-${release}`,
    release,
    weighedSteps: 3,
    files: {
      "conf/bblayers.conf": layerList([join(reference, release, "oe-core/meta")]),
      "conf/local.conf": local,
      "appends/zlib_%.bbappend": "",
    },
    steps: [
      { name: "no cache", args },
      { name: "warm cache", args, isShort: true },
      { name: "recipe edited", args, isShort: true, files: editRecipe },
      {
        name: "local.conf: DISTRO_FEATURES",
        args,
        files: () => ({ "conf/local.conf": `${local}DISTRO_FEATURES:append = " pam"\n` }),
      },
    ],
  };
}

const TINY_CLASS = `LICENSE = "MIT"
LIC_FILES_CHKSUM = "file://\${COMMON_LICENSE_DIR}/MIT;md5=0835ade698e0bcf8506ecda2f7b4f302"
inherit allarch
do_install() {
    install -d \${D}\${datadir}/\${BPN}
    echo "\${PN} \${PV}" > \${D}\${datadir}/\${BPN}/text
}
`;

/** Recipes that compile nothing, each depending on an earlier one, through OpenEmbedded's packaging. */
export function tinyRecipes(count, reference, layer, onFarm = false) {
  const args = Array.from({ length: count }, (_, number) => `r${number}`);
  const recipes = args.map((name, number) => [
    `recipes/${name}_1.0.bb`,
    `inherit tiny\nDEPENDS = "${number > 0 ? args[(number - 1) >> 1] : ""}"\n`,
  ]);
  const local = `${offline}DISTRO = "offline"
BBFILES += "\${TOPDIR}/recipes/*.bb"
BBMASK = "/meta/recipes- /meta-offline-scarthgap/recipes/(?!pseudo)"
BBFILE_PATTERN_IGNORE_EMPTY_core = "1"
`;
  return {
    name: `tiny-${count}${onFarm ? "-farm" : ""}`,
    release: "scarthgap",
    onFarm,
    // Samples see only the processes that work in the build folder, which a farm's do not.
    isWeighedWhileTimed: !onFarm,
    files: {
      ...Object.fromEntries(recipes),
      "conf/bblayers.conf": layerList([join(reference, "scarthgap/oe-core/meta"), layer]),
      "conf/local.conf": local,
      "classes/tiny.bbclass": TINY_CLASS,
    },
    steps: [
      { name: "from nothing", args },
      onFarm
        ? { name: "from the farm's cache", args, removes: /^tmp/, oursRemoves: /^sstate-cache$/ }
        : { name: "empty TMPDIR, from sstate", args, removes: /^tmp/ },
    ],
  };
}

export function metaOffline(reference, layer, sources) {
  const args = ["greeter", "lua", "lz4", "busybox"];
  return {
    name: "meta-offline",
    isWeighedWhileTimed: true,
    release: "scarthgap",
    files: {
      "conf/bblayers.conf": layerList([join(reference, "scarthgap/oe-core/meta"), layer]),
      "conf/local.conf": `${offline}DISTRO = "offline"\nPREMIRRORS = "https://sources.invalid/.* file://${sources}/"\n`,
    },
    steps: [
      { name: "from nothing", args },
      { name: "no-op", args, isShort: true },
      { name: "empty TMPDIR, from sstate", args, removes: /^tmp/ },
    ],
  };
}

export function setUp(folder, workload) {
  rmSync(folder, { recursive: true, force: true });
  write(folder, workload.files);
}

export function prepare(folder, step, turn, tool) {
  write(folder, step.files?.(turn) ?? {});
  if (step.removes) remove(folder, step.removes);
  if (step.oursRemoves && tool === "bakehouse") remove(folder, step.oursRemoves);
}

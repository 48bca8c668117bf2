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
  const image = 'IMAGE_INSTALL:append = " zlib"\n';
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
      { name: "no cache", args, target: 4 },
      { name: "warm cache", args, target: 4, isShort: true },
      { name: "recipe edited", args, target: 4, isShort: true, files: editRecipe },
      { name: "local.conf: IMAGE_INSTALL", args, target: 4, files: () => ({ "conf/local.conf": local + image }) },
      {
        name: "local.conf: DISTRO_FEATURES",
        args,
        target: 4,
        files: () => ({ "conf/local.conf": `${local}${image}DISTRO_FEATURES:append = " pam"\n` }),
      },
    ],
  };
}

export function trivialRecipes(count) {
  const recipes = Array.from({ length: count }, (_, number) => [`recipes/r${number}_1.0.bb`, `VALUE = "${number}"\n`]);
  return {
    name: `trivial-${count}`,
    release: "scarthgap",
    files: {
      ...Object.fromEntries(recipes),
      "conf/bitbake.conf": `
PN = "\${@bb.parse.vars_from_file(d.getVar('FILE', False), d)[0] or 'none'}"
BBFILES = "\${TOPDIR}/recipes/*.bb"
TMPDIR = "\${TOPDIR}/tmp"
CACHE = "\${TMPDIR}/cache"
STAMP = "\${TMPDIR}/stamps/\${PN}"
T = "\${TMPDIR}/work/\${PN}/temp"
B = "\${TMPDIR}/work/\${PN}"
BB_NUMBER_THREADS = "\${@len(os.sched_getaffinity(0))}"
BB_SIGNATURE_HANDLER = "basichash"
BB_BASEHASH_IGNORE_VARS = "TMPDIR TOPDIR FILE PATH PWD HOME BB_TASKHASH"
`,
      "classes/base.bbclass": `
do_compile[dirs] = "\${B}"
do_compile() {
    echo \${VALUE} > compiled
}
addtask compile
do_build[dirs] = "\${B}"
do_build() {
    echo \${VALUE} > built
}
addtask build after do_compile
`,
    },
    steps: [
      { name: "build", args: ["world"], target: 4 },
      { name: "no-op", args: ["world"], target: 3, isShort: true },
    ],
  };
}

export function metaOffline(reference, layer, sources) {
  const args = ["greeter", "lua", "lz4", "busybox"];
  return {
    name: "meta-offline",
    release: "scarthgap",
    files: {
      "conf/bblayers.conf": layerList([join(reference, "scarthgap/oe-core/meta"), layer]),
      "conf/local.conf": `${offline}DISTRO = "offline"\nPREMIRRORS = "https://sources.invalid/.* file://${sources}/"\n`,
    },
    steps: [
      { name: "from nothing", args, target: 1 },
      { name: "no-op", args, target: 3, isShort: true },
      { name: "empty TMPDIR, from sstate", args, target: 3, removes: /^tmp/ },
    ],
  };
}

export function setUp(folder, workload) {
  rmSync(folder, { recursive: true, force: true });
  write(folder, workload.files);
}

export function prepare(folder, step, turn) {
  write(folder, step.files?.(turn) ?? {});
  if (step.removes) remove(folder, step.removes);
}

import { everyRelease, isQuickTier, type Release, releases } from "../reference-folder.ts";
import { generatedLayers } from "./generated-layers.ts";

/** One configuration, which each tool parses once, and the commands that are compared in it. */
export interface PlanningCase {
  readonly name: string;
  /** Under `REFERENCE`, as are `layers` and `copyOf`. */
  readonly bitbake: string;
  readonly layers?: readonly string[];
  /** A build folder that comes with its own layers and configuration. */
  readonly copyOf?: string;
  /** The layers use the `noop` generator, so there are no hashes to compare. */
  readonly unsigned?: boolean;
  /** Without the class that writes the hashes down. */
  readonly unrecorded?: boolean;
  /** What the project's own set-up script exports. */
  readonly environment?: () => Readonly<Record<string, string>>;
  /** Where nothing in the build folder tells. */
  readonly dialect?: string;
  /** Text to add to files of the build folder. */
  readonly files: Readonly<Record<string, string>>;
  /** The arguments of each command, by a name for it. */
  readonly requests: Readonly<Record<string, string>>;
  /** By a request's name: the hashes that differ by themselves, as the ends of task ids, and how many differ in all. */
  readonly known?: Readonly<Record<string, { readonly deepest: readonly string[]; readonly count: number }>>;
}

/** What every `local.conf` of OpenEmbedded starts with. */
export const offline = (release = ""): string =>
  `BB_NO_NETWORK = "1"\nCONNECTIVITY_CHECK_URIS = ""\nCONF_VERSION = "${release === "dunfell" ? 1 : 2}"\n`;

/** A few recipes, which parse in seconds. */
const toolRecipes = "quilt m4 gnu-config autoconf automake libtool texinfo-dummy";
/** The toolchain, the kernel, images and some of their content: the recipes with most special cases, and a 20th of all. */
const slice = [
  ...["gcc/gcc", "gcc/libgcc", "binutils/", "glibc/glibc_", "musl/musl_", "linux/linux-yocto_", "linux-libc-headers/"],
  ...["images/core-image-(minimal|base).bb", "packagegroups/packagegroup-core-boot", "base-files/", "busybox/busybox_"],
  ...["zlib/", "glib-2.0/", "systemd/systemd_"],
];
const sliceNames = [
  ...["virtual/.*(gcc|cc|g..|c..|binutils|compilerlibs|libc|kernel)", "(gcc|binutils)-(cross|source).*", "gcc-runtime"],
  ...["libgcc(-initial)?", "linux-libc-headers", "linux-yocto", "core-image-.*", "packagegroup-core-boot"],
  ...["base-files", "busybox", "zlib(-native)?", "glib-2.0", "systemd"],
];
const multilib = `MACHINE = "qemux86-64"
TMPDIR = "\${TOPDIR}/tmp-multilib"
PACKAGE_CLASSES = "package_rpm"
require conf/multilib.conf
MULTILIBS = "multilib:lib32"
DEFAULTTUNE:virtclass-multilib-lib32 = "x86"
IMAGE_INSTALL:append = " lib32-glib-2.0"
`;
const metaOpenEmbedded = (...names: string[]) => names.map((name) => `meta-openembedded/meta-${name}`);

function definer(release: string) {
  return (name: string, layers: string[], local: string, requests: PlanningCase["requests"], files = {}) => ({
    name: `${release}-${name}`,
    bitbake: `${release}/bitbake`,
    layers: ["oe-core/meta", ...layers].map((layer) => `${release}/${layer}`),
    files: { "conf/local.conf": offline(release) + local, ...files },
    requests,
  });
}

/** Each takes seconds. */
function smallCases({ name: release, dialect }: Release): PlanningCase[] {
  const define = definer(release);
  const generated = (name: string, withTaskFlags: boolean, requests: PlanningCase["requests"]) => ({
    name: `${release}-${name}`,
    bitbake: `${release}/bitbake`,
    dialect,
    files: generatedLayers(Number(process.env.SEED ?? 1), 60, withTaskFlags, dialect),
    requests,
  });
  return [
    generated("generated", true, { universe: "-k universe" }),
    // Where a task's flag names what cannot be built, BitBake's own result for these varies with the order of sets.
    generated("generated-plain", false, { world: "-k world", runall: "-k --runall fetch world" }),
    define(
      "tools",
      [],
      `MACHINE = "qemux86-64"
BBMASK = "/meta/recipes-[^/]*/(?!(${toolRecipes.replaceAll(" ", "|")})[^/]*/)"
ASSUME_PROVIDED += "^(?!(${toolRecipes.replaceAll(" ", "|")})-native$).*"
`,
      { locked: "-R conf/locked.conf automake-native" },
      {
        "conf/edited.conf": 'EXTRA_OECONF:append:pn-m4-native = " --edited"\n',
        "conf/locked.conf": `SIGGEN_LOCKEDSIGS_TYPES = "all"
SIGGEN_LOCKEDSIGS_all = "m4-native:do_populate_sysroot:${"1".repeat(64)} quilt-native:do_compile:${"2".repeat(64)}"
SIGGEN_LOCKEDSIGS_TASKSIG_CHECK = "warn"
`,
      },
    ),
  ];
}

function largeCases({ name: release }: Release): PlanningCase[] {
  const define = definer(release);
  // Its hash holds BITBAKEPATH, which is where the tool is installed.
  const ideSupport = { world: { deepest: ["/meta-ide-support.bb:do_populate_ide_support"], count: 4 } };
  return [
    define("core", [], 'MACHINE = "qemux86-64"\n', {
      minimal: "core-image-minimal",
      sato: "core-image-sato",
    }),
    {
      ...define("meta-oe", metaOpenEmbedded("oe", "python"), 'MACHINE = "qemux86-64"\n', { world: "world" }),
      known: release === "wrynose" ? ideSupport : {},
    },
    define(
      "multiconfig",
      [],
      `MACHINE ?= "qemuarm64"
BBMULTICONFIG = "multilib"
BBFILES += "\${TOPDIR}/appends/*.bbappend"
`,
      {
        qemuarm64: "core-image-minimal",
        multilib: "mc:multilib:core-image-minimal mc:multilib:lib32-core-image-minimal",
        mcdepends: "core-image-base mc:multilib:core-image-full-cmdline",
      },
      {
        "appends/core-image-base.bbappend":
          'do_image[mcdepends] = "mc::multilib:core-image-minimal:do_image_complete"\n',
        "conf/multiconfig/multilib.conf": multilib,
      },
    ),
    define(
      "slice",
      [],
      `MACHINE ?= "qemuarm64"
BBMULTICONFIG = "multilib musl"
BBFILES += "\${TOPDIR}/appends/*.bbappend"
BBMASK = "/meta/recipes-[^/]*/(?!(${slice.join("|")})[^/]*$)"
ASSUME_PROVIDED += "^(?!(lib32-|nativesdk-)?(${sliceNames.join("|")})$).*"
`,
      {
        qemuarm64: "core-image-minimal core-image-minimal:do_populate_sdk",
        multilib: "mc:multilib:core-image-minimal mc:multilib:lib32-core-image-minimal mc:multilib:lib32-zlib",
        musl: "mc:musl:core-image-minimal mc:musl:systemd",
        mcdepends: "core-image-base mc:*:zlib",
      },
      {
        "appends/core-image-base.bbappend":
          'do_image[mcdepends] = "mc::multilib:core-image-minimal:do_image_complete mc::musl:linux-yocto:do_deploy"\n',
        "conf/multiconfig/multilib.conf": multilib,
        "conf/multiconfig/musl.conf": `MACHINE = "qemuriscv64"
TMPDIR = "\${TOPDIR}/tmp-other"
TCLIBC = "musl"
INIT_MANAGER = "systemd"
PACKAGE_CLASSES = "package_deb"
DISTRO_FEATURES:append = " pam ptest"
INHERIT += "rm_work buildhistory archiver ccache"
`,
      },
    ),
  ];
}

const infrabase = {
  bitbake: "infrabase/build/bitbake",
  copyOf: "infrabase/build",
  dialect: "2.12",
  // The repository lacks the patches that this file lists, and BitBake stops parsing at them.
  files: { "meta-usr/recipes-usr/so3/files/0001-usr-so3-1.0-r0-patches.inc": '\nSRC_URI = ""\n' },
  requests: { world: "world", linux: "bsp-linux", so3: "bsp-so3", deploy: "-c deploy bsp-linux bsp-so3" },
};

export const planningCases: readonly PlanningCase[] = [
  { ...infrabase, name: "infrabase-unsigned", unsigned: true },
  {
    ...infrabase,
    name: "infrabase-signed",
    files: {
      ...infrabase.files,
      "conf/local.conf": '\nBB_SIGNATURE_HANDLER = "basichash"\nBB_BASEHASH_IGNORE_VARS = "PATH"\n',
    },
    requests: { world: "world" },
  },
  ...everyRelease.flatMap(smallCases),
  ...(isQuickTier ? [] : releases.flatMap(largeCases)),
];

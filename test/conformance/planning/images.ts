import { everyRelease, referenceFolder, releases } from "../reference-folder.ts";
import { offline, type PlanningCase } from "./cases.ts";

function onOpenEmbedded(release: string, name: string, layers: string[], local: string, image: string): PlanningCase {
  return {
    name: `${release}-${name}`,
    bitbake: `${release}/bitbake`,
    layers: ["oe-core/meta", ...layers].map((layer) => `${release}/${layer}`),
    files: { "conf/local.conf": `${offline(release)}${local}\n` },
    requests: { image },
  };
}

/** The planning cases have the images of the two main releases, and there BitBake parses every recipe. */
const otherReleases = everyRelease.filter((release) => !releases.includes(release));

const ofReleases = otherReleases.map(({ name }) => {
  const images = `core-image-minimal${["dunfell", "kirkstone"].includes(name) ? " core-image-sato" : ""}`;
  return { ...onOpenEmbedded(name, "images", [], 'MACHINE = "qemux86-64"', images), unrecorded: name === "kirkstone" };
});

const freescale = 'MACHINE = "imx8mp-lpddr4-evk"\nACCEPT_FSL_EULA = "1"';
const mender = `MACHINE = "qemux86-64"
INHERIT += "mender-full"
MENDER_ARTIFACT_NAME = "one"
INIT_MANAGER = "systemd"`;
const xilinx = 'MACHINE = "zynqmp-generic"\nLICENSE_FLAGS_ACCEPTED = "xilinx"';
const rosLayers = [
  ...["oe", "python"].map((name) => `meta-openembedded/meta-${name}`),
  ...["ros-common", "ros2", "ros2-jazzy"].map((name) => `meta-ros/meta-${name}`),
];
const openbmcLayers = [
  ...["meta", "meta-phosphor", "meta-aspeed", "meta-openpower", "meta-ibm/meta-romulus"],
  ...["oe", "networking", "perl", "python"].map((name) => `meta-openembedded/meta-${name}`),
];

/** Each is one configuration and its images. The `unrecorded` ones are checked with `bakehouse compare`. */
export const imageCases: readonly PlanningCase[] = [
  ...ofReleases,
  onOpenEmbedded("scarthgap", "freescale", ["meta-freescale"], freescale, "core-image-minimal"),
  onOpenEmbedded("kirkstone", "freescale", ["meta-freescale"], freescale, "core-image-minimal"),
  onOpenEmbedded(
    "scarthgap",
    "mender",
    ["meta-mender/meta-mender-core", "meta-mender/meta-mender-qemu", "meta-openembedded/meta-oe"],
    mender,
    "core-image-minimal",
  ),
  onOpenEmbedded(
    "scarthgap",
    "xilinx",
    ["meta-arm/meta-arm-toolchain", "meta-arm/meta-arm", "meta-xilinx/meta-xilinx-core"],
    xilinx,
    "core-image-minimal",
  ),
  onOpenEmbedded("scarthgap", "ros", rosLayers, 'MACHINE = "qemux86-64"', "ros-image-core"),
  {
    name: "isar",
    bitbake: "isar/bitbake",
    layers: ["isar/meta", "isar/meta-isar"],
    unrecorded: true,
    environment: () => ({
      BITBAKEDIR: referenceFolder("isar/bitbake"),
      SCRIPTSDIR: referenceFolder("isar/scripts"),
      BB_ENV_PASSTHROUGH_ADDITIONS: "BITBAKEDIR SCRIPTSDIR",
    }),
    files: {
      "conf/local.conf": `${offline()}MACHINE = "qemuamd64"
DISTRO = "debian-bookworm"
DISTRO_ARCH = "amd64"
IMAGE_INSTALL = "hello-isar example-raw example-module-\${KERNEL_NAME} hello"
`,
    },
    requests: { image: "isar-image-base" },
  },
  {
    name: "openbmc",
    bitbake: "openbmc/bitbake",
    layers: openbmcLayers.map((layer) => `openbmc/${layer}`),
    files: {
      "conf/bblayers.conf": 'LCONF_VERSION = "8"\n',
      "conf/local.conf": `${offline()}MACHINE = "romulus"\nDISTRO = "openbmc-openpower"\n`,
    },
    requests: { image: "obmc-phosphor-image" },
  },
];

// Recipes on OpenEmbedded's classes that need no compiler. Each package holds what its recipe read from the others.
import type { Random } from "../../simulation/random.ts";

const LICENCE = `LICENSE = "MIT"
LIC_FILES_CHKSUM = "file://\${COMMON_LICENSE_DIR}/MIT;md5=0835ade698e0bcf8506ecda2f7b4f302"
do_configure[dirs] = "\${S}"
`;

const tool = (name: string, below: string[]) => `${LICENCE}
DEPENDS = "${below.join(" ")}"
inherit native
do_install() {
    install -d \${D}\${bindir}
    printf '#!/bin/sh\\necho ${name}\\n${below.join("\\n")}\\n' > \${D}\${bindir}/${name}
    chmod +x \${D}\${bindir}/${name}
}
`;

const library = (libraries: string[], tools: string[], atRunTime: string[]) => `${LICENCE}
DEPENDS = "${[...libraries, ...tools].join(" ")}"
RDEPENDS:\${PN} = "${atRunTime.join(" ")}"
do_install() {
    install -d \${D}\${datadir}/texts
    { echo \${PN}; ${tools.map((name) => `${name}; `).join("")}cat /dev/null ${libraries.length > 0 ? "${STAGING_DATADIR}/texts/*" : ""} | md5sum; } > \${D}\${datadir}/texts/\${PN}
}
FILES:\${PN} += "\${datadir}/texts"
`;

/** OpenEmbedded's image class, with the host's dpkg in place of its own patched apt. */
const image = (packages: string[]) => `LICENSE = "MIT"
IMAGE_INSTALL = "${packages.join(" ")}"
IMAGE_FSTYPES = "tar"
IMAGE_LINGUAS = ""
IMAGE_NAME = "\${IMAGE_BASENAME}"
IMAGE_LINK_NAME = ""
IMAGE_CLASSES:remove = "qemuboot"
KERNELDEPMODDEPEND = ""
KERNEL_DEPLOY_DEPEND = ""
EXTRA_IMAGEDEPENDS = ""
MACHINE_ESSENTIAL_EXTRA_RDEPENDS = ""
TOOLCHAIN_HOST_TASK = ""
TOOLCHAIN_TARGET_TASK = ""
SDK_OS = "none"
inherit image
ROOTFS_BOOTSTRAP_INSTALL = ""
fakeroot python do_rootfs() {
    import glob, subprocess
    from oe.package_manager import create_packages_dir
    from oe.utils import execute_pre_post_process

    feed, root = d.expand("\${WORKDIR}/oe-rootfs-repo"), d.getVar("IMAGE_ROOTFS")
    create_packages_dir(d, feed, d.getVar("DEPLOY_DIR_DEB"), "package_write_deb", True)
    for folder in ("/var/lib/dpkg", "/etc"):
        bb.utils.mkdirhier(root + folder)
    with open(root + "/var/lib/dpkg/status", "w") as status:
        for package in sorted(glob.glob(feed + "/*/r*[0-9]_*.deb")):
            subprocess.check_call(["dpkg-deb", "--extract", package, root])
            fields = subprocess.check_output(["dpkg-deb", "--field", package], text=True)
            status.write("Status: install ok installed\\n%s\\n" % fields)
    execute_pre_post_process(d, d.getVar("ROOTFS_POSTUNINSTALL_COMMAND"))
    execute_pre_post_process(d, d.getVar("ROOTFS_POSTPROCESS_COMMAND"))
}
`;

export const RANDOM_SETTINGS = `
BBMASK += "/meta-offline-[a-z]+/recipes/(?!pseudo)"
BBFILES += "\${TOPDIR}/recipes/*.bb"
INHERIT += "create-spdx"
SPDX_INCLUDE_BITBAKE_PARENT_BUILD = "1"
HOSTTOOLS += "dpkg dpkg-query"
ASSUME_PROVIDED += "apt-native cross-localedef-native depmodwrapper-cross ldconfig-native makedevs-native \\
    nativesdk-glibc-locale nativesdk-qemuwrapper-cross qemuwrapper-cross update-rc.d-native \\
    virtual/update-alternatives-native pigz-native tar-replacement-native"
`;

/** By file name. One in five is a native tool, and the last is `random-image`, which installs the rest. */
export function randomRecipes(random: Random, count: number): Record<string, string> {
  const [libraries, tools]: [string[], string[]] = [[], []];
  const some = (names: string[], most: number) => [
    ...new Set(Array.from({ length: random.between(0, most) }, () => random.pick(names.slice(-8)) ?? []).flat()),
  ];
  const files: Record<string, string> = {};
  for (let number = 0; number < count - 1; number++) {
    const isTool = number % 5 === 0;
    const name = isTool ? `t${number}-native` : `r${number}`;
    files[`${name}_1.0.bb`] = isTool
      ? tool(name, some(tools, 1))
      : library(some(libraries, 3), some(tools, 1), some(libraries, 1));
    (isTool ? tools : libraries).push(name);
  }
  return { ...files, "random-image.bb": image(libraries) };
}

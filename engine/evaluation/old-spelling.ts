// BitBake 2 refuses `A_append`, but takes `RDEPENDS_${PN}` for a variable of its own, which nothing reads.
import type { DataStore } from "../datastore/datastore.ts";
import type { Place } from "../errors.ts";
import { splitWords } from "../text/python-text.ts";

/** These take the name of a package as their override. */
const ofPackages = `ALLOW_EMPTY ALTERNATIVE CONFFILES DEBIAN_NOAUTONAME DESCRIPTION FILES GROUPADD_PARAM GROUPMEMS_PARAM
  INITSCRIPT_NAME INITSCRIPT_PARAMS INSANE_SKIP LICENSE PKG PRIVATE_LIBS RCONFLICTS RDEPENDS RPROVIDES RRECOMMENDS
  RREPLACES RSUGGESTS SECTION SUMMARY SYSTEMD_AUTO_ENABLE SYSTEMD_SERVICE USERADD_PARAM pkg_postinst_ontarget
  pkg_postinst pkg_postrm pkg_preinst pkg_prerm`;
/** These are often set for one machine or architecture, and have no families of names with a suffix. */
const ofMachines = `CFLAGS COMPATIBLE_HOST COMPATIBLE_MACHINE CXXFLAGS DEPENDS EXTRA_OECMAKE EXTRA_OECONF EXTRA_OEMAKE
  EXTRA_OEMESON IMAGE_FSTYPES IMAGE_INSTALL KBRANCH KBUILD_DEFCONFIG KERNEL_DEVICETREE KMACHINE LDFLAGS LINUX_VERSION
  MACHINE_FEATURES PACKAGECONFIG PACKAGE_ARCH SRC_URI UBOOT_MACHINE do_compile do_configure do_deploy do_install`;

const anyOf = (names: string): string => splitWords(names).join("|");
const withPackage = new RegExp(`^(${anyOf(ofPackages)})_(?!ontarget)((?:[a-z0-9]|\\$\\{(?:B?PN|MLPREFIX)\\})[^:]*)`);
const withMachine = new RegExp(`^(${anyOf(ofMachines)})_([a-z0-9][^:]*)`);
const withStandardOverride =
  /^([^:]+?)_((?:class-(?:native|nativesdk|target|cross|crosssdk|cross-canadian)|libc-(?:glibc|musl)|forcevariable)(?=$|[_:])[^:]*|(?:pn|virtclass-multilib)-[^:]+)/;
/** Most names fail this, and need no more. */
const mayHaveSuffix = /_[a-z0-9$]/;

export function noteIfOldSpelling(d: DataStore, name: string, { file, line }: Place): void {
  if (!mayHaveSuffix.test(name) || d.session.dialect.underscoreOverrides) return;
  const sure = withPackage.exec(name) ?? withStandardOverride.exec(name);
  const [whole, base, suffix] = sure ?? withMachine.exec(name) ?? [];
  if (whole && base && suffix) d.suspects = [...d.suspects, { name: whole, base, suffix, ifActive: !sure, file, line }];
}

/** Warns of each suspect that no value or function mentions. Call it before keys are expanded. */
export function warnOfOldSpellings(d: DataStore): void {
  const { suspects } = d;
  if (suspects.length === 0) return;
  d.suspects = [];
  if (d.getVar("BB_WORKERCONTEXT", false)) return;
  const likely = suspects.filter(({ suffix, ifActive }) => !ifActive || d.reader.overrides().allows([suffix]));
  const texts = likely.length > 0 ? textsOf(d) : [];
  for (const { name, base, suffix, file, line } of likely) {
    if (texts.some((text) => text.includes(name) || text.includes(`\${${base}_\${`))) continue;
    const advice = `To make it an override, write ${base}:${suffix}.`;
    const message = `${file}:${line}: ${name} is in the old override syntax, and has no effect. ${advice}`;
    d.session.log({ level: "warning", message, once: true });
  }
}

function textsOf(d: DataStore): string[] {
  return [...d.table.visible().values()]
    .flatMap(({ content, weakDefault, edits, flags }) => [
      ...[content, weakDefault, ...flags.values()],
      ...edits.map(({ text }) => text),
    ])
    .filter((value) => typeof value === "string");
}

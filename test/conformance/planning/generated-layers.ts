// Layers of many small, separate groups of recipes, so that one run of BitBake judges them all.
import { Random } from "../../simulation/random.ts";
import { signedSnippets } from "./signed-snippets.ts";

const configuration = `
PN = "\${@bb.parse.vars_from_file(d.getVar('FILE', False), d)[0] or 'none'}"
PV = "\${@bb.parse.vars_from_file(d.getVar('FILE', False), d)[1] or '1.0'}"
PR = "r0"
PROVIDES:prepend = "\${PN} "
PACKAGES = "\${PN} \${PN}-dev"
OVERRIDES = "board:pn-\${PN}"
BBFILES = "\${TOPDIR}/low/*.bb \${TOPDIR}/high/*.bb"
BBFILE_COLLECTIONS = "low high"
BBFILE_PATTERN_low = "^\${TOPDIR}/low/"
BBFILE_PATTERN_high = "^\${TOPDIR}/high/"
BBFILE_PRIORITY_low = "1"
BBFILE_PRIORITY_high = "5"
CACHE = "\${TOPDIR}/tmp/cache"
STAMP = "\${TOPDIR}/tmp/stamps/\${PN}-\${PV}"
T = "\${TOPDIR}/tmp/work/\${PN}"
BB_SIGNATURE_HANDLER = "basichash"
BB_BASEHASH_IGNORE_VARS = "PATH HOME IGNORED"
BB_SIGNATURE_EXCLUDE_FLAGS = "doc deps depends lineno filename func task python export vardeps vardepsexclude"
include conf/local.conf
`;

const tasks = ["fetch", "compile", "pack", "gather", "build"];
const baseClass = `${tasks.map((task) => `do_${task}() {\n    run_${task} \${A} \${PV}\n}\n`).join("")}
addtask fetch
addtask compile after do_fetch
addtask pack after do_compile
addtask gather
addtask build after do_pack do_gather
do_compile[deptask] = "do_compile"
do_build[rdeptask] = "do_pack"
`;

/** Build dependencies lead only to lower levels, since one cycle would end the whole run. */
function group(random: Random, prefix: string, preRelease: string): { files: [string, string][]; settings: string[] } {
  const one = <T>(items: readonly T[]) => random.pick(items) as T;
  const some = <T>(probability: number, items: readonly T[]) => items.filter(() => random.chance(probability));
  const levels = [0, 1, 2].map((level) => ["a", "b", "c"].slice(0, one([1, 2, 3])).map((x) => `${prefix}${x}${level}`));
  const runtimeNames = [...levels.flat().flatMap((pn) => [pn, `${pn}-dev`]), `${prefix}sh`, `${prefix}mod-x`];
  const files: [string, string][] = [];
  const settings = some(0.1, [`ASSUME_PROVIDED += "${one(levels.flat())}"`]);
  for (const [level, names] of levels.entries()) {
    const below = levels.slice(0, level).flatMap((others, at) => [...others, `virtual/${prefix}${at}`]);
    const wishes = [`PREFERRED_PROVIDER_virtual/${prefix}${level}`, `PREFERRED_RPROVIDER_${prefix}sh`];
    for (const wish of some(0.4, wishes)) settings.push(`${wish} = "${one(names)}"`);
    for (const pn of names) {
      // The versions of a recipe provide the same names, since two versions in one build would end the run too.
      const offers = some(0.5, [
        `PROVIDES = "virtual/${prefix}${level}"`,
        `RPROVIDES:\${PN} = "${prefix}sh"`,
        `PACKAGES_DYNAMIC = "^${prefix}mod-.*"`,
      ]);
      const versions = ["1.10", ...some(0.25, ["1.9", "1.10+git", preRelease, "2"])];
      if (random.chance(0.25))
        settings.push(
          `${one(["PREFERRED", "PREFERRED", "PREFERRED", "REQUIRED"])}_VERSION_${pn} = "${one([...versions, "1.1%", "1:%"])}"`,
        );
      for (const version of versions) {
        const lines = [
          ...offers,
          `DEPENDS = "${some(0.25, below).join(" ")}"`,
          `${one(["RDEPENDS:${PN}", "RDEPENDS:${PN}-dev", "RRECOMMENDS:${PN}", "RDEPENDS"])} = "${some(
            0.07,
            runtimeNames,
          )
            .map((name) => name + one(["", " (>= 1)"]))
            .join(" ")}"`,
          ...some(0.12, [
            'PE = "1"',
            `DEFAULT_PREFERENCE = "${one([-1, 1])}"`,
            'EXCLUDE_FROM_WORLD = "1"',
            'do_gather[recrdeptask] = "do_fetch"',
            'do_gather[recrdeptask] = "do_gather do_pack"\ndo_gather[recideptask] = "do_build"',
            'do_build[recrdeptask] = "do_compile do_gather"',
            `do_pack[rdepends] = "${one(runtimeNames)}:do_fetch"`,
            `do_${one(tasks)}[${one(["noexec", "nostamp"])}] = "1"`,
            one(["deltask gather", "addtask extra after do_fetch before do_pack\ndo_extra() {\n    :\n}"]),
            ...(level > 0 ? [`do_fetch[depends] = "${one(below)}:do_compile"`] : []),
          ]),
          ...some(0.015, [`DEPENDS += "${prefix}none"`, 'python () {\n    raise bb.parse.SkipRecipe("no")\n}']),
          ...some(0.12, signedSnippets),
        ];
        files.push([`${one(["low", "low", "high"])}/${pn}_${version}.bb`, `${lines.join("\n")}\n`]);
      }
    }
  }
  return { files, settings };
}

/** `withTaskFlags` lets tasks name other recipes in their `depends` and `rdepends`. */
export function generatedLayers(
  seed: number,
  groups: number,
  withTaskFlags: boolean,
  dialect: string,
): Record<string, string> {
  // BitBake 1.46 cannot parse an anonymous function in a file whose name has a tilde.
  const preRelease = dialect === "1.46" ? "1.10rc1" : "1.10~rc1";
  const ignoreList = dialect === "1.46" ? "BB_HASHBASE_WHITELIST" : "BB_BASEHASH_IGNORE_VARS";
  const filtered = (text: string) => (withTaskFlags ? text : text.replace(/^do_\w+\[r?depends\].*\n/gm, ""));
  const random = new Random(seed);
  const all = Array.from({ length: groups }, (_, number) => group(random, `g${number}-`, preRelease));
  return {
    "conf/bitbake.conf": configuration.replace("BB_BASEHASH_IGNORE_VARS", ignoreList),
    "conf/local.conf": all.flatMap(({ settings }) => settings).join("\n"),
    "classes/base.bbclass": baseClass,
    ...Object.fromEntries(all.flatMap(({ files }) => files).map(([name, text]) => [name, filtered(text)])),
  };
}

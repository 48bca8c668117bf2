// Scarthgap is the last long-term release with the cve-check class. SEED=N plays another series.
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { type EmbeddedFarm, farmUp } from "../farm/support/farm-up.ts";
import { Random } from "../simulation/random.ts";
import { OfflineFolder } from "./building/offline-folder.ts";
import { RANDOM_SETTINGS, randomRecipes } from "./building/random-recipes.ts";
import { kept, releases } from "./reference.ts";

const [release] = releases.filter(({ name }) => name === "scarthgap");
const seed = Number(process.env.SEED ?? 1);
let place: string;
let farm: EmbeddedFarm;

beforeAll(async () => {
  place = mkdtempSync(join(tmpdir(), "conformance-farm-"));
  farm = await farmUp(place, ["--agents=2", "--slots=1"]);
});

afterAll(async () => {
  await farm?.program.stop();
  rmSync(place, { recursive: true, force: true });
});

const SETTINGS = `${RANDOM_SETTINGS}
BBMASK += "/meta/recipes-(?!core/meta/cve-update-nvd2)"
INHERIT += "buildhistory cve-check"
BUILDHISTORY_FEATURES = "package"
CVE_DB_UPDATE_INTERVAL = "-1"
ASSUME_PROVIDED += "python3-native"
`;

const MAKE_DATABASE = `mkdir -p downloads/CVE_CHECK; python3 - <<'END'
import sqlite3
sqlite3.connect("downloads/CVE_CHECK/nvdcve_2-2.db").executescript("""
create table NVD (ID, SUMMARY, SCOREV2, SCOREV3, SCOREV4, MODIFIED, VECTOR, VECTORSTRING);
create table PRODUCTS (ID, VENDOR, PRODUCT, VERSION_START, OPERATOR_START, VERSION_END, OPERATOR_END);
insert into NVD values ('CVE-2000-0001', 'Made up', '1.0', '1.0', '1.0', '2000', 'LOCAL', 'none');
insert into PRODUCTS values ('CVE-2000-0001', 'acme', 'r1', '1.0', '=', '', '');""")
END`;

/** Names, and the content of all that holds no time or path. */
const DESCRIBE = `shopt -s nullglob; cd tmp* 2>/dev/null || exit 0
find deploy pkgdata sstate-control ! -type d ! -name '*.lock' 2>/dev/null | sort
find deploy/deb pkgdata ../buildhistory/packages -type f ! -name '*.lock' 2>/dev/null | sort | xargs -r md5sum
for image in deploy/images/*/*.tar; do tar -tf $image | sort; tar -xOf $image ./usr/share/texts | md5sum; done
for summary in log/cve/cve-summary.json; do [ ! -e $summary ] || python3 -c "
import json, sys
print(sorted((each['name'], [issue['status'] for issue in each['issue']]) for each in json.load(sys.stdin)['package']))" < $summary; done`;

const COMMANDS = [
  "random-image",
  "r2",
  "-c clean r1",
  "-c cleansstate r2",
  "-C install r1",
  "-f -c compile r2",
  "random-image",
];
const flavour = (word: string) => `echo 'FLAVOUR = "${word}"' >> conf/local.conf`;
const EDITS = [
  "",
  flavour("spicy"),
  flavour("plain"),
  flavour("no/such"),
  flavour("plain"),
  "rm -rf tmp*",
  "rm recipes/extra_1.0.bb",
];

function seriesOf(random: Random): string[] {
  const draw = (items: string[]) => items.splice(random.between(0, items.length - 1), 1)[0];
  const [commands, edits] = [[...COMMANDS], [...EDITS]];
  const steps = COMMANDS.map(() => `${draw(edits)}\nBUILD ${draw(commands)}`);
  return [
    "BUILD random-image extra",
    ...steps,
    `${flavour("no/way")}\nBUILD r1`,
    `${flavour("last")}\nBUILD random-image`,
  ];
}

async function prepare(name: string): Promise<OfflineFolder> {
  const folder = new OfflineFolder(release, name).reset(`${SETTINGS}FLAVOUR = "plain"`);
  const recipes = randomRecipes(new Random(seed), 4);
  recipes["extra_1.0.bb"] = recipes["r2_1.0.bb"];
  recipes["r1_1.0.bb"] += "do_install:append() {\n    touch ${D}${datadir}/texts/${FLAVOUR}\n}\n";
  for (const [file, text] of Object.entries(recipes)) folder.write(`recipes/${file}`, text);
  await folder.shell(MAKE_DATABASE);
  return folder;
}

test("a random series of commands, here and on a farm, leaves BitBake's build directory", async () => {
  const random = new Random(seed);
  const series = seriesOf(random);
  const expected = await kept([SETTINGS, DESCRIBE, series], async () => {
    const folder = await prepare("series-bitbake");
    const states = [];
    for (const step of series) {
      const [edit, command] = step.split("BUILD ");
      await folder.shell(edit);
      const ended = await folder.bitbake(`${command} > last.log 2>&1 && echo passed || echo failed`);
      states.push(ended + (await folder.shell(DESCRIBE)));
    }
    return states;
  });
  expect(expected[0]).toMatch(/^passed.*spdx.*buildhistory.*'r1', \['Unpatched'\]/s);

  const folder = await prepare("series");
  for (const [at, step] of series.entries()) {
    const access = at === 0 || at > COMMANDS.length || random.between(0, 2) > 0 ? farm.access : {};
    const command = step.replace("BUILD", "bakehouse build");
    const ended = await folder.shell(`${command} > step-${at}.log 2>&1 && echo passed || echo failed`, access);
    console.log(`${access === farm.access ? "on the farm" : "here"}: ${command.replace("\n", "; ")}: ${ended.trim()}`);
    expect(ended + (await folder.shell(DESCRIBE)), `${folder.path}/step-${at}.log`).toBe(expected[at]);
  }
});

test("a mended task and an edit under externalsrc go on in their work folders, and fetching fills DL_DIR", async () => {
  const folder = new OfflineFolder(release, "resuming").reset(`BBMASK += "/meta/recipes-"
BBFILE_PATTERN_IGNORE_EMPTY_core = "1"
BBFILES += "\${TOPDIR}/*.bb"
INHERIT += "externalsrc"
EXTERNALSRC:pn-edited = "\${TOPDIR}/source"
MISTAKE = "false"`);
  const recipe = `LICENSE = "CLOSED"
do_install() {
    install -D -m 4750 -g shadow \${B}/all \${D}\${datadir}/\${PN}/all
}
`;
  const random = "cat /proc/sys/kernel/random/uuid";
  folder.write(
    "mended_1.0.bb",
    `${recipe}do_compile() {\n    ${random} >> all\n}\ndo_package[prefuncs] += "mistake"\nmistake() {\n    \${MISTAKE}\n}\n`,
  );
  folder.write("edited_1.0.bb", `${recipe}do_compile() {\n    make -f \${S}/Makefile VPATH=\${S}\n}\n`);
  folder.write("source/Makefile", `all: a.o b.o\n\tcat $^ > $@\n%.o: %.c\n\t(cat $<; ${random}) > $@\n`);
  for (const name of "ab") folder.write(`source/${name}.c`, `${name}1 `);
  const packaged = (name: string) =>
    folder.shell(
      `dpkg-deb --fsys-tarfile tmp*/deploy/deb/*/${name}_*.deb > it.tar; tar -tvf it.tar | grep all$; tar -xOf it.tar`,
    );

  await folder.shell("! bakehouse build mended", farm.access);
  const compiled = await folder.shell("bakehouse shell latest mended -- cat mended-1.0/all", farm.access);
  await folder.shell(`echo 'MISTAKE = "true"' >> conf/local.conf`);
  expect((await folder.bakehouse("mended", farm.access)).ran("do_install")).toEqual([]);
  expect(await packaged("mended")).toMatch(new RegExp(`^-rwsr-x--- root/shadow .*\n${compiled}$`));

  await folder.bakehouse("edited", farm.access);
  const [, , untouched] = (await packaged("edited")).split("\n");
  for (const text of ["a2 ", "a3 "]) {
    folder.write("source/a.c", text);
    await folder.bakehouse("edited", farm.access);
    expect((await packaged("edited")).split("\n").slice(1, 3)).toEqual([expect.stringContaining(text), untouched]);
  }

  await folder.bakehouse("--runall fetch lz4", farm.access);
  expect(readFileSync(join(folder.path, "downloads/lz4_1.9.4.orig.tar.gz")).length).toBeGreaterThan(0);
});

import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { Rig } from "../agent/rig.ts";
import { Random } from "../simulation/random.ts";
import { bareProject, HERE, install } from "./support/recipes.ts";

const rig = new Rig();
beforeAll(() => rig.startAgent());

const project = (recipes, settings) => bareProject(rig.folder, recipes, settings);

const SERIES_RECIPES = {
  lib: `do_compile() {\necho \${LEVEL} > level\n}\n${install("mkdir ${D}/lib; cp level ${D}/lib/lib-${FLAVOUR}")}`,
  app: `DEPENDS = "lib"\n${install("cat ${SYSROOT}/lib/* > ${D}/app")}`,
  extra: install("echo extra > ${D}/extra"),
  // Like an image, it has no artifact.
  bundle: `addtask bundle before do_build\ndo_bundle[depends] = "app:do_deploy"
do_bundle[cleandirs] = "\${DEPLOY_DIR}/bundle"
do_bundle() {\ncat \${DEPLOY_DIR}/app > \${DEPLOY_DIR}/bundle/\${FLAVOUR}\n}\n`,
  // Like package-index, it reads what earlier commands have left.
  index: `addtask index before do_build\ndo_index[nostamp] = "1"\ndo_index[dirs] = "\${DEPLOY_DIR}"
do_index() {\nls app bundle lib/* > \${TMPDIR}/index || true\n}\n`,
};

// As in OpenEmbedded, stamps of other hashes and the files of removed recipes go before anything is restored.
const REPORT_CLASS = `do_fetch[vardeps] += "SERIES"
addtask cleansstate after do_clean
do_cleansstate[nostamp] = "1"
do_cleansstate() {
    rm -f \${SSTATE_DIR}/*/\${PN}.*
}
addhandler drop_gone
drop_gone[eventmask] = "bb.event.ReachableStamps"
python drop_gone() {
    if not any("/extra/" in stamp for stamp in e.stamps.values()):
        bb.utils.remove(d.expand("\${DEPLOY_DIR}/extra"))
}
addhandler drop_stale
drop_stale[eventmask] = "bb.event.StaleSetSceneTasks"
python drop_stale() {
    for stamp in sum(e.tasks.values(), []):
        os.remove(stamp)
}
addhandler count_builds
count_builds[eventmask] = "bb.event.BuildCompleted"
python count_builds() {
    with open(d.expand("\${TOPDIR}/builds"), "a") as file:
        print(*e.getPkgs(), e.getFailures(), file=file)
}
`;

const COMMANDS = [
  "bundle",
  "bundle",
  "app",
  "index",
  "-c clean lib",
  "-c cleansstate app",
  "-C install app",
  "-f -c deploy lib",
];
const EDITS = ["", "level", "spicy", "plain", "spicy", "no/such", "remove tmp", "remove extra"];

/** All but work folders, stamps, caches and logs. */
function contentsOf({ folders }) {
  const script = `find builds tmp/deploy tmp/components tmp/manifests tmp/index -type f 2>/dev/null | sort | xargs -r tail -vn +1`;
  return execFileSync("sh", ["-c", script], { cwd: folders.build, encoding: "utf8" }).replaceAll(folders.build, "");
}

const SEEDS = process.env.SEEDS?.split(" ").map(Number) ?? [1, 2];

test.each(SEEDS)(
  "series %i leaves the same build directory wherever its steps run",
  { timeout: 900_000 },
  async (seed) => {
    const random = new Random(seed);
    const draw = (items) => items.splice(random.between(0, items.length - 1), 1)[0];
    const [commands, edits] = [[...COMMANDS], [...EDITS]];
    // Each series has hashes of its own, since the local side has no sstate of an earlier one either.
    const settings = `INHERIT += "report"\nFLAVOUR = "plain"\nLEVEL = "1"\nSERIES = "${seed}"`;
    const both = [0, 1].map(() => project(SERIES_RECIPES, settings));
    for (const each of both) each.write("classes/report.bbclass", REPORT_CLASS);
    const [local, mixed] = both;
    const steps = [];
    for (let step = 0; step <= COMMANDS.length; step++) {
      const edit = step === 0 ? "" : draw(edits);
      const command = step === 0 ? "bundle extra" : draw(commands);
      const access = step === 0 ? rig.access : random.pick([HERE, rig.access, rig.access]);
      for (const each of both) {
        if (edit === "remove tmp") fs.rmSync(each.at("tmp"), { recursive: true });
        else if (edit === "remove extra") fs.rmSync(join(each.folders.layer, "recipes/extra"), { recursive: true });
        else if (edit === "level") each.configure('LEVEL = "2"');
        else if (edit) each.configure(`FLAVOUR = "${edit}"`);
      }
      steps.push(`${edit}; ${command} ${access === HERE ? "here" : "on the farm"}`);
      const [expected, got] = await Promise.all([
        local.run(HERE, ...command.split(" ")),
        mixed.run(access, ...command.split(" ")),
      ]);
      const story = `${steps.join("\n")}\n${got.output}`;
      expect(got.exitCode, story).toBe(step === 0 ? 0 : expected.exitCode);
      expect(contentsOf(mixed), story).toBe(contentsOf(local));
    }
  },
);

test("a forced result stays, on the farm and here, and a failed task's log is where the error says", async () => {
  const made = project({
    random: install("cat /proc/sys/kernel/random/uuid > ${D}/random"),
    user: `do_compile[depends] = "random:do_deploy"\n${install("cat ${DEPLOY_DIR}/random > ${D}/copy")}`,
    broken: install("echo the reason; false"),
  });
  await made.build(rig.access, "random");
  const first = made.read("tmp/deploy/random");
  await made.build(rig.access, "-C", "install", "random");
  const forced = made.read("tmp/deploy/random");
  expect(forced).not.toBe(first);
  const { exitCode, output } = await made.run(rig.access, "-k", "user", "broken");
  expect(exitCode).toBe(1);
  expect(fs.readFileSync(/Logfile of failure stored in: (\S+)/.exec(output)[1], "utf8")).toContain("the reason\n");
  expect((await made.build(HERE, "user")).recipes("do_install", "ran")).toEqual([]);
  expect([made.read("tmp/deploy/random"), made.read("tmp/deploy/copy")]).toEqual([forced, forced]);
});

test("a result that the layers keep out of the shared state is restored here, and enters no cache", async () => {
  // The variables are those of OpenEmbedded's sstate class.
  const made = project({ image: `SSTATE_SKIP_CREATION:task-deploy = "1"\n${install("echo disk > ${D}/disk")}` });
  made.append(
    "classes/setscene.bbclass",
    `SSTATE_PKGNAME = "\${PN}.\${BB_UNIHASH}.tar.gz"
SSTATE_PKG = "\${SSTATE_DIR}/\${SSTATE_PKGNAME}"
def setscene_archive(recipe, task, unihash, d):
    return d.getVar("SSTATE_PKG") if task == "do_deploy" else d.expand("\${SSTATE_DIR}/") + unihash
python setscene_save:prepend() {
    if d.getVar("SSTATE_SKIP_CREATION") == "1":
        return setscene_install("do_deploy", d)
}`,
  );
  await made.build(rig.access, "image:do_deploy");
  expect(made.read("tmp/manifests/image.do_deploy")).toBe(`${made.at("tmp/deploy/disk")}\n`);
  fs.rmSync(made.at("tmp"), { recursive: true });
  expect((await made.build(rig.access, "image:do_deploy")).recipes("do_deploy", "ran")).toEqual(["image"]);
});

test("an error of a restore fails the build, though each task has passed on the farm", async () => {
  const refuses = `python do_deploy_setscene_check() {\n    bb.fatal("boot.bin is there already")\n}
do_deploy_setscene[prefuncs] += "do_deploy_setscene_check"\n`;
  const made = project({ boot: refuses + install("touch ${D}/boot.bin") });
  const built = await made.run(rig.access, "boot");
  expect(built).toMatchObject({ exitCode: 1, output: expect.stringContaining("boot.bin is there already") });
  expect([built.recipes("do_deploy", "failed"), fs.existsSync(made.at("tmp/deploy/boot.bin"))]).toEqual([
    ["boot"],
    false,
  ]);
});

test("a task that is forced after an edit in its work folder runs here, with all after it", async () => {
  const made = project({
    kernel: `do_unpack[postfuncs] = "configure"\nconfigure() {\nmkdir -p \${S}; echo plain > \${S}/config\n}\n${install("cp config ${D}")}`,
    image: `do_compile[depends] = "kernel:do_deploy"\n${install("cp ${DEPLOY_DIR}/config ${D}/image")}`,
  });
  await made.build(HERE, "-c", "compile", "kernel");
  fs.writeFileSync(made.at("tmp/work/kernel/1.0/sources/kernel-1.0/config"), "edited");
  await made.build(rig.access, "-C", "compile", "kernel");
  await made.build(rig.access, "image");
  expect(made.read("tmp/deploy/image")).toBe("edited");
  expect((await made.run(rig.access, "--detach", "image")).output).toContain(
    "kernel:do_compile must run in your build",
  );
});

test("the key of a task that must run here is not sent, and no build runs that task on the farm", async () => {
  const signed = `do_install[file-checksums] = "\${TOPDIR}/../key:True"\n${install("cp ${TOPDIR}/../key ${D}")}`;
  const made = project(
    { signed: `DEPENDS = "other"\n${signed}`, other: install("touch ${D}/other") },
    'BAKEHOUSE_LOCAL_TASKS = "signed:do_install"',
  );
  fs.writeFileSync(made.at("../key"), "secret");
  expect((await made.build(rig.access, "signed")).output).not.toContain("from outside the layers");
  expect(made.read("tmp/deploy/key")).toBe("secret");
  const refused = await made.run(rig.access, "--outputs", "key", "signed");
  expect(refused).toMatchObject({ exitCode: 1, output: expect.stringContaining("BAKEHOUSE_LOCAL_TASKS names it") });
});

test("a task that the farm repeats for itself empties no folder here", async () => {
  const made = project({
    app: `do_compile[cleandirs] = "\${DEPLOY_DIR}/app"\naddtask manual after do_compile
do_manual() {\ntouch \${DEPLOY_DIR}/app/manual\n}\n${install("touch ${D}/repeated")}`,
  });
  await made.build(HERE, "-c", "manual", "app");
  await made.build(rig.access, "app");
  expect(fs.readdirSync(made.at("tmp/deploy/app"))).toEqual(["manual"]);
});

test("a database in DL_DIR reaches the farm, and the records of its tasks come back", async () => {
  const checked = `CVE_CHECK_DB_DLDIR_FILE = "\${DL_DIR}/CVE_CHECK/nvd.db"
${install("mkdir -p ${BUILDSTATS_BASE} ${BUILDHISTORY_DIR}; tee ${BUILDSTATS_BASE}/one ${BUILDHISTORY_DIR}/two < ${CVE_CHECK_DB_DLDIR_FILE}")}`;
  const fetched = "do_fetch() {\nmkdir -p ${DL_DIR}; touch ${DL_DIR}/source\n}\n";
  const made = project(
    { checked, fetched },
    'BUILDSTATS_BASE = "${TMPDIR}/buildstats"\nBUILDHISTORY_DIR = "${TOPDIR}/history"',
  );
  fs.mkdirSync(made.at("downloads/CVE_CHECK"), { recursive: true });
  fs.writeFileSync(made.at("downloads/CVE_CHECK/nvd.db"), "offline");
  await made.build(rig.access, "checked");
  expect([made.read("tmp/buildstats/one"), made.read("history/two")]).toEqual(["offline", "offline"]);
  await made.build(rig.access, "--runall", "fetch", "fetched");
  expect(made.read("downloads/source")).toBe("");
});

test("a download has all that the command was asked for, though its client lacked only a part", async () => {
  const made = project({ one: install("touch ${D}/one"), two: install("touch ${D}/two") });
  await made.build(HERE, "one");
  await made.build(rig.access, "one", "two");
  expect((await rig.run(["download", "latest", "--output", made.at("all")])).exitCode).toBe(0);
  expect(fs.readdirSync(made.at("all")).sort()).toEqual(["one", "two"]);
});

test("--outputs takes what it names, with the targets of its links, and restores nothing", async () => {
  const made = project({
    image: install("cd ${D}; mkdir images; echo 1 > real; ln -s ../real images/latest; touch other"),
  });
  await made.build(rig.access, "--outputs", "images", "image");
  expect(fs.readdirSync(made.at("tmp/deploy"), { recursive: true }).sort()).toEqual([
    "images",
    "images/latest",
    "real",
  ]);
  expect(fs.existsSync(made.at("sstate-cache"))).toBe(false);
});

test("package revisions go on counting, wherever a build runs", async () => {
  const counted = `python do_install() {
    import prserv.serv
    revision = prserv.serv.connect("localhost", 0).getPR(d.getVar("PN"), "arm", d.getVar("FLAVOUR"))
    open(d.expand("\${D}/revision"), "w").write(str(revision))
}\n`;
  const made = project({ counted }, 'PRSERV_HOST = "localhost:0"');
  const revisions = [];
  for (const [step, access] of [rig.access, HERE, rig.access, rig.access, HERE].entries()) {
    made.configure(`FLAVOUR = "${step}"`);
    await made.build(access, "counted");
    revisions.push(made.read("tmp/deploy/revision"));
  }
  expect(revisions).toEqual(["0", "1", "2", "3", "4"]);
  expect((await rig.run(["download", "latest", "--output", made.at("copy")])).exitCode).toBe(0);
  expect(made.read("copy/revision")).toBe("3");
  expect(await made.run(rig.access, "--outputs", "revision", "counted")).toMatchObject({
    exitCode: 1,
    output: expect.stringContaining("Leave out --detach"),
  });
});

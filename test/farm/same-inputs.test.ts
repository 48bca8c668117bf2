import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { Rig } from "../agent/rig.ts";
import { bareProject, install } from "./support/recipes.ts";

const rig = new Rig();
beforeAll(() => rig.startAgent());
const project = (recipes, settings) => bareProject(rig.folder, recipes, settings);

test("a value that the farm sees otherwise stops the build by name, and a checksummed key is sent", async () => {
  const made = project(
    {
      signed: `do_install[file-checksums] = "\${KEY}:False"\n${install("echo ${RELEASE} | cat - ${KEY} > ${D}/signed")}`,
    },
    `KEY = "\${TOPDIR}/../dev.pem"\nRELEASE := "\${@os.popen('cat %s/../version || echo unknown' % d.getVar('TOPDIR')).read().strip()}"`,
  );
  fs.writeFileSync(made.at("../dev.pem"), "secret\n");
  fs.writeFileSync(made.at("../version"), "v4.2\n");
  const stopped = await made.run(rig.access, "signed");
  expect(stopped.exitCode).toBe(1);
  expect(stopped.output).toContain('signed:do_install: RELEASE is "v4.2" here, and "unknown" on the farm');
  expect(stopped.output).not.toContain("Running task");

  made.configure('BAKEHOUSE_SNAPSHOT_PATHS = "../version"');
  expect((await made.build(rig.access, "signed")).output).toContain("dev.pem (do_install[file-checksums] of signed)");
  expect(made.read("tmp/deploy/signed")).toBe("v4.2\nsecret\n");
});

test("so does inline Python whose text is the same on the farm, but not its result", async () => {
  const reader = `def key_state(d):\n    return "signed" if os.path.exists(d.expand("\${TOPDIR}/../key")) else "unsigned"\n`;
  const made = project({ lazy: `${reader}STATE = "\${@key_state(d)}"\n${install("echo ${STATE} > ${D}/state")}` });
  fs.writeFileSync(made.at("../key"), "");
  expect(await made.run(rig.access, "lazy")).toMatchObject({
    exitCode: 1,
    output: expect.stringContaining("in STATE of lazy,"),
  });
});

test("a task that looks for a file which was not sent stops the build, whatever way it takes to the name", async () => {
  const signed = `python do_install() {
    key = os.path.join(d.getVar("TOPDIR"), *d.getVar("WAY").split(), "dev" + ".pem")
    open(d.expand("\${D}/state"), "w").write(open(key).read() if os.path.exists(key) else "unsigned")
    os.makedirs(d.expand("\${TOPDIR}/keys/notes"), exist_ok=True)
    open(d.expand("\${TOPDIR}/journal"), "a").write("signed")
}\n`;
  const made = project({ signed });
  fs.writeFileSync(made.at("journal"), "");
  for (const [way, missed] of [
    ["keys", "keys/dev.pem"],
    [".. vault", "../vault"],
  ]) {
    const folder = made.at(way.replace(" ", "/"));
    fs.mkdirSync(folder);
    fs.writeFileSync(join(folder, "dev.pem"), way);
    made.configure(`WAY = "${way}"`);
    const stopped = await made.run(rig.access, "signed");
    expect(stopped).toMatchObject({ exitCode: 1, output: expect.stringContaining(`looked for ${made.at(missed)},`) });
    made.configure(`BAKEHOUSE_SNAPSHOT_PATHS += "${folder}"`);
    await made.build(rig.access, "signed");
    expect(made.read("tmp/deploy/state")).toBe(way);
  }
});

test("so does one that makes a missing file, lists a folder, or asks the repository around the build", async () => {
  const made = project({
    generates: install("[ -f ${TOPDIR}/key ] || echo throwaway > ${TOPDIR}/key; cat ${TOPDIR}/key"),
    lists: install("find ${TOPDIR}/certs -type f"),
    describes: install("git describe || true"),
    fetches: "do_fetch() {\ngit rev-parse || true\n}\n",
  });
  fs.mkdirSync(made.at("certs"));
  for (const name of ["key", "certs/root.pem"]) fs.writeFileSync(made.at(name), "real");
  execFileSync("git", ["init", "-q", made.folders.build]);
  for (const [recipe, missed] of Object.entries({ generates: "key", lists: "certs", describes: ".git" })) {
    expect((await made.run(rig.access, recipe)).output).toContain(`looked for ${made.at(missed)},`);
  }
  await made.build(rig.access, "fetches");
});

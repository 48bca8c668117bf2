import { execFile, execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { afterAll, beforeAll, expect, test } from "vitest";
import { programPath } from "../../engine/installation.ts";
import { type EmbeddedFarm, farmUp } from "../farm/support/farm-up.ts";
import { Gate } from "../farm/support/gate.ts";
import { Program } from "../farm/support/program.ts";
import { Project } from "../farm/support/project.ts";
import { freePort } from "../support/services/server.ts";

const folder = fs.mkdtempSync(join(tmpdir(), "bakehouse-client-"));
let gate: Gate;
let farm: EmbeddedFarm;

beforeAll(async () => {
  gate = await Gate.start();
  farm = await farmUp(join(folder, "farm"), ["--agents", "1", "--slots", "2"]);
});

afterAll(async () => {
  await farm.program.stop();
  gate.close();
  fs.rmSync(folder, { recursive: true, force: true });
});

async function bakehouse(line, { cwd = folder, env = {} } = {}) {
  const program = new Program(line.split(" "), { cwd, env: { ...farm.access, ...env } });
  let stdout = "";
  program.child.stdout.on("data", (text) => {
    stdout += text;
  });
  const exitCode = await program.exited;
  return { exitCode, output: program.output, stdout, json: () => JSON.parse(stdout) };
}

/** A project with the recipe `note`, whose `do_install` is this shell text. */
function noteProject(install, more = "") {
  const project = new Project(folder, gate);
  project.rewrite = (text) => project.write("recipes/note/note_1.0.bb", `${more}\ndo_install() {\n${text}\n}\n`);
  project.rewrite(install);
  project.deployed = (name) => join(project.folders.build, "tmp/deploy", name);
  return project;
}

test("a detached build is listed, watched, read and downloaded", async () => {
  const project = noteProject("echo said in the log; echo made > ${D}/note");
  const cwd = project.folders.build;
  gate.hold("note");
  const { id } = (await bakehouse("build --detach --json note", { cwd })).json();
  await gate.reached("note");
  expect((await bakehouse("builds --json")).json().builds[0]).toMatchObject({
    id,
    state: "running",
    targets: ["note"],
  });
  expect((await bakehouse("agents")).stdout).toMatch(/^agent-1 +busy +1\/2/m);
  expect((await bakehouse(`download ${id} -o early`)).output).toContain("has not finished");
  const watched = bakehouse(`watch ${id}`);
  gate.release("note");
  expect(await watched).toMatchObject({ exitCode: 0, stdout: expect.stringContaining("all succeeded") });

  expect((await bakehouse("logs latest note:install")).stdout).toContain("said in the log\n");
  expect((await bakehouse(`logs ${id} note:instal`)).output).toContain("Did you mean note:do_install?");
  const events = (await bakehouse(`watch --json ${id}`)).stdout.trim().split("\n");
  expect(JSON.parse(events.at(-1))).toMatchObject({ type: "finished", result: { exitCode: 0 } });
  expect((await bakehouse(`download ${id} --json -o out`)).json().files).toEqual([join(folder, "out/note")]);
  await bakehouse(`download ${id}`, { cwd });
  expect(fs.readFileSync(project.deployed("note"), "utf8")).toBe("made\n");
});

test("a build outlives its terminal, and `cancel` ends it", async () => {
  const calls = gate.count("note");
  gate.hold("note");
  const { client } = noteProject(":").start(farm.access, "note");
  await gate.reached("note", calls + 1);
  const [, id] = await client.says(/Build (\w+) on/);
  client.signal("SIGHUP");
  await client.says(new RegExp(`bakehouse watch ${id}`));
  expect((await bakehouse("builds --json")).json().builds[0]).toMatchObject({ id, state: "running" });
  expect((await bakehouse(`cancel --json ${id}`)).json()).toMatchObject({ id, state: "cancelled" });
  gate.release("note");
});

test("DEPLOY_DIR follows the builds, and an unchanged one moves and runs nothing", async () => {
  const project = noteProject("cd ${D}; echo 1 > note-1; chmod 750 note-1; ln -s note-1 note");
  await project.build(farm.access, "note");
  expect(fs.statSync(project.deployed("note")).mode & 0o777).toBe(0o750);
  fs.writeFileSync(project.deployed("mine"), "");

  const again = await project.build(farm.access, "note");
  expect(again.output).toContain("needs nothing from the farm");
  expect(again.output).not.toMatch(/Parsing|Downloaded/);
  expect(new Set(again.tasks.map(({ outcome }) => outcome))).toEqual(new Set(["current"]));

  project.rewrite("cd ${D}; echo 2 > note-2; ln -s note-2 note");
  await project.build(farm.access, "note");
  expect(fs.readdirSync(project.deployed("")).sort()).toEqual(["mine", "note", "note-2"]);
  expect(fs.readFileSync(project.deployed("note"), "utf8")).toBe("2\n");
});

test("tasks see a checkout's revision, linked files and sources outside the layers, and not the token", async () => {
  const project = noteProject(
    "git -C ${FILE_DIRNAME} rev-parse HEAD | cat - ${FILE_DIRNAME}/linked $(find ${UNPACKDIR} -name outside) > ${D}/note\n" +
      "echo ${@d.getVar('BB_ORIGENV').getVar('BAKEHOUSE_TOKEN')} >> ${D}/note",
    'SRC_URI = "file://${TOPDIR}/../outside"\ndo_install[vardepsexclude] = "BB_ORIGENV"',
  );
  for (const name of ["outside", "target"]) fs.writeFileSync(join(project.folder, name), `${name}\n`);
  fs.symlinkSync("../../../target", join(project.folders.layer, "recipes/note/linked"));
  const commit =
    "git init -q; git add .; git -c user.name=t -c user.email=t@example.com commit -qm x; git rev-parse HEAD";
  const revision = execFileSync("sh", ["-ec", commit], { cwd: project.folders.layer });
  await project.build(farm.access, "note");
  expect(fs.readFileSync(project.deployed("note"), "utf8")).toBe(`${revision}target\noutside\nNone\n`);
});

test.each(["here", "on the farm"])("a script written for BitBake runs %s", async (place) => {
  const project = noteProject("echo ${WORD} > ${D}/note");
  const script = `PATH=$(${process.execPath} ${programPath("bakehouse")} compat-dir)/bin:$PATH
    mkdir -p ../meta-word/conf
    echo 'WORD = "spoken"' > ../meta-word/conf/layer.conf
    bitbake-layers add-layer ../meta-word
    test "$(bitbake-getvar -q --value -r note WORD)" = spoken
    bitbake note > log
    grep 'Tasks Summary: Attempted 8 tasks' log
    cat log
    bitbake -c clean note
    test ! -e tmp/deploy/note
    bitbake note
    cat tmp/deploy/note`;
  const env = { PATH: process.env.PATH, ...(place !== "here" && farm.access) };
  const { stdout } = await promisify(execFile)("sh", ["-ec", script], { cwd: project.folders.build, env });
  expect(stdout).toMatch(/\nspoken\n$/);
  expect(stdout.includes("on agent-1")).toBe(place !== "here");
});

test("doctor names a drained farm, a wrong token and a store out of reach", async () => {
  const problems = async (env) => {
    const { findings } = (await bakehouse("doctor --json", { env })).json();
    return findings.filter(({ state }) => state === "problem").map(({ subject }) => subject);
  };
  expect((await bakehouse("drain --wait --json agent-1")).json().agent).toMatchObject({ draining: true });
  expect(await problems({ BAKEHOUSE_STORE_ADDRESS: `127.0.0.1:${await freePort()}` })).toEqual(["Agents", "Store"]);
  await bakehouse("drain --resume agent-1");
  expect(await problems()).toEqual([]);
  expect(await problems({ BAKEHOUSE_TOKEN: "wrong" })).toEqual(["Token"]);
});

test.each([
  ["watch nothing", {}, /^ERROR: .*no .*build/i],
  ["builds", { BAKEHOUSE_FARM: "" }, /No farm is named/],
  ["builds", { BAKEHOUSE_FARM: "http://farm" }, /is not a farm's address/],
  ["builds", { BAKEHOUSE_TOKEN: "" }, /needs a token/],
])("%s with %j gives one message", async (line, env, message) => {
  const { exitCode, output } = await bakehouse(line, { env });
  expect([exitCode, output.trim().split("\n")]).toEqual([1, [expect.stringMatching(message)]]);
});

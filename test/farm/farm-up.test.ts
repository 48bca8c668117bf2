import { chmodSync, existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, beforeEach, expect, test } from "vitest";
import { fetchSite } from "../support/fetch-site.ts";
import { type EmbeddedFarm, farmUp } from "./support/farm-up.ts";
import { Gate } from "./support/gate.ts";
import { Program } from "./support/program.ts";
import { Project, succeeded } from "./support/project.ts";

const folder = mkdtempSync(join(tmpdir(), "bakehouse-up-"));
const dir = join(folder, "farm");
const limits = ["--max-snapshot-files=200", "--max-snapshot-bytes=1M", "--max-log-bytes=200K"];
const flags = ["--agents=1", "--slots=2", "--max-running-builds=1", "--max-queued-builds=1", ...limits];
let farm: EmbeddedFarm;
let gate: Gate;

beforeAll(async () => {
  chmodSync(folder, 0o755);
  [farm, gate] = await Promise.all([farmUp(dir, flags), Gate.start()]);
});
afterAll(async () => {
  await farm?.program.stop();
  gate.close();
  rmSync(folder, { recursive: true, force: true });
});
beforeEach(() => {
  gate.release("one");
  gate.calls.length = 0;
});

function projectWith(recipe = ""): Project {
  const project = new Project(folder, gate);
  project.write("recipes/one/one_1.0.bb", `deltask fetch unpack prepare_sysroot\n${recipe}\n`);
  return project;
}

test("the folder is one farm's, and its env is private", async () => {
  expect(statSync(join(dir, "env")).mode & 0o777).toBe(0o600);
  const second = new Program(["farm", "up", "--dir", dir]);
  expect(await second.exited).toBe(1);
  expect(second.output).toContain("already running");
  expect(existsSync(join(dir, "env"))).toBe(true);
});

test("a failing task is not tried again, and its error comes through a log that is over the limit", async () => {
  const project = projectWith('do_compile() {\n seq 200000\n echo "the last line"\n false\n}');
  const { exitCode, output, recipes } = await project.start(farm.access, "one").done;
  expect([exitCode, recipes("do_compile", "failed"), gate.calls]).toEqual([1, ["one"], ["one"]]);
  expect(output).toContain("limit of 204800 bytes");
  expect(output).toContain("the last line");
});

test("a fault of the metadata is shown with its place and no stack", async () => {
  const { exitCode, output } = await projectWith("this is no statement").start(farm.access, "one").done;
  expect(exitCode).toBe(1);
  expect(output).toContain("one_1.0.bb:2");
  expect(output).not.toMatch(/\.js:\d+|Internal error/);
});

test("a task is ended at its time limit", async () => {
  const project = projectWith("do_compile() {\n sleep 1000\n}");
  const { exitCode, output } = await project.start(farm.access, "--task-timeout=1", "one").done;
  expect(exitCode).toBe(1);
  expect(output).toContain("time limit of 1 s");
});

test("a snapshot over a limit is refused", async () => {
  const project = projectWith();
  project.write("large", "x".repeat(2 ** 20));
  const { exitCode, output } = await project.start(farm.access, "one").done;
  expect([exitCode, gate.calls]).toEqual([1, []]);
  expect(output).toMatch(/limit|at most/);
});

test("builds queue up to the limit, and Ctrl-C cancels a queued and a running one", async () => {
  gate.hold("one");
  const running = projectWith().start(farm.access, "one");
  await gate.reached("one");
  const queued = projectWith().start(farm.access, "one");
  await queued.client.says(/Build \w+ on/);
  const refused = await projectWith().start(farm.access, "one").done;
  expect(refused.output).toContain("builds in the queue, which is the limit");

  for (const { client, done } of [queued, running]) {
    client.signal("SIGINT");
    expect((await done).output).toContain("The build was cancelled");
  }
  expect(gate.calls).toEqual(["one"]);
});

test("a build waits while the only agent is drained", async () => {
  const drain = (...flags) => new Program(["drain", "agent-1", ...flags], { env: farm.access }).exited;
  expect(await drain()).toBe(0);
  const { client, done } = projectWith().start(farm.access, "one:do_compile");
  await client.says(/Waiting for an agent/);
  expect(await drain("--resume")).toBe(0);
  expect((await done).recipes("do_compile", "ran")).toEqual(["one"]);
});

test("after cleansstate the recipe is compiled again", async () => {
  const project = projectWith(
    'addtask cleansstate after do_clean\ndo_cleansstate[nostamp] = "1"\ndo_cleansstate() {\n rm -rf ${SSTATE_DIR}/*\n}',
  );
  await project.build(farm.access, "one");
  await project.build(farm.access, "-c", "cleansstate", "one");
  expect((await project.build(farm.access, "one")).recipes("do_compile", "ran")).toEqual(["one"]);
});

test("a build keeps its AUTOREV while upstream moves, and the next takes the new head", async () => {
  const site = fetchSite();
  const first = await site.commit("repo", { file: "first" });
  const project = projectWith(`
SRC_URI = "git://${await site.serveGit()}/repo;branch=main"
SRCREV = "\${@bb.fetch2.get_autorev(d)}"
REVISION = "\${@bb.fetch2.get_hashvalue(d)}"
REVISION[vardepvalue] = "\${REVISION}"
addtask fetch after do_compile
addtask unpack after do_fetch before do_install
do_fetch[vardeps] += "REVISION"
do_install() {
    echo "unpacked $(cat \${UNPACKDIR}/*/file) of \${REVISION}" > \${D}/unpacked
}`);
  const unpacked = () => readFileSync(join(project.folders.programs, "../unpacked"), "utf8");
  gate.hold("one");
  const { done } = project.start(farm.access, "one");
  await Promise.race([gate.reached("one"), done]);
  const second = await site.commit("repo", { file: "second" });
  gate.release("one");
  succeeded(await done);
  expect(unpacked()).toBe(`unpacked first of ${first}\n`);
  await project.build(farm.access, "one");
  expect(unpacked()).toBe(`unpacked second of ${second}\n`);
});

test("SIGTERM ends the running build and removes the sandboxes, and the next farm there has the cache", async () => {
  const project = projectWith();
  await project.build(farm.access, "libtext");
  gate.hold("one");
  const { done } = project.start(farm.access, "one");
  await gate.reached("one");
  farm.program.signal("SIGTERM");
  expect(await farm.program.exited).toBe(0);
  expect((await done).output).toContain("The build was cancelled");
  expect(existsSync(join(dir, "env"))).toBe(false);
  expect(readdirSync(join(dir, "agent-1")).filter((name) => !name.startsWith("kept"))).toEqual([]);

  farm = await farmUp(dir, flags);
  const again = await new Project(folder, gate, project.salt).build(farm.access, "libtext");
  expect(again.recipes("do_stage", "restored")).toEqual(["libtext"]);
});

import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { localProject } from "../support/local-build.ts";

const chain = { app: 'DEPENDS = "lib"', lib: 'DEPENDS = "tool"', tool: "" };

const toolsAreNotNeeded = `
BB_SETSCENE_DEPVALID = "can_skip"
def can_skip(task, taskdependees, notneeded, d):
    return taskdependees[task][0] == "tool"
`;

/** A project whose artifacts are there, and whose stamps are not. */
async function builtElsewhere(recipes = chain, options = {}) {
  const project = localProject(recipes, options);
  const { tasks } = await project.build("app");
  project.remove("stamps");
  const packOf = (recipe) => `packs/${tasks.find((each) => each.recipe === recipe && each.task === "do_pack").unihash}`;
  return { ...project, packOf };
}

test("restores in place of running, and then has nothing to do", async () => {
  const project = await builtElsewhere();
  const { ran, restored, withOutcome } = await project.build("app");
  expect(restored).toEqual(["app:pack", "lib:pack", "tool:pack"]);
  expect(withOutcome("covered")).toEqual(["app:compile", "lib:compile", "tool:compile"]);
  expect(ran).toEqual(["app:build"]);
  expect(await project.build("app")).toMatchObject({ ran: [], restored: [] });
});

test("BB_SETSCENE_DEPVALID leaves out what a restored task does not need", async () => {
  const project = await builtElsewhere(chain, { base: toolsAreNotNeeded });
  expect((await project.build("app")).restored).toEqual(["app:pack", "lib:pack"]);
});

test("a depends flag of the setscene task brings it back", async () => {
  const lib = `${chain.lib}\ndo_pack_setscene[depends] = "tool:do_pack_setscene"`;
  const project = await builtElsewhere({ ...chain, lib }, { base: toolsAreNotNeeded });
  const { restored, output } = await project.build("app");
  expect(restored).toEqual(["app:pack", "lib:pack", "tool:pack"]);
  expect(output).toMatch(/tool\S*: task do_pack_setscene: Succeeded.*lib\S*: task do_pack_setscene: Started/s);
});

test("a task stays done if the one before it has lost its stamp and is restored, but not if that one runs", async () => {
  const project = localProject({ app: "do_check() {\n    :\n}\naddtask check after do_pack" });
  const losePackStamps = () => {
    const stamps = readdirSync(join(project.folder, "stamps"));
    for (const name of stamps.filter((each) => each.includes("do_pack"))) project.remove(`stamps/${name}`);
  };
  await project.build("-c check app");
  losePackStamps();
  expect(await project.build("-c check app")).toMatchObject({ restored: ["app:pack"], ran: [] });
  losePackStamps();
  project.remove("packs");
  expect((await project.build("-c check app")).ran).toEqual(["app:check", "app:pack"]);
});

test("a restore that fails is only a warning, and the task runs", async () => {
  const project = await builtElsewhere();
  writeFileSync(join(project.folder, project.packOf("lib")), "damaged");
  const { status, ran, output } = await project.build("app");
  expect(ran).toEqual(["app:build", "lib:compile", "lib:pack"]);
  expect(output).toContain("real task will be run instead");
  expect(status).toBe(0);
});

test("a QA issue that a restore finds fails the build, although the task then passes", async () => {
  const project = await builtElsewhere();
  const verdict = 'python judge() {\n    bb.error("QA Issue: it goes backwards")\n    bb.fatal("refused")\n}\n';
  project.write({
    "classes/judge.bbclass": `${verdict}do_pack_setscene[prefuncs] += "judge"\n`,
    "more.conf": 'INHERIT += "judge"\n',
  });
  const { status, ran, output } = await project.build(`-R ${project.folder}/more.conf lib`);
  expect([status, ran.includes("lib:pack"), /ERROR.*QA Issue.*WARNING.*refused/s.test(output)]).toEqual([
    1,
    true,
    true,
  ]);
});

test("--setscene-only runs nothing, --skip-setscene keeps what is restored, --no-setscene does not", async () => {
  const project = await builtElsewhere();
  expect(await project.build("--setscene-only lib")).toMatchObject({ ran: [], restored: ["lib:pack", "tool:pack"] });
  const skipping = await project.build("--skip-setscene app");
  expect(skipping).toMatchObject({ ran: ["app:build", "app:compile", "app:pack"], restored: [] });
  expect((await project.build("--no-setscene lib")).ran).toContain("tool:compile");
});

test("BB_SETSCENE_ENFORCE fails a task that would have to run", async () => {
  const project = await builtElsewhere();
  project.remove(project.packOf("app"));
  project.write({
    "conf/local.conf": 'BB_SETSCENE_ENFORCE = "1"\nBB_SETSCENE_ENFORCE_IGNORE_TASKS = "%:do_compile"\n',
  });
  const { status, withOutcome, output } = await project.build("app");
  expect(withOutcome("failed")).toEqual(["app:pack"]);
  expect(output).toContain("attempted to execute unexpectedly");
  expect(status).toBe(1);
});

test("two multiconfigs make a shared artifact once", async () => {
  const files = { "conf/multiconfig/second.conf": 'STAMP = "${TOPDIR}/second-stamps/${PN}"\n' };
  const local = 'BBMULTICONFIG = "second"\ninclude conf/multiconfig/${BB_CURRENT_MC}.conf\nBB_NUMBER_THREADS = "2"';
  const project = localProject({ tool: "" }, { local, files });
  const { ran, restored } = await project.build("tool:do_pack mc:second:tool:do_pack");
  expect({ ran, restored }).toEqual({ ran: ["tool:compile", "tool:pack"], restored: ["tool:pack"] });
  expect(readdirSync(join(project.folder, "packs"))).toHaveLength(1);
});

import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test } from "vitest";
import { lacks } from "../support/services/programs.ts";
import { succeeded } from "./support/project.ts";
import { RealFarm } from "./support/real-farm.ts";
import { serveTarballs } from "./support/tarballs.ts";

const RECIPES = ["hello", "libbanner", "libtext", "reverse", "shout", "wordcount"];

describe.skipIf(lacks("nats", "s3", "docker"))("three Docker agents", { timeout: 400_000 }, () => {
  let farm: RealFarm;
  beforeAll(async () => {
    farm = await RealFarm.start({ agents: 3, agentFlags: ["--slots", "1"] });
  });
  afterAll(() => farm?.close());
  beforeEach(() => {
    farm.gate.calls.length = 0;
  });

  test("build the example, restore it for another client, and rebuild only what an edit reaches", async () => {
    const { gate, access } = farm;
    const first = farm.project();
    const tarball = join(first.folder, "libbanner.tar.gz");
    execFileSync("tar", ["-czf", tarball, "-C", join(first.folders.layer, "recipes/libbanner"), "src"]);
    const server = await serveTarballs([tarball]);
    onTestFinished(server.close);
    const second = farm.project(first.salt);
    for (const project of [first, second]) {
      project.append("recipes/libbanner/libbanner_1.0.bb", server.sourceOf("libbanner.tar.gz"));
    }

    const wide = ["libbanner", "reverse", "shout", "wordcount"];
    gate.hold(...wide);
    const { done } = first.start(access, "toolbox");
    await Promise.race([gate.until(() => gate.calls.length === 4), done]);
    gate.release(...wide);
    const built = succeeded(await done);
    const compiles = built.tasks.filter(({ task }) => task === "do_compile");
    expect(new Set(compiles.map(({ agent }) => agent)).size).toBe(3);
    expect(gate.calls.toSorted()).toEqual(RECIPES);
    expect(first.run("shout", "quiet")).toBe("QUIET\n");

    const restored = await second.build(access, "toolbox");
    expect(restored.recipes("do_deploy", "restored")).toEqual(RECIPES);
    expect(restored.recipes("do_compile", "covered")).toEqual(RECIPES);
    expect(readdirSync(second.folders.programs)).toEqual(["hello", "reverse", "shout", "wordcount"]);
    expect(second.run("hello")).toContain("HELLO FROM BAKEHOUSE");

    const repeated = await second.build(access, "toolbox");
    expect(new Set(repeated.tasks.map(({ outcome }) => outcome))).toEqual(new Set(["current"]));
    expect(repeated.output).toContain("needs nothing from the farm");

    second.append("recipes/libbanner/libbanner_1.0.bb", 'CFLAGS += "-O0"');
    const edited = await second.build(access, "toolbox");
    expect(edited.recipes("do_compile", "ran")).toEqual(["hello", "libbanner"]);
    expect(edited.recipes("do_fetch", "ran")).toEqual(["hello", "libbanner"]);
    expect(gate.calls).toHaveLength(RECIPES.length + 2);
    expect(server.downloads).toEqual(["libbanner.tar.gz"]);
  });

  test("two identical builds at once compile each recipe once", async () => {
    const projects = [farm.project()];
    projects.push(farm.project(projects[0].salt));
    farm.gate.hold("libtext");
    const runs = projects.map((project) => project.start(farm.access, "hello"));
    await Promise.all(runs.map(({ client }) => client.says(/Executing Tasks/)));
    farm.gate.release("libtext");
    const built = (await Promise.all(runs.map(({ done }) => done))).map(succeeded);

    expect(farm.gate.calls).toEqual(["libtext", "libbanner", "hello"]);
    expect(built.map((each) => each.recipes("do_compile", "covered").length).sort()).toEqual([0, 3]);
    for (const project of projects) expect(project.run("hello")).toContain("HELLO FROM BAKEHOUSE");
  });

  test("cancelling the build that makes a shared task does not harm the other", async () => {
    const older = farm.project();
    farm.gate.hold("libtext");
    const runs = [older.start(farm.access, "libtext")];
    await farm.gate.reached("libtext");
    runs.push(farm.project(older.salt).start(farm.access, "libtext"));
    await runs[1].client.says(/Executing Tasks/);
    runs[0].client.signal("SIGINT");
    expect((await runs[0].done).exitCode).not.toBe(0);
    await farm.gate.reached("libtext", 2);
    farm.gate.release("libtext");
    expect(succeeded(await runs[1].done).recipes("do_compile", "ran")).toEqual(["libtext"]);
  });
});

import { realpathSync } from "node:fs";
import { expect, test } from "vitest";
import { Program } from "../farm/support/program.ts";
import { Project } from "../farm/support/project.ts";
import { temporaryFolder } from "../support/coordinator.ts";
import { needProgram } from "../support/services/programs.ts";

test.each([
  ["node-oldest", "python-oldest"],
  ["node-newest", "python-newest"],
])("the example builds without a complaint on %s and %s", async (node, python) => {
  const project = new Project(temporaryFolder());
  const env = { BAKEHOUSE_PYTHON: realpathSync(needProgram(python)) };
  const build = new Program(["build", "hello"], { cwd: project.folders.build, env, node: needProgram(node) });
  expect(await build.exited, build.output).toBe(0);
  expect(build.output).not.toMatch(/unrecognized|Warning/);
  expect(project.run("hello")).toContain("HELLO FROM BAKEHOUSE");
});

test.each(["node-shipped", "node-newest"])("a farm runs a build on %s", async (name) => {
  const [dir, node] = [temporaryFolder(), needProgram(name)];
  const farm = new Program(["farm", "up", "--agents", "1", "--dir", `${dir}/farm`], { node });
  try {
    const [, address] = await farm.says(/ready at (\S+),/);
    const env = { BAKEHOUSE_FARM: address, BAKEHOUSE_TOKEN_FILE: `${dir}/farm/admin-token` };
    const build = new Program(["build", "-c", "unpack", "libtext"], { cwd: new Project(dir).folders.build, env, node });
    expect(await build.exited, build.output).toBe(0);
    expect(farm.output + build.output).not.toMatch(/unrecognized|Warning/);
  } finally {
    await farm.stop();
  }
});

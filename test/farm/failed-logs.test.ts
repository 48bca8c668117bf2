import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { temporaryFolder } from "../support/coordinator.ts";
import { farmUp } from "./support/farm-up.ts";
import { Project } from "./support/project.ts";

test("each of several failed tasks has its own log on the client", async () => {
  const dir = temporaryFolder();
  const farm = await farmUp(join(dir, "farm"), ["--agents=1"]);
  onTestFinished(() => farm.program.stop());
  const project = new Project(dir);
  const failing = Object.entries({ one: "do_compile", two: "do_compile", three: "do_install" });
  for (const [name, task] of failing) {
    project.write(`recipes/failing/${name}_1.0.bb`, `${task}() {\n    echo reason-${name}; false\n}\n`);
  }
  expect((await project.start(farm.access, "-k", ...failing.map(([name]) => name)).done).exitCode).toBe(1);
  for (const [name, task] of failing) {
    const log = readFileSync(join(project.folders.build, `tmp/work/${name}/1.0/temp/log.${task}`), "utf8");
    expect(log.match(/^reason-\w+/gm)).toEqual([`reason-${name}`]);
  }
});

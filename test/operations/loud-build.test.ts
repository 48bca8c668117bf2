import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { farmUp } from "../farm/support/farm-up.ts";
import { Program } from "../farm/support/program.ts";
import { Project } from "../farm/support/project.ts";
import { temporaryFolder } from "../support/coordinator.ts";
import { startNats } from "../support/services/nats.ts";
import { lacks } from "../support/services/programs.ts";

const LOUD = "addtask shout\ndo_shout() {\n    yes $(printf %0999d 0) | head -c 8000000\n}\n";

test.skipIf(lacks("nats"))("a build that logs more than NATS can hold succeeds, and the farm goes on", async () => {
  const [dir, nats] = [temporaryFolder(), await startNats([], "jetstream { max_file_store: 4Mi }")];
  onTestFinished(() => nats.close());
  const farm = await farmUp(join(dir, "farm"), ["--agents", "1", "--nats", nats.url]);
  onTestFinished(() => farm.program.stop());
  const project = new Project(dir);
  project.write("recipes/loud/loud_1.0.bb", LOUD);
  expect((await project.build(farm.access, "loud:do_shout")).output).toContain("no room for more logs");
  expect(await new Program(["cache", "gc"], { env: farm.access }).exited).toBe(0);
  expect(farm.program.output).not.toContain("is full");
});

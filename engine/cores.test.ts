import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { expect, test } from "vitest";
import { Runtime } from "../agent/sandbox/runtime.ts";
import { temporaryFolder } from "../test/support/coordinator.ts";

test("in a sandbox's copy of Bakehouse, metadata counts the cores of the quota", () => {
  const { source } = new Runtime(temporaryFolder(), 8, 3).mount;
  const onLargeNode = "import os; os.sched_getaffinity = lambda pid: set(range(64))";
  const program = `${onLargeNode}; import bakehouse; print(len(os.sched_getaffinity(0)))`;
  const coresWith = (PYTHONPATH: string) =>
    `${execFileSync("python3", ["-c", program], { env: { ...process.env, PYTHONPATH } })}`;
  expect([coresWith(join(source, "engine/python/lib")), coresWith("engine/python/lib")]).toEqual(["3\n", "64\n"]);
});

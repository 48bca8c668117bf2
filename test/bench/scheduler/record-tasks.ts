// Plans a build in the working directory, and writes what the scheduler would be given to tasks.json.

import { writeFileSync } from "node:fs";
import { createPlanner } from "../../../engine/build/create-planner.ts";
import { loadConfiguration } from "../../../engine/load-configuration.ts";

const invocation = { cwd: process.cwd(), environment: process.env as Record<string, string>, startTime: Date.now() };
const configuration = loadConfiguration(invocation, { log() {} });
const planner = createPlanner(configuration);
try {
  const { tasks } = await planner.plan({ invocation, targets: process.argv.slice(2) }, () => {});
  writeFileSync("tasks.json", JSON.stringify(tasks));
} finally {
  planner.close();
  configuration.close();
}

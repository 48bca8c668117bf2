// Has the Python in bakehouse/effects record, pack and apply the files that a task writes.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { pythonLibrary } from "../../engine/installation.ts";
import { pythonCommand } from "../../engine/python/interpreter.ts";
import type { RunnerJob } from "../../engine/run/contracts.ts";
import { EFFECTS_FOLDER, recordName } from "../transfer/effects-files.ts";

const recordOf = (job: RunnerJob) => join(EFFECTS_FOLDER, recordName(job));

/** With this in its environment, the task runs under a watcher. */
export function recordingEnvironment(job: RunnerJob): Record<string, string> {
  mkdirSync(EFFECTS_FOLDER, { recursive: true });
  return { BAKEHOUSE_RECORD_EFFECTS: recordOf(job) };
}

/** Gives why the effects cannot travel, if so. */
export function packEffects(job: RunnerJob): Promise<string | undefined> {
  return callPython("pack", job).catch((error: Error) => error.message);
}

/** Gives why nothing was changed, if so. After a rejection the build directory may hold a part of the changes. */
export function applyEffects(job: RunnerJob): Promise<string | undefined> {
  return callPython("apply", job);
}

async function callPython(action: string, job: RunnerJob): Promise<string | undefined> {
  const env = { PATH: process.env.PATH, PYTHONPATH: pythonLibrary, PYTHONUTF8: "1" };
  const python = spawn(pythonCommand(), ["-B", "-m", "bakehouse.effects", action], { env, cwd: "/" });
  const request = { record: recordOf(job), task: job.id, earlierTasks: Object.keys(job.dependencyData) };
  python.stdin.on("error", () => {}).end(JSON.stringify(request));
  const [obstacle, errors, [status]] = await Promise.all([
    text(python.stdout),
    text(python.stderr),
    once(python, "close"),
  ]);
  if (status !== 0) throw new Error(`the files of ${job.id} met an error: ${errors.trim().split("\n").at(-1)}`);
  return obstacle ? JSON.parse(obstacle) : undefined;
}

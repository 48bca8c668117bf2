// The program behind a RunnerProcess. It ends, with all its tasks, when its parent hangs up or dies.
import { performance } from "node:perf_hooks";
import { describeError } from "../errors.ts";
import { optimizeLate } from "../v8-settings.ts";
import type { RunnerReply, RunnerRequest } from "./runner-messages.ts";
import { TaskRunner } from "./task-runner.ts";

optimizeLate();

const loadMilliseconds = 2000;

let runner: Promise<TaskRunner> | undefined;
const cancellers = new Map<number, AbortController>();

function reply(message: RunnerReply): void {
  if (process.connected) process.send?.(message, undefined, undefined, () => {});
}

async function run({ number, job, fakeroot, options }: RunnerRequest & { type: "run" }): Promise<void> {
  const canceller = new AbortController();
  cancellers.set(number, canceller);
  const started = await runner;
  if (fakeroot) started?.settingsByRecipe.set(job.recipeId, fakeroot);
  const result = await started?.run(job, {
    ...options,
    signal: canceller.signal,
    events: (event) => reply({ type: "event", number, event }),
    onStart: (pid) => options.wantsPid && reply({ type: "started", number, pid }),
  });
  cancellers.delete(number);
  const settings = fakeroot ? undefined : started?.settingsByRecipe.get(job.recipeId);
  if (settings) reply({ type: "fakeroot", recipeId: job.recipeId, settings });
  if (result) reply({ type: "finished", number, result });
}

async function perform(request: RunnerRequest): Promise<void> {
  if (request.type === "run") return run(request);
  if (request.type === "cancel") return cancellers.get(request.number)?.abort();
  runner = TaskRunner.start(request.setup, (record) => reply({ type: "log", record }));
  await runner;
  reportLoad();
}

/** Waiting for Python blocks the event loop, and so counts. */
function reportLoad(): void {
  let before = performance.eventLoopUtilization();
  setInterval(() => {
    const now = performance.eventLoopUtilization();
    reply({ type: "load", load: performance.eventLoopUtilization(now, before).utilization });
    before = now;
  }, loadMilliseconds).unref();
}

async function stop(): Promise<void> {
  await (await runner?.catch(() => undefined))?.close();
  process.exit(0);
}

process.on("message", (request: RunnerRequest) => {
  perform(request).catch((error) => reply({ type: "broken", reason: describeError(error) }));
});
for (const event of ["disconnect", "SIGTERM", "SIGHUP"]) process.on(event, stop);

import { getPriority, setPriority } from "node:os";
import type { Configuration } from "../config/configuration.ts";
import { checkPrService } from "../config/pr-service.ts";
import type { BuildRequest, BuildResult, EventSink } from "../contracts.ts";
import { BuildDriver } from "../drive/build-driver.ts";
import type { BuildPlan, Planner } from "../drive/planner.ts";
import { startAutomaticServer } from "../equivalence/automatic-server.ts";
import { describeError } from "../errors.ts";
import type { LogSink } from "../log.ts";
import { runnerProcesses } from "../run/runner-process.ts";
import { lockBuildFolder } from "./build-lock.ts";
import { numberSetting } from "./build-rules.ts";
import { createPlanner } from "./create-planner.ts";
import { DiskMonitor } from "./disk-monitor.ts";
import { LocalExecutor } from "./local-executor.ts";
import { Pressure } from "./pressure.ts";

export interface LocalBuildOptions {
  readonly events: EventSink;
  /** Start no more tasks. */
  readonly finishing: AbortSignal;
  /** End the running tasks too. */
  readonly stopping: AbortSignal;
}

const watchMilliseconds = 1000;

/** Builds in the user's build directory, with this machine as the only agent. */
export async function buildLocally(
  configuration: Configuration,
  request: BuildRequest,
  options: LocalBuildOptions,
): Promise<BuildResult> {
  await lockBuildFolder(configuration, options.stopping);
  applyNiceLevel(configuration);
  checkPrService(configuration.data);
  const server = await startAutomaticServer(configuration);
  const planner = createPlanner(configuration, { hashServer: server?.address, signal: options.stopping });
  try {
    const plan = await planner.plan(request, options.events);
    return await runPlan(configuration, request, planner, plan, options);
  } finally {
    planner.close();
    await server?.close();
  }
}

/** The runner and its tasks inherit it. */
function applyNiceLevel({ data, session }: Configuration): void {
  const level = numberSetting(data, "BB_NICE_LEVEL", -20);
  try {
    if (level !== undefined) setPriority(Math.min(Math.trunc(level), 19));
  } catch {
    session.warn(`Cannot run at BB_NICE_LEVEL ${level}: only root may go below the present ${getPriority()}`);
  }
}

export async function runPlan(
  { data, session }: Configuration,
  request: BuildRequest,
  planner: Planner,
  plan: BuildPlan,
  { events, finishing, stopping }: LocalBuildOptions,
): Promise<BuildResult> {
  const [disks, pressure] = [new DiskMonitor(data), new Pressure(data)];
  const runners = runnerProcesses(plan.runnerSetup, session.log);
  const executor = new LocalExecutor(runners, pressure);
  const driver = new BuildDriver({ planner, plan, request, events, executor });
  const stop = () => driver.stop(stopping.aborted ? "forced" : "gentle");
  for (const signal of [finishing, stopping]) signal.addEventListener("abort", stop);
  if (finishing.aborted) stop();

  const checkDisks = () => disks.isActive && disks.check((how) => driver.stop(how));
  checkDisks();
  const watcher = setInterval(() => {
    checkDisks();
    if (!pressure.isActive) return;
    pressure.measure();
    driver.wake();
  }, watchMilliseconds);
  try {
    driver.tell({ type: "agent-joined", agent: { name: "local", slots: plan.threads } });
    const [result] = await Promise.all([
      driver.run(),
      request.dryRun || keepSignatures(planner, session.log, stopping),
    ]);
    return result;
  } finally {
    clearInterval(watcher);
    for (const signal of [finishing, stopping]) signal.removeEventListener("abort", stop);
    await runners.close();
  }
}

/** The record serves `bakehouse why`. A build is no worse without it. */
async function keepSignatures(planner: Planner, log: LogSink, stopping: AbortSignal): Promise<void> {
  try {
    await planner.recordSignatures();
  } catch (error) {
    if (stopping.aborted) return;
    const cause = error instanceof Error && "syscall" in error ? error.message : describeError(error);
    log({ level: "warning", message: `This build is not recorded for \`bakehouse why\`: ${cause}` });
  }
}

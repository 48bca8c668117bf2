// Tasks are not repeatable, so nothing that was made from one run of a task may be used beside another run.
import type { VoidResult } from "./contracts.ts";
import { neededBeside } from "./needs.ts";
import type { TaskState } from "./task-state.ts";

/** For each kind of run, some task below that has one. */
interface Runs {
  /** A run that has not ended. Whatever this build has above it comes from an earlier one. */
  readonly coming?: TaskState;
  /** A run of this build, ended or not. Another build's artifacts above it come from that build's own. */
  readonly ours?: TaskState;
  /** A run of an unrepeatable task. Even the artifacts of earlier builds give way to it. */
  readonly unrepeatable?: TaskState;
}

const NO_RUNS: Runs = {};

export interface Staleness {
  readonly changed: boolean;
  /** Those that this build had made. */
  readonly results: VoidResult[];
}

/** Forgets each stale result, and has every build directory that holds one cleared. */
export function voidStaleResults(tasks: readonly TaskState[], clear: (agent: string) => void): Staleness {
  const runsUpTo: Runs[] = [];
  const gather = (lower: readonly TaskState[], runs = NO_RUNS) =>
    lower.reduce((all, { index }) => merge(all, runsUpTo[index] ?? NO_RUNS), runs);
  const stale = new Map<TaskState, TaskState>();
  for (const task of tasks) {
    const beside = task.spec.hasSetscene ? gather(neededBeside(task)) : NO_RUNS;
    if (task.spec.noexec) {
      runsUpTo.push(task.spec.hasSetscene ? beside : gather(task.dependencies));
      continue;
    }
    // What a twin restores was made from the other task's inputs.
    const twin = task.maker === "this-build" && !task.ran && !task.isRunning ? tasks[task.spec.twin ?? -1] : undefined;
    const below = gather(twin ? [twin] : task.dependencies);
    const cause = causeOfStaleness(task, below) ?? (twin && gather(task.dependencies).unrepeatable);
    if (cause) stale.set(task, cause);
    const isOld = !cause && isFromEarlierBuild(task);
    runsUpTo.push(merge(merge(ownRuns(task, cause), beside), isOld ? NO_RUNS : below));
  }

  const results = [...stale]
    .filter(([task]) => isOurs(task))
    .map(([task, cause]) => ({ task: task.index, cause: cause.index }));
  for (const task of stale.keys())
    for (const name of [...task.holders, ...task.runners, ...task.receivers]) clear(name);
  for (const task of stale.keys()) {
    Object.assign(task, { ran: false, restored: false, interrupted: false, recorded: false, withdrawn: false });
    Object.assign(task, { available: false, promised: false, resumed: false, maker: undefined });
  }
  return { changed: stale.size > 0, results };
}

/** A setscene task has left no artifact, which its recipe did not foretell. */
export function foundHollow(task: TaskState, tasks: readonly TaskState[]): void {
  const isOwn = ({ spec }: TaskState) => spec.recipeId === task.spec.recipeId;
  if (task.isUnrepeatable || !tasks.some((other) => !isOwn(other) && other.dependencies.includes(task))) return;
  const leadUp = new Set([task]);
  for (const each of leadUp) {
    each.isUnrepeatable = true;
    for (const lower of each.dependencies) if (isOwn(lower) && !lower.spec.hasSetscene) leadUp.add(lower);
  }
}

function merge(a: Runs, b: Runs): Runs {
  if ((a.coming || !b.coming) && (a.ours || !b.ours) && (a.unrepeatable || !b.unrepeatable)) return a;
  return { coming: a.coming ?? b.coming, ours: a.ours ?? b.ours, unrepeatable: a.unrepeatable ?? b.unrepeatable };
}

function ownRuns(task: TaskState, cause: TaskState | undefined): Runs {
  const sharers = task.stampSharers ?? [task];
  const wasUsed = cause !== undefined && (task.ran || task.restored);
  const coming = wasUsed ? cause : sharers.find((each) => each.isToRun);
  const ours = coming ?? sharers.find((each) => each.ran);
  if (ours) return { coming, ours, unrepeatable: task.isUnrepeatable ? ours : undefined };
  // Earlier builds may have used the run in a kept work folder. One that runs beside this build has not.
  return task.resumed && task.held && !isResumedArtifact(task) ? { ours: task } : NO_RUNS;
}

const isOurs = (task: TaskState) => task.ran || task.isRunning || task.interrupted || task.maker === "this-build";

/** It counts as if this build had restored it. */
const isResumedArtifact = ({ resumed, held, spec }: TaskState) => resumed && held && spec.hasSetscene && !spec.hollow;

const isForeign = (task: TaskState) =>
  task.available || task.restored || task.receivers.length > 0 || isResumedArtifact(task);

/** As in BitBake, such an artifact stands for all below it, whatever else runs. */
const isFromEarlierBuild = (task: TaskState) => !isOurs(task) && isForeign(task) && task.maker === undefined;

function causeOfStaleness(task: TaskState, below: Runs): TaskState | undefined {
  const hadResult = task.ran || task.restored || task.interrupted || task.maker === "this-build";
  if (task.withdrawn || (task.isToRun && !task.isRunning && hadResult)) return task;
  if (isOurs(task) || (task.held && !task.restored && !isResumedArtifact(task))) return below.coming;
  if (isFromEarlierBuild(task)) return below.unrepeatable;
  return task.promised || isForeign(task) ? below.ours : undefined;
}

import type { Maker, ScheduledTask, ScheduleSetup, Settlement, TaskFacts, TaskIndex } from "./contracts.ts";
import { expectedDuration } from "./durations.ts";
import { findCompanions } from "./needs.ts";
import { findSharing } from "./sharing.ts";

/**
 * What the build means to do about a task.
 * - `unneeded`: all that depends on it is restored or unneeded.
 * - `in-place`: its result is there, and what led to it no longer matters.
 * - `awaited`: its twin or another build is making the artifact.
 */
export type Course = "unneeded" | "in-place" | "restore" | "awaited" | "run";

/** All that the scheduler knows of one task. */
export class TaskState {
  // Its place in the graph.
  dependencies: readonly TaskState[] = [];
  hardDependencies: readonly TaskState[] = [];
  /** What must be beside its result wherever that is restored. */
  companions: readonly TaskState[] = [];
  /** Its effects are recorded when it runs. */
  isShared = false;
  /** Two runs of it are likely to differ in a way that matters. */
  isUnrepeatable = false;
  isHardDependency = false;
  /** The tasks that have its stamp file, itself among them; undefined if it is alone. */
  stampSharers: TaskState[] | undefined;
  twin: TaskState | undefined;

  // Facts.
  stamped = false;
  current = false;
  available = false;
  promised = false;
  maker: Maker | undefined;
  withdrawn = false;

  // What has happened.
  /** The agents whose build directory has its result. */
  holders: string[] = [];
  ran = false;
  restored = false;
  /** An earlier build has left its result with the holders. */
  resumed = false;
  /** A run was cut off from the scheduler, and may have published something. */
  interrupted = false;
  /** Its effects can be applied on any agent. */
  recorded = false;
  /** Its result has once failed to reach a reader, so its readers are kept with it. */
  rooted = false;
  /** What this build publishes for it cannot be restored. */
  distrusted = false;
  failed = false;
  faults = 0;
  /** The agents on which it is being run, and those on which it is being restored or its effects applied. */
  runners: string[] = [];
  receivers: string[] = [];
  settlement: Settlement | undefined;

  // What follows from those. All of it is worked out afresh when the build is replanned.
  restorable = false;
  course: Course = "unneeded";
  /** Some task that has yet to run reads its result. */
  isInput = false;
  priority = 0;
  settled = false;
  /** How many things must settle before it can, and the tasks that count it among theirs. */
  waitingFor = 0;
  waiters: TaskState[] = [];

  constructor(
    readonly index: TaskIndex,
    readonly spec: ScheduledTask,
    readonly duration: number,
    readonly durationIsRecorded: boolean,
  ) {}

  get held(): boolean {
    return this.holders.length > 0;
  }

  get isRunning(): boolean {
    return this.runners.length > 0;
  }

  /** Nothing need be restored or run to have its result. */
  get needsNoJob(): boolean {
    return this.current || this.spec.noexec === true;
  }

  /** A job of the real task is still to come, or under way. */
  get isToRun(): boolean {
    return this.course === "run" && !this.held && !this.recorded && !this.spec.noexec;
  }

  /** Any agent can get its result now. */
  get canTravel(): boolean {
    return this.restorable || this.recorded;
  }

  /** How the result of its next run should reach other agents, if it can. */
  get vehicle(): "artifact" | "effects" | undefined {
    if (this.rooted) return undefined;
    if (this.spec.hasSetscene && !this.spec.hollow) return "artifact";
    return this.isShared ? "effects" : undefined;
  }

  /** Stamps say nothing on a farm, where each agent starts with an empty build directory. */
  learn(facts: TaskFacts, distributed: boolean): void {
    const hasSetscene = this.spec.hasSetscene === true;
    this.stamped = !distributed && facts.stamped === true;
    this.current = hasSetscene && (this.spec.noexec === true || (!distributed && facts.current === true));
    // Beside this build's own run, no other artifact is of use.
    if (distributed && (this.ran || this.isRunning)) return;
    this.available = hasSetscene && !this.distrusted && facts.available === true;
    if (this.available && !this.restored) this.maker = facts.maker;
    this.promised = hasSetscene && facts.promised === true;
  }
}

export function taskAt(tasks: readonly TaskState[], index: TaskIndex): TaskState {
  const task = tasks[index];
  if (!task) throw new RangeError(`The schedule has no task ${index}`);
  return task;
}

const NONE: readonly TaskState[] = [];

export function createTaskStates(setup: ScheduleSetup): TaskState[] {
  const tasks = setup.tasks.map(
    (spec, index) => new TaskState(index, spec, expectedDuration(setup, index), setup.durations?.[index] != null),
  );
  const lookUp = (indices?: readonly TaskIndex[]) => (indices?.length ? indices.map((i) => taskAt(tasks, i)) : NONE);
  for (const { spec, index } of tasks) {
    if (spec.dependencies.some((lower) => lower >= index)) {
      throw new RangeError(`${spec.recipeId}:${spec.task} comes before a task that it depends on`);
    }
  }
  const companions = findCompanions(setup.tasks);
  const sharing = setup.distributed ? findSharing(setup.tasks, companions) : undefined;
  for (const task of tasks) {
    const { spec } = task;
    task.dependencies = lookUp(spec.dependencies);
    task.companions = lookUp(companions[task.index]);
    task.isShared = sharing?.shared.has(task.index) === true;
    task.isUnrepeatable = sharing?.unrepeatable.has(task.index) === true;
    task.hardDependencies = lookUp(spec.hardDependencies?.filter((index) => index !== task.index));
    for (const hard of task.hardDependencies) hard.isHardDependency = true;
    if (spec.twin !== undefined) task.twin = taskAt(tasks, spec.twin);
    if (spec.sharesStampWith !== undefined && spec.sharesStampWith !== task.index) {
      const first = taskAt(tasks, spec.sharesStampWith);
      first.stampSharers ??= [first];
      first.stampSharers.push(task);
      task.stampSharers = first.stampSharers;
    }
    task.learn({ task: task.index }, setup.distributed === true);
  }
  for (const facts of setup.facts) taskAt(tasks, facts.task).learn(facts, setup.distributed === true);
  return tasks;
}

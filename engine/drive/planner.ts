// The part of a build that runs metadata outside tasks. On a farm it is a process in a sandbox, so all is JSON.

import type { BuildRequest, EventSink, TaskId } from "../contracts.ts";
import type { RunnerJob, RunnerSetup } from "../run/contracts.ts";
import type { ScheduledTask, ScheduleSetup, TaskFacts, TaskIndex } from "../schedule/contracts.ts";

export interface PlannedTask extends ScheduledTask {
  readonly id: TaskId;
  /** `PN` */
  readonly recipe: string;
  /** `PF` */
  readonly pf: string;
  readonly hash: string;
  readonly unihash: string;
}

export interface BuildPlan {
  /** Each comes after all that it depends on. */
  readonly tasks: readonly PlannedTask[];
  readonly runnerSetup: RunnerSetup;
  readonly rules: Pick<ScheduleSetup, "order" | "threadLimits" | "scatter">;
  /** `BB_NUMBER_THREADS` */
  readonly threads: number;
  /** Some handler wants the run queue's events. */
  readonly wantsNotices: boolean;
  /** Seconds between heartbeats; 0 if nothing listens. */
  readonly heartbeat: number;
  /** An error was logged, so the exit code is 1 whatever the tasks do. */
  readonly hasErrors: boolean;
  /** Recipe files that the cache did not have. */
  readonly parsedRecipes: number;
}

export interface NewHash {
  readonly task: TaskIndex;
  readonly hash: string;
  readonly unihash: string;
}

/** The fields of the `stats` in BitBake's run-queue events. */
export type QueueCounts = Readonly<Record<string, number>>;

/** Something for the metadata's event handlers, or for the stamps. */
export type Notice =
  | {
      readonly type: "started" | "completed" | "failed";
      readonly task: TaskIndex;
      readonly setscene: boolean;
      readonly counts: QueueCounts;
    }
  | { readonly type: "noexec" | "covered" | "existing"; readonly task: TaskIndex; readonly counts: QueueCounts }
  | { readonly type: "restores-complete"; readonly counts: QueueCounts }
  | { readonly type: "heartbeat"; readonly time: number };

/**
 * Serves one build after another: `plan`, `check` of all tasks, the others in any order, and `complete`.
 * Calls take effect in the order in which they are made. They reject with a `UserError` for a fault of the metadata.
 */
export interface Planner {
  plan(request: BuildRequest, events: EventSink): Promise<BuildPlan>;
  /** Reads stamps, and asks `BB_HASHCHECK_FUNCTION` about those tasks that the farm's index does not have. */
  check(tasks: readonly TaskIndex[], indexed: readonly TaskIndex[]): Promise<TaskFacts[]>;
  describeJob(task: TaskIndex, setscene: boolean, agent: string): Promise<RunnerJob>;
  /** Takes a finished task's new unihash. The `kept` tasks keep theirs. Returns every task that has changed. */
  rehash(task: TaskIndex, unihash: string, kept: readonly TaskIndex[]): Promise<NewHash[]>;
  notify(notices: readonly Notice[]): Promise<void>;
  /** Keeps what `why` needs in the build directory, and returns it in Base64. */
  recordSignatures(): Promise<string>;
  /** `interrupted` is 1 after a gentle stop and 2 after a forced one, as in `BuildCompleted`. */
  complete(failures: number, interrupted: 0 | 1 | 2): Promise<void>;
}

// What the planner, the scheduler and the runner say to each other. All of it is plain JSON, because on a farm
// they are in different sandboxes.
import type { Invocation } from "./invocation.ts";
import type { LogRecord } from "./log.ts";

/** `RECIPE_ID:do_task`, as in BitBake. */
export type TaskId = string;

export interface BuildRequest {
  readonly invocation: Invocation;
  /** As typed: `zlib`, `zlib:do_fetch`, `mc:arm:zlib`, `world`. */
  readonly targets: readonly string[];
  /** `-c` */
  readonly task?: string;
  /** `-b` */
  readonly buildFile?: string;
  /** `-f` */
  readonly force?: boolean;
  /** `-C` */
  readonly invalidate?: readonly string[];
  /** `-k` */
  readonly keepGoing?: boolean;
  /** `-n` */
  readonly dryRun?: boolean;
  /** `-I` */
  readonly ignoredDependencies?: readonly string[];
  readonly runAll?: readonly string[];
  readonly runOnly?: readonly string[];
  /** `--no-setscene`, `--setscene-only`, `--skip-setscene` */
  readonly setscene?: "none" | "only" | "skip";
}

/** One run of a task, or of its `_setscene` variant. */
export interface TaskJob {
  readonly id: TaskId;
  readonly recipeId: string;
  readonly task: string;
  readonly setscene: boolean;
  readonly baseHash: string;
  readonly hash: string;
  readonly unihash: string;
}

export interface TaskResult {
  readonly succeeded: boolean;
  /** The unihash that the task reported, where hash equivalence changed it. */
  readonly unihash?: string;
  readonly logFile?: string;
  /** The end of a failed task's log. */
  readonly logTail?: string;
  /** Why it came to no end of its own, as in "the agent a1 was lost". It has not failed, and may be started again. */
  readonly cutShort?: string;
}

export type TaskOutcome = "ran" | "restored" | "current" | "covered" | "failed" | "skipped";

/** An entry of `--report`. */
export interface TaskReport {
  readonly recipe: string;
  readonly task: string;
  readonly hash: string;
  readonly outcome: TaskOutcome;
  /** Null where no agent did anything for it. */
  readonly agent: string | null;
  readonly id: TaskId;
  readonly unihash: string;
  /** Milliseconds since the epoch. */
  readonly startTime?: number;
  readonly endTime?: number;
  readonly dependencies?: readonly TaskId[];
  /** For each run after its first, why. */
  readonly repeats?: readonly string[];
}

export interface BuildResult {
  readonly exitCode: number;
  readonly tasks: readonly TaskReport[];
}

/** Names one run of a task in events. */
export interface TaskRun {
  readonly id: TaskId;
  readonly recipe: string;
  readonly task: string;
  readonly hash: string;
  readonly setscene: boolean;
  readonly agent: string;
  /** `PF`, which names the recipe in BitBake's messages. */
  readonly pf?: string;
  /** Why the task runs again, if it has run before in this build. */
  readonly repeat?: string;
}

/** What the terminal, the journal, traces and the web page are made from. */
export type BuildEvent =
  | { readonly type: "log"; readonly record: LogRecord; readonly run?: TaskRun }
  | { readonly type: "progress"; readonly phase: string; readonly done: number; readonly total: number }
  | { readonly type: "planned"; readonly tasks: number; readonly toRun: number; readonly toRestore: number }
  | {
      readonly type: "task-started";
      readonly run: TaskRun;
      readonly time: number;
      /** BitBake's "task N of M", which counts the tasks that need not run too. */
      readonly index?: number;
      readonly total?: number;
    }
  | { readonly type: "task-output"; readonly run: TaskRun; readonly text: string }
  | { readonly type: "task-progress"; readonly run: TaskRun; readonly percent: number; readonly rate?: string }
  | { readonly type: "task-finished"; readonly run: TaskRun; readonly time: number; readonly result: TaskResult }
  /** A task such as `devshell` asks for `program` to run on the user's terminal; `delay` is in seconds. */
  | {
      readonly type: "exec-tty";
      readonly message: string;
      readonly program: string;
      readonly delay: number;
      readonly retries: number;
    }
  | { readonly type: "finished"; readonly result: BuildResult };

export type EventSink = (event: BuildEvent) => void;

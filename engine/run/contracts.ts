// What a runner is given and what it says back. All of it is plain JSON.
import type { BuildEvent, TaskJob, TaskResult, TaskRun } from "../contracts.ts";
import type { Invocation } from "../invocation.ts";
import type { TaskDependencyData } from "../plan/task-graph.ts";
import type { StartFile } from "./start-files.ts";

export interface RunnerSetup {
  /** Its `variables` hold what the build loop has set, such as `BUILDNAME` and `BB_HASHSERVE`. */
  readonly invocation: Invocation;
  /** `-b`: sets `BB_LIMITEDDEPS`. */
  readonly limitedDependencies?: boolean;
  /** The build directory is not the planner's, so `BuildStarted` is fired here too. */
  readonly firesStart?: boolean;
  /** Pass on each task's output as it comes, and name the files of its artifact. */
  readonly reportsFiles?: boolean;
  /** No handler takes `BuildStarted`, which spares such a runner one reading of the configuration. */
  readonly ignoresStart?: boolean;
  /** What those handlers wrote in the planner's build directory. */
  readonly startFiles?: readonly StartFile[];
  /** By task, the stamps in this directory that are out of date, for `StaleSetSceneTasks`. */
  readonly staleStamps?: Readonly<Record<string, readonly string[]>>;
}

export interface RunnerJob extends TaskJob {
  /** Goes into the task's events. */
  readonly run: TaskRun;
  readonly appends: readonly string[];
  /** Whether the task, or its setscene variant for a setscene job, has the `fakeroot` flag. */
  readonly fakeroot: boolean;
  /** `TaskHashes.taskSignature` */
  readonly signature: string;
  /** `TaskHashes.taskDependencyData` */
  readonly dependencyData: TaskDependencyData;
  /** Where an artifact goes that is for a farm's client alone; for a setscene job, where it is. */
  readonly handoverFolder?: string;
  /** No real task runs if this setscene job fails, so its errors stay errors. */
  readonly isFinal?: boolean;
  /** Its stamp and that of its setscene variant, for whoever keeps the build directory. None with `nostamp`. */
  readonly stamps?: readonly string[];
  /** Run nothing; `parse` checks the recipe all the same. */
  readonly dryRun?: "parse" | "skip";
  /** On an agent: keep the files that the task writes, or write those of its run elsewhere in place of running it. */
  readonly effects?: "record" | "apply";
}

export type TaskEvent = Extract<BuildEvent, { type: "log" | "task-output" | "task-progress" | "exec-tty" }>;

export interface JobOptions {
  readonly events: (event: TaskEvent) => void;
  /** Ends the task with all that it has started. */
  readonly signal?: AbortSignal;
  /** After this many milliseconds the task is ended, and fails. */
  readonly timeout?: number;
  /** The process id is also that of the task's process group. */
  readonly onStart?: (pid: number) => void;
  /** For this task alone, such as credentials. They reach no `run.*` file. */
  readonly environment?: Readonly<Record<string, string>>;
}

/** Where a task has run. The environment has no secrets. */
export interface TaskScene {
  readonly folder: string;
  readonly environment: Readonly<Record<string, string>>;
}

export interface JobResult extends TaskResult {
  /** The task's exit code, or 128 and the number of the signal that killed it. */
  readonly exitCode: number;
  /** With `reportsFiles`, after a task with a setscene variant: its files, relative to `SSTATE_DIR`. */
  readonly artifact?: { readonly folder: string; readonly files: readonly string[] };
  /** With `reportsFiles`, after a failure. */
  readonly scene?: TaskScene;
  /** Its effects have been packed, or applied. */
  readonly effectsDone?: boolean;
}

/** For each multiconfig, without repeats. */
export interface BuildFolders {
  readonly sstate: readonly string[];
  readonly downloads: readonly string[];
  readonly temporary: readonly string[];
  readonly deploy: readonly string[];
}

export interface Runner {
  /** Any number may run at once. It rejects only if the runner itself is lost. */
  run(job: RunnerJob, options: JobOptions): Promise<JobResult>;
  /** Ends the tasks that still run, and whatever tasks have left running. */
  close(): Promise<void>;
}

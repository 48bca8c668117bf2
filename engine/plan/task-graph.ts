import type { BuildRequest, TaskId } from "../contracts.ts";
import type { RecipeId, RecipeInfo, TaskInfo } from "../recipe/recipe-info.ts";

export interface GraphRequest extends Omit<BuildRequest, "invocation" | "dryRun"> {
  /** As `-g` does: report a missing build dependency, and go on without it. */
  readonly allowIncomplete?: boolean;
}

export interface GraphTask {
  readonly id: TaskId;
  readonly recipe: RecipeInfo;
  /** As in `do_compile`. */
  readonly name: string;
  readonly flags: TaskInfo["flags"];
  /** "" where the signature generator computes none. */
  readonly baseHash: string;
  /** The expanded `file-checksums` flag. */
  readonly fileChecksums: string;
  readonly dependencies: readonly GraphTask[];
  /** False for every task under `--no-setscene`. */
  readonly hasSetscene: boolean;
  /** The `depends` flag of its `_setscene` variant, resolved and without that suffix. They may be outside the graph. */
  readonly setsceneDependencies: readonly TaskId[];
  readonly noexec: boolean;
  readonly nostamp: boolean;
}

/** A target after `world` and wildcards are expanded. */
export interface GraphTarget {
  readonly mc: string;
  readonly name: string;
  readonly task: string;
  readonly recipe: RecipeInfo;
}

export interface TaskGraph {
  /** Each task comes after all that it depends on. Empty if every target is assumed to be provided. */
  readonly tasks: ReadonlyMap<TaskId, GraphTask>;
  /** The recipes that those tasks belong to. */
  readonly recipes: ReadonlyMap<RecipeId, RecipeInfo>;
  /** Every recipe that did not skip itself, in the graph or not. */
  readonly available: readonly RecipeInfo[];
  /** Every provider that was followed, whether or not one of its tasks is needed. */
  readonly considered: readonly RecipeInfo[];
  readonly targets: readonly GraphTarget[];
  /** The tasks that the targets and `--runall` name. */
  readonly targetTasks: readonly TaskId[];
  /** What `-f` and `-C` taint. */
  readonly invalidated: readonly { readonly recipe: RecipeInfo; readonly task: string }[];
  /** For each multiconfig, the recipe chosen for each build-time name that was needed. */
  readonly providers: ReadonlyMap<string, ReadonlyMap<string, RecipeInfo>>;
  /** An error was logged (under `-k`, or for two providers of one name). The rest can be built, but the exit code is 1. */
  readonly hasErrors: boolean;
}

/** A task's hashes as they are now. */
export interface TaskHash {
  readonly hash: string;
  readonly unihash: string;
}

/** A `bb.TaskData`, in the order of its fields. */
export type TaskDependencyEntry = [
  pn: string,
  taskname: string,
  fn: string,
  deps: TaskId[],
  provides: string[],
  taskhash: string,
  unihash: string,
  hashfn: string,
  taskhashDeps: TaskId[] | null,
];

/** `BB_TASKDEPDATA` */
export type TaskDependencyData = Record<TaskId, TaskDependencyEntry>;

/** What counts in task hashes beside variables and dependencies. */
export interface OtherInputs {
  readonly files: Record<TaskId, [path: string, checksum: string][]>;
  readonly taints: Record<TaskId, string>;
}

export interface HashingOptions {
  /** Compare each hash with BitBake's signature file, and go on with the taint and the unihash that it has. */
  readonly againstBitbake?: boolean;
  /** False on a farm: taints and unihashes are not kept for the next build. */
  readonly persistent?: boolean;
  /** Ask no hash-equivalence server; each unihash is then the task's hash. */
  readonly offline?: boolean;
  /** For tasks that have no taint file. */
  readonly taints?: Readonly<Record<TaskId, string>>;
}

/** The hashes of a graph, as the configuration's signature generator decides them. Made by `hashTasks`. */
export interface TaskHashes {
  of(id: TaskId): TaskHash;
  /** The dependencies that count in the task's hash; null where the generator does not say. */
  hashedDependencies(id: TaskId): readonly TaskId[] | null;
  /** For each task, the names of its stamp and of its `_setscene` stamp; null where `STAMP` is empty. */
  stampFiles(ids: readonly TaskId[]): ([stamp: string, setsceneStamp: string] | null)[];
  /** Removes the task's stale stamps and writes its current one, as a `noexec` task needs. */
  writeStamps(ids: readonly TaskId[]): void;
  /**
   * Takes the unihashes that finished tasks reported, and hashes all that depends on them again. A task for which
   * `isRestored` holds keeps its unihash, and the server is told of the equivalence. Returns the other tasks whose
   * unihash changed.
   */
  rehash(reported: ReadonlyMap<TaskId, string>, isRestored: (id: TaskId) => boolean): TaskId[];
  /** Hashes all tasks again, with these unihashes in place of the server's, and keeps them for the next build. */
  adopt(unihashes: ReadonlyMap<TaskId, string>): void;
  /** For `bakehouse.task_signature:enter_task` in the process that runs the task. */
  taskSignature(id: TaskId): string;
  taskDependencyData(id: TaskId, setscene: boolean): TaskDependencyData;
  otherInputs(): OtherInputs;
  /** Keeps the unihashes for the next build. */
  save(): void;
}

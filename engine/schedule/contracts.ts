// What goes into the scheduler and what comes out. All of it is plain JSON, so that a build can be replayed.

/** A place in the list of tasks. */
export type TaskIndex = number;

export interface ScheduledTask {
  /** Tasks with the same value share a work directory. */
  readonly recipeId: string;
  /** As in `do_compile`. */
  readonly task: string;
  /** All of them come earlier in the list. */
  readonly dependencies: readonly TaskIndex[];
  /** The build was asked for it, or nothing else depends on it. */
  readonly isTarget?: boolean;
  readonly hasSetscene?: boolean;
  readonly noexec?: boolean;
  readonly nostamp?: boolean;
  readonly fakeroot?: boolean;
  /** Its recipe says that it leaves no artifact, although it has a setscene variant. */
  readonly hollow?: boolean;
  /** Setscene tasks that must be restored before this one can be. */
  readonly hardDependencies?: readonly TaskIndex[];
  /** The nearest setscene tasks below that `BB_SETSCENE_DEPVALID` wants beside this one when it is restored. */
  readonly restoredWith?: readonly TaskIndex[];
  /** A setscene task that is needed even where all that depends on it is restored or covered. */
  readonly neverCovered?: boolean;
  /** An earlier task, of another multiconfig, that makes the same artifact. */
  readonly twin?: TaskIndex;
  /** The first task that has the same stamp file. Where that one is done, so is this. */
  readonly sharesStampWith?: TaskIndex;
  /** `BB_SETSCENE_ENFORCE` does not let it run. */
  readonly forbidden?: boolean;
  /** What an agent must have to run it, each as `KEY=VALUE`. */
  readonly labels?: readonly string[];
}

export type Maker = "this-build" | "concurrent-build";

/** What there is already for a task's present hash. */
export interface TaskFacts {
  readonly task: TaskIndex;
  /** Its stamp is there and is no older than those of its recipe's earlier tasks. */
  readonly stamped?: boolean;
  /** A setscene task whose result is in place: it need be neither restored nor run. */
  readonly current?: boolean;
  /** Its artifact can be restored. */
  readonly available?: boolean;
  /** Set where this build made that artifact, or one that runs beside it. */
  readonly maker?: Maker;
  /** Another build is making its artifact. An `artifacts` event ends the wait. */
  readonly promised?: boolean;
}

/** The values of `BB_SCHEDULER`. */
export type TaskOrder = "speed" | "completion" | "basic";

export interface ScheduleSetup {
  readonly tasks: readonly ScheduledTask[];
  /** A task that is not named has nothing. */
  readonly facts: readonly TaskFacts[];
  /** Expected milliseconds, by task. Where there is none, the task's name gives a guess. */
  readonly durations?: readonly (number | null | undefined)[];
  /** Each agent has a build directory of its own, so an input is restored only where a task needs it. */
  readonly distributed?: boolean;
  readonly order?: TaskOrder;
  /** By task name, the `number_threads` flag. It limits the whole build. */
  readonly threadLimits?: Readonly<Record<string, number>>;
  /** Places recipes at random from this seed, away from their inputs, to show up what depends on placement. */
  readonly scatter?: number;
  /** `-k` */
  readonly keepGoing?: boolean;
  /** `--setscene-only` */
  readonly restoreOnly?: boolean;
  /** A task fails when it meets this many faults of the farm. 3 unless given. */
  readonly mostFaults?: number;
}

/** One run of a task, or of its `_setscene` variant, on one agent. */
export interface Job {
  readonly task: TaskIndex;
  readonly setscene: boolean;
  readonly agent: string;
  /** `record` keeps the files that the run writes. `apply` writes those of an earlier run, in place of a restore. */
  readonly effects?: "record" | "apply";
}

export type JobEnd =
  /** `published`: other agents can restore its artifact now. `recorded`: they can apply its effects. */
  | { readonly kind: "succeeded"; readonly published?: boolean; readonly recorded?: boolean }
  /** After a restore, that artifact is not tried again. */
  | { readonly kind: "failed" }
  /** Not the recipe's doing, so it is tried again. */
  | { readonly kind: "fault"; readonly reason: string }
  | { readonly kind: "cancelled" };

export interface AgentOffer {
  readonly name: string;
  readonly slots: number;
  readonly labels?: readonly string[];
}

export type ScheduleEvent =
  /** Also for a draining agent that takes work again. */
  | { readonly type: "agent-joined"; readonly agent: AgentOffer }
  /** It gets no further recipes. */
  | { readonly type: "agent-draining"; readonly agent: string }
  /** Its build directory is gone, and each job that ran there has met a fault. */
  | { readonly type: "agent-lost"; readonly agent: string }
  /**
   * Before any job: the agent goes on in an earlier build's directory. That holds these results, each with all that it
   * was made from, and work of these recipes, which must not be mixed with another directory's.
   */
  | {
      readonly type: "agent-resumed";
      readonly agent: string;
      readonly results: readonly TaskIndex[];
      readonly recipes: readonly string[];
    }
  /** A job from before this scheduler took the build over. It counts as running until its `job-ended`. */
  | { readonly type: "job-adopted"; readonly job: Job }
  | { readonly type: "job-ended"; readonly job: Job; readonly end: JobEnd }
  /** The answer to `recheck`, or the state of tasks whose hash has changed. */
  | { readonly type: "facts"; readonly facts: readonly TaskFacts[] }
  /** Another build has published these artifacts, or they have been lost. */
  | { readonly type: "artifacts"; readonly tasks: readonly TaskIndex[]; readonly available: boolean }
  /** The build that published these artifacts has lost the run that they came from. */
  | { readonly type: "withdrawn"; readonly tasks: readonly TaskIndex[] }
  /** Another build is making these artifacts: leave them, and all that they cover, until an `artifacts` event. */
  | { readonly type: "promised"; readonly tasks: readonly TaskIndex[] }
  /** Start nothing more. */
  | { readonly type: "stop" };

/** `noexec` is a task that would have run if it had a body. */
export type Settlement = "ran" | "noexec" | "restored" | "current" | "covered";

/** A result that must not be used. */
export interface VoidResult {
  readonly task: TaskIndex;
  /** The task below it that gets another run; itself, if no agent or store has its result any longer. */
  readonly cause: TaskIndex;
}

export type Decision =
  /** Nothing waits for the task any longer. A failed restore or a lost agent can make it settle again, in another way. */
  | { readonly type: "settled"; readonly task: TaskIndex; readonly how: Settlement }
  /** Look at these tasks' stamps and artifacts again, and answer with `facts`. */
  | { readonly type: "recheck"; readonly tasks: readonly TaskIndex[] }
  | { readonly type: "failed"; readonly task: TaskIndex; readonly cause: "task" | "forbidden" | "faults" }
  /**
   * Before any further job: end the jobs of these agents and empty their build directories, and withdraw whatever
   * this build has published for these tasks.
   */
  | { readonly type: "discard"; readonly agents: readonly string[]; readonly results: readonly VoidResult[] }
  /** The last decision. `stuck` lists tasks that could never start: a fault of the scheduler, in place of a hang. */
  | { readonly type: "finished"; readonly stuck: readonly TaskIndex[] };

/** Says whether a job may start now: the agent has the memory, and other builds have left it a slot. */
export type Admission = (job: Job) => boolean;

/** How the scheduler expects the rest of the build to go. */
export interface Forecast {
  readonly toRun: number;
  readonly toRestore: number;
}

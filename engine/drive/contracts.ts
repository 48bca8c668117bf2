// What a local build and a farm give to the driver that they share.
import type { BuildRequest, EventSink, TaskResult } from "../contracts.ts";
import type { JobOptions, RunnerJob } from "../run/contracts.ts";
import type { Job, Maker, ScheduleEvent, ScheduleSetup, TaskIndex, VoidResult } from "../schedule/contracts.ts";
import type { BuildPlan, PlannedTask, Planner } from "./planner.ts";

export type JobOutcome =
  /** `published`: other agents can restore its artifact now. `recorded`: they can apply its effects. */
  | { readonly kind: "ended"; readonly result: TaskResult; readonly published?: boolean; readonly recorded?: boolean }
  /** Not the recipe's doing, so it is tried again. */
  | { readonly kind: "fault"; readonly reason: string }
  | { readonly kind: "cancelled" };

/** Who has made a task's artifact, or that another build is making it. */
export type IndexAnswer = Maker | "earlier-build" | "promised" | undefined;

export interface JobExecutor {
  /** After a yes, `start` is called for that job, unless the planner fails or the build is abandoned. */
  admit?(job: Job, task: PlannedTask): boolean;
  /** Whether `admit` would refuse every job for this agent. It only saves work. */
  isFull?(agent: string): boolean;
  /** A rejection is a fault of the farm. In a local build it ends the build. The signal may be aborted already. */
  start(
    job: Job,
    description: RunnerJob,
    options: Required<Pick<JobOptions, "events" | "signal">>,
  ): Promise<JobOutcome>;
  /** Which of these setscene tasks the farm's index has an artifact for, or another build has promised one. */
  indexed?(tasks: readonly PlannedTask[]): Promise<readonly IndexAnswer[]>;
  /** Carries out the scheduler's decision of that name. No job starts meanwhile. */
  discard?(agents: readonly string[], results: readonly VoidResult[]): Promise<void>;
  /** Undefined unless the task has been run before in this build. */
  whyAgain?(task: TaskIndex): string | undefined;
}

export interface DriverOptions extends Pick<ScheduleSetup, "distributed" | "durations" | "mostFaults"> {
  readonly planner: Omit<Planner, "plan">;
  readonly plan: BuildPlan;
  readonly request: Pick<BuildRequest, "keepGoing" | "setscene" | "dryRun">;
  readonly events: EventSink;
  readonly executor: JobExecutor;
  /** With this the driver starts nothing by itself: it calls this when `startNext` may succeed, or the demand has changed. */
  readonly onDemand?: () => void;
}

export type OutsideEvent = Extract<
  ScheduleEvent,
  { type: "agent-joined" | "agent-resumed" | "agent-draining" | "agent-lost" | "artifacts" | "promised" | "withdrawn" }
>;

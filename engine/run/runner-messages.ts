// What a RunnerProcess and its program say to each other.
import type { LogRecord } from "../log.ts";
import type { JobOptions, JobResult, RunnerJob, RunnerSetup, TaskEvent } from "./contracts.ts";
import type { FakerootSettings } from "./fakeroot.ts";

export type RunnerRequest =
  | { readonly type: "start"; readonly setup: RunnerSetup }
  | {
      readonly type: "run";
      readonly number: number;
      readonly job: RunnerJob;
      /** Those of the job's recipe, if any runner of the build has found them. */
      readonly fakeroot?: FakerootSettings;
      readonly options: Pick<JobOptions, "timeout" | "environment"> & { readonly wantsPid: boolean };
    }
  | { readonly type: "cancel"; readonly number: number };

export type RunnerReply =
  | { readonly type: "log"; readonly record: LogRecord }
  | { readonly type: "started"; readonly number: number; readonly pid: number }
  | { readonly type: "event"; readonly number: number; readonly event: TaskEvent }
  | { readonly type: "finished"; readonly number: number; readonly result: JobResult }
  | { readonly type: "fakeroot"; readonly recipeId: string; readonly settings: FakerootSettings }
  | { readonly type: "load"; readonly load: number }
  /** The runner can do no more. */
  | { readonly type: "broken"; readonly reason: string };

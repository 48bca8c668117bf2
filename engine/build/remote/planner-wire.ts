// How a planner in a sandbox is called: one JSON value a line, each way.
import type { BuildEvent } from "../../contracts.ts";
import type { Planner } from "../../drive/planner.ts";

export interface PlannerCall {
  readonly id: number;
  readonly method: keyof Planner;
  readonly args: readonly unknown[];
}

export type PlannerAnswer =
  | { readonly id: number; readonly result?: unknown }
  /** `handled`: the cause has been sent as a log event. */
  | { readonly id: number; readonly error: string; readonly handled: boolean }
  | { readonly event: BuildEvent };

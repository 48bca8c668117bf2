import type { BuildEvent, TaskReport, TaskRun } from "../../engine/contracts.ts";
import type { JobOutcome } from "../../engine/drive/contracts.ts";
import type { StartFile } from "../../engine/run/start-files.ts";
import type { File } from "../../proto/generated/bakehouse/v1/blobs.ts";
import type { AgentTraits } from "../agents/agent-session.ts";
import type { Basis } from "../cache/file-index.ts";
import type { BuildRecord } from "./build-records.ts";

/** What those who watch a build see. The report comes in pages, and `ended` is always last. */
export type PublicEntry =
  | Exclude<BuildEvent, { type: "finished" | "exec-tty" }>
  | { readonly type: "reports"; readonly tasks: readonly TaskReport[] }
  | { readonly type: "ended"; readonly exitCode: number; readonly cancelled: boolean };

/** Which version of a task's result a job restores or makes. */
export interface Stake {
  readonly version?: string;
  readonly basis?: Basis;
}

/** The right of one workspace to run one job. */
export interface Lease extends Stake {
  readonly id: string;
  readonly workspace: string;
  readonly run: TaskRun;
  readonly unihash: string;
  readonly time: number;
  readonly effects?: "record" | "apply";
}

export interface Release {
  readonly time: number;
  readonly outcome: JobOutcome;
  /** The files that the task wrote, packed. */
  readonly effects?: readonly File[];
  /** The task's output was that of this version, which the index had already. */
  readonly equivalent?: string;
  /** Why the agent ran the task a second time within the job. */
  readonly repeat?: string;
}

export interface OpenedWorkspace {
  readonly workspace: string;
  readonly session: string;
  readonly agent: AgentTraits;
  readonly platform: string;
  /** It began in a kept directory, whose results the journal does not have. */
  readonly resumed?: boolean;
}

export interface OutputChange {
  readonly folder: string;
  readonly changed: readonly File[];
  readonly removed: readonly string[];
  /** `RECIPE:do_task` */
  readonly producer: string;
  /** Absent in the journals of the first release. */
  readonly workspace?: string;
}

/** What another replica needs in order to take the build over. */
export type LedgerEntry =
  | ({ readonly type: "workspace-opened" } & OpenedWorkspace)
  | { readonly type: "workspace-closed"; readonly workspace: string }
  | { readonly type: "leased"; readonly lease: Lease }
  | ({ readonly type: "released"; readonly lease: string } & Release)
  /** Those of the first planner, which a later one must not replace. */
  | { readonly type: "start-files"; readonly files: readonly StartFile[] }
  | ({ readonly type: "outputs" } & OutputChange)
  /** The session's messages up to this one are in the journal. */
  | { readonly type: "heard"; readonly session: string; readonly sequence: number }
  /** Only the record and `ended` remain to be written. */
  | { readonly type: "concluded"; readonly record: BuildRecord; readonly exitCode: number };

export type JournalRecord = { readonly shown: PublicEntry } | { readonly kept: LedgerEntry };

export function runKey({ id, setscene, agent }: TaskRun): string {
  return `${agent} ${setscene} ${id}`;
}

export function journalName(buildId: string): string {
  return `build-${buildId}`;
}

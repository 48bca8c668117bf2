// The headers of the frames between an agent and a supervisor. Tasks run as the supervisor's user and can forge its
// messages, so the agent lets those act on nothing but the workspace that they come from.
import type { LogRecord } from "../../engine/log.ts";
import type { JobResult, RunnerSetup, TaskEvent } from "../../engine/run/contracts.ts";

/** A `data` frame's body is the data. */
export type ChannelMessage = { readonly type: "data" | "closed"; readonly channel: number };

export interface DownloadRequest {
  /** A `find` that misses makes the download the asker's, and others wait for its `release`. */
  readonly op: "find" | "publish" | "release";
  /** Relative to `DL_DIR`. */
  readonly path: string;
  readonly key: string;
}

export interface MemoryUse {
  /** Bytes, by lease. */
  readonly tasks: Readonly<Record<string, number>>;
  /** Of the processes that belong to no task. */
  readonly other: number;
}

export type ToSupervisor =
  | ChannelMessage
  | { readonly type: "start-planner" }
  /** The body is the `RunnerSetup`. */
  | ({ readonly type: "start-runner"; readonly unsentPaths: readonly string[] } & Pick<RunnerSetup, "staleStamps">)
  /** The body is the `ShellSetup` and the `TaskScene`. */
  | { readonly type: "start-shell" }
  /** The body is the `RunnerJob`. */
  | { readonly type: "run"; readonly lease: string; readonly environment?: Readonly<Record<string, string>> }
  /** `kill` gives the task no time to clean up. */
  | { readonly type: "cancel" | "kill"; readonly lease: string }
  /** Ends every connection to the hash server. */
  | { readonly type: "reset-channels" }
  | { readonly type: "download"; readonly number: number; readonly found: boolean };

export type FromSupervisor =
  | ChannelMessage
  | { readonly type: "ready" }
  | { readonly type: "broken"; readonly reason: string }
  | { readonly type: "log"; readonly record: LogRecord }
  | { readonly type: "event"; readonly lease: string; readonly event: TaskEvent }
  | {
      readonly type: "finished";
      readonly lease: string;
      readonly result: JobResult;
      /** The kernel has killed a process in the sandbox's container while the task ran. */
      readonly oomKill: boolean;
      /** The client's paths that were not sent, and that some task has looked for. */
      readonly missed: readonly string[];
    }
  | { readonly type: "memory"; readonly use: MemoryUse }
  | { readonly type: "download"; readonly number: number; readonly request: DownloadRequest };

export type Tell = (message: FromSupervisor, body?: Buffer) => void;

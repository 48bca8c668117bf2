import type { Configuration } from "../../engine/config/configuration.ts";
import type { BuildRequest, EventSink } from "../../engine/contracts.ts";
import type { LogSink } from "../../engine/log.ts";
import type { Span, Tracing } from "../../telemetry/tracing.ts";
import type { Reporter } from "../terminal/reporter.ts";
import type { Interruption } from "./interruption.ts";
import type { BuildOptions } from "./options.ts";

/** What every action of `bakehouse build` works with. */
export interface CommandRun {
  readonly options: BuildOptions;
  /** With `BBTARGETS` and `BB_DEFAULT_TASK` applied. */
  readonly request: BuildRequest;
  readonly configuration: Configuration;
  readonly reporter: Reporter;
  readonly events: EventSink;
  readonly log: LogSink;
  readonly interruption: Interruption;
  readonly tracing: Tracing;
  readonly span: Span;
}

/** Resolves to the exit code. */
export type Action = (run: CommandRun) => Promise<number>;

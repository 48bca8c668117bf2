export type LogLevel = "debug" | "verbose" | "note" | "plain" | "verbnote" | "warning" | "error" | "fatal";

export interface LogRecord {
  readonly level: LogLevel;
  readonly message: string;
  /** Python's logger name, such as `BitBake.Fetcher`. */
  readonly logger?: string;
  /** 1 to 3, for `debug`. */
  readonly debugLevel?: number;
  /** Show only the first record with this message. */
  readonly once?: boolean;
  /** From a task's process before the task began. BitBake shows it without the task's name. */
  readonly beforeStart?: boolean;
}

export type LogSink = (record: LogRecord) => void;

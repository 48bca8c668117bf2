import type { BuildEvent, EventSink, TaskResult, TaskRun } from "../../engine/contracts.ts";
import { tasksSummary, tasksSummaryStart } from "../../engine/drive/tasks-summary.ts";
import type { LogRecord, LogSink } from "../../engine/log.ts";
import { BuildStatus } from "./build-status.ts";
import { levelNumber, levelNumbers } from "./levels.ts";
import type { Verbosity } from "./log-router.ts";
import { Messages } from "./messages.ts";
import { colorsFor, type Footer, isInteractive, noFooter, openFooter, type Streams } from "./screen.ts";
import { phaseTitle, statusLines, taskLines } from "./status-lines.ts";
import * as lines from "./task-messages.ts";

export interface ReporterOptions extends Verbosity {
  /** Standard output is the command's result, so it gets no progress. */
  readonly noProgress?: boolean;
  /** A script reads standard output, so all messages go to standard error. */
  readonly stdoutIsResult?: boolean;
  /** Tasks run on agents, so their lines name them. */
  readonly onFarm?: boolean;
  readonly streams?: Streams;
}

const LOG_TAIL_LINES = 40;
/** CI systems end a job that has printed nothing for ten minutes. */
const STILL_ALIVE_MS = 5 * 60_000;

/** Shows a build's events: with a live footer on a terminal, and as BitBake's plain lines elsewhere. */
export class Reporter {
  readonly messages: Messages;
  /** How much of a failed task's log is shown. */
  logTailLines = LOG_TAIL_LINES;
  /** On a farm: the build's id, for the command that shows a task's log. */
  buildId: string | undefined;
  private readonly failures = new Map<string, string | undefined>();
  private readonly announcedPhases = new Set<string>();
  private readonly stillAlive: NodeJS.Timeout | undefined;
  private planned = false;
  private summarized = false;

  constructor(
    private readonly options: ReporterOptions,
    readonly status: BuildStatus,
    readonly footer: Footer,
  ) {
    this.messages = new Messages(options, options.streams ?? process, footer);
    if (footer === noFooter && !options.noProgress) {
      this.stillAlive = setInterval(() => this.listRunningTasks(), STILL_ALIVE_MS).unref();
    }
  }

  readonly log: LogSink = (record) => this.messages.write(record);

  readonly events: EventSink = (event) => {
    this.status.apply(event, Date.now());
    this.describe(event);
    this.footer.refresh();
  };

  /** Ends the output with BitBake's summary. The result is the exit code: as in BitBake, any error makes it 1. */
  async close(exitCode = 0): Promise<number> {
    clearInterval(this.stillAlive);
    this.footer.close();
    const { warnings, errors } = this.messages;
    const summary = lines.closingSummary({ failures: this.failures, warnings, errors });
    if (summary.length > 0 && !this.options.quiet) this.messages.print(["", ...summary].join("\n"));
    await this.messages.close();
    return exitCode || (errors > 0 ? 1 : 0);
  }

  private describe(event: BuildEvent): void {
    switch (event.type) {
      case "log":
        this.summarized ||= !event.run && event.record.message.startsWith(tasksSummaryStart);
        if (!event.run) this.log(event.record);
        else if (this.showsTaskRecord(event.record)) this.log(lines.withTaskPrefix(event.record, event.run));
        break;
      case "progress":
        this.announcePhase(event.phase);
        break;
      case "planned":
        this.planned = true;
        break;
      case "task-started":
        this.noteTask(lines.runningLine(event, this.status) + this.place(event.run));
        this.noteTask(lines.stateLine(event.run, "Started"));
        break;
      case "task-finished":
        if (event.result.succeeded) this.noteTask(lines.stateLine(event.run, "Succeeded"));
        else this.describeFailure(event.run, event.result);
        break;
      case "finished":
        // A build that came to its end has said this already, before `BuildCompleted`.
        if (!this.summarized && (this.planned || event.result.tasks.length > 0)) {
          this.log({ level: "note", message: tasksSummary(event.result.tasks) });
        }
        break;
    }
  }

  /** A task's notes go to its log file, and to the console only on request. */
  private showsTaskRecord(record: LogRecord): boolean {
    const { verbose, debug, debugDomains = [] } = this.options;
    if (levelNumber(record) > levelNumbers.note || verbose || debug) return true;
    return debugDomains.some((domain) => `${record.logger}.`.startsWith(`BitBake.${domain}.`));
  }

  private place(run: TaskRun): string {
    return this.options.onFarm ? ` on ${run.agent}` : "";
  }

  private noteTask(message: string): void {
    this.messages.write({ level: "note", message }, this.footer === noFooter);
  }

  private announcePhase(phase: string): void {
    const { noProgress, quiet = 0 } = this.options;
    if (this.footer !== noFooter || noProgress || quiet > 1 || this.announcedPhases.has(phase)) return;
    this.announcedPhases.add(phase);
    this.messages.print(`${phaseTitle(phase)}...`);
  }

  private describeFailure(run: TaskRun, result: TaskResult): void {
    if (result.cutShort) {
      this.log({ level: "warning", message: `Task (${run.id}) was cut short${this.place(run)}: ${result.cutShort}` });
      return;
    }
    if (run.setscene) {
      if (result.logFile)
        this.log({ level: "warning", message: `Logfile for failed setscene task is ${result.logFile}` });
      this.log({ level: "warning", message: lines.failureLine(run) });
      return;
    }
    const command = `bakehouse logs ${this.buildId ?? "BUILD"} ${run.recipe}:${run.task}`;
    this.failures.set(run.id, this.options.onFarm ? command : result.logFile);
    if (result.logFile) {
      this.log({ level: "error", message: `Logfile of failure stored in: ${result.logFile}${this.place(run)}` });
    }
    const tail = lines.logTailLines(result, this.logTailLines);
    if (tail) this.messages.print(tail);
    this.noteTask(lines.stateLine(run, "Failed"));
    this.log({ level: "error", message: lines.failureLine(run) });
  }

  private listRunningTasks(): void {
    if (this.status.running.size === 0) return;
    const frame = { columns: 120, rows: 60, now: Date.now(), colors: colorsFor({ write() {} }, {}), brief: false };
    this.messages.print(["Still running:", ...taskLines([...this.status.running.values()], frame)].join("\n"));
  }
}

export async function openReporter(options: ReporterOptions = {}): Promise<Reporter> {
  const given = options.streams ?? process;
  const streams = options.stdoutIsResult ? { stdout: given.stderr, stderr: given.stderr, env: given.env } : given;
  const { stdout, env } = streams;
  const { quiet = 0, noProgress } = options;
  const status = new BuildStatus();
  const colors = colorsFor(stdout, env);
  const render = (columns: number, rows: number) =>
    statusLines(status, { columns, rows, now: Date.now(), colors, brief: quiet > 0 });
  const live = isInteractive(stdout, env) && !noProgress && quiet < 2;
  return new Reporter({ ...options, streams }, status, live ? await openFooter(stdout, render) : noFooter);
}

import type { Configuration } from "../config/configuration.ts";
import { toBoolean } from "../datastore/exports.ts";
import type { LogRecord } from "../log.ts";
import type { PythonLink } from "../python/link.ts";
import { type KnownRuns, ReadAhead } from "../python/read-ahead.ts";
import { LinkClosed } from "../python/transport.ts";
import type { RunningTask } from "./running-task.ts";

export interface ProcessListener {
  /** The process waits for another task. */
  idle(process: TaskProcess): void;
  /** The task has done nothing yet, and needs a process that no other has had. */
  refused(task: RunningTask): void;
}

/** Calls that run none of the metadata's code. */
const harmlessCalls = new Set(["bakehouse.code_analysis:analyse", "builtins:list", "builtins:str"]);

/**
 * A Python that was forked for a task. It goes on to the next while it has run nothing of the metadata but shell
 * functions and pure expressions, since a fork costs more than such a task. See bakehouse/process_use.py.
 */
export class TaskProcess {
  link: PythonLink | undefined;
  private ranMetadata = false;
  /** It parses for a later task. That happens without the network, which the metadata's Python may need. */
  private onTrial = false;
  /** What the parse has said on trial. A new process would say it again. */
  private readonly held: LogRecord[] = [];
  private resume: (launch: unknown) => void = () => {};

  constructor(
    readonly pid: number,
    public task: RunningTask | undefined,
    private readonly configuration: Configuration,
    private readonly listener: ProcessListener,
  ) {}

  connect(link: PythonLink, runs: KnownRuns): void {
    this.link = link;
    link.readAhead = new ReadAhead(link, runs);
    link.beforeCall = (target, [, , knownPure]) => {
      if (harmlessCalls.has(target) || (target === "bakehouse.inline_code:evaluate" && knownPure)) return;
      this.ranMetadata = true;
      this.endTrial();
    };
    link.onClose = () => {
      this.link = undefined;
      this.refuse();
    };
    link.slowOperations["run.finished"] = (exitCode: number, reusable: boolean) => this.finished(exitCode, reusable);
    this.serveTask();
  }

  /** `launch` is what the launcher would have been given for the task. */
  take(task: RunningTask, launch: unknown): void {
    this.task = task;
    this.onTrial = true;
    this.serveTask();
    this.resume(launch);
  }

  report(record: LogRecord): void {
    if (this.onTrial) this.held.push(record);
    else this.task?.report(record);
  }

  private keepTask(): void {
    this.onTrial = false;
    for (const record of this.held.splice(0)) this.report(record);
  }

  private serveTask(): void {
    const { task, link } = this;
    if (!task || !link) return;
    const { readAhead } = link;
    if (readAhead) readAhead.topic = "";
    const operations = task.operations(this.configuration, (d) => {
      if (this.onTrial && toBoolean(d.getVarFlag(task.name, "network"))) this.endTrial();
      this.keepTask();
      if (readAhead) readAhead.topic = task.name;
    });
    Object.assign(link.operations, operations);
  }

  private finished(exitCode: number, reusable: boolean): Promise<unknown> {
    const { task } = this;
    const goesOn = reusable && !this.ranMetadata && task?.isRunning;
    this.keepTask();
    this.task = undefined;
    task?.end(exitCode);
    if (!goesOn) return Promise.resolve(null);
    return new Promise((resolve) => {
      this.resume = resolve;
      this.listener.idle(this);
    });
  }

  private endTrial(): void {
    if (!this.onTrial) return;
    // The process ends when it finds its link closed.
    this.link?.close();
    this.refuse();
    throw new LinkClosed("The task moves to a new process");
  }

  private refuse(): void {
    const { task } = this;
    if (!this.onTrial || !task) return;
    this.task = undefined;
    // Later, since a parse may be under way.
    queueMicrotask(() => this.listener.refused(task));
  }
}

import type { Configuration } from "../config/configuration.ts";
import { UserError } from "../errors.ts";
import type { Invocation } from "../invocation.ts";
import { loadConfiguration } from "../load-configuration.ts";
import type { LogSink } from "../log.ts";
import type { ArgumentsOf, ResultOf, Target } from "../python/calls.ts";
import type { PythonLink } from "../python/link.ts";
import { LinkServer } from "../python/link-server.ts";
import { type KnownRuns, ReadAhead } from "../python/read-ahead.ts";
import { LinkClosed } from "../python/transport.ts";
import { splitRecipeId } from "../recipe/recipe-info.ts";
import { assignments, type Fakeroot } from "./fakeroot.ts";
import type { RunningTask } from "./running-task.ts";

const pollMilliseconds = 200;

/** One configuration with its warm Python, which forks the processes of tasks. */
export class TaskLauncher {
  readonly configuration: Configuration;
  /** Why tasks without the `network` flag can still reach it, if they can. */
  readonly networkObstacle: string | null;
  private readonly server: LinkServer;
  private readonly byPid = new Map<number, RunningTask>();
  private readonly byLabel = new Map<number, RunningTask>();
  /** The task that a link belongs to: a task's own forks have links too. */
  private readonly byLink = new WeakMap<PythonLink, RunningTask>();
  private readonly runs: KnownRuns = new Map();
  private lastLabel = 0;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    invocation: Invocation,
    private readonly log: LogSink,
    fakeroot?: Fakeroot,
  ) {
    this.configuration = loadConfiguration(invocation, {
      // The planner has shown whatever the configuration has to say, unless it fails only here.
      log: (record) => (record.level === "error" || record.level === "fatal" ? log(record) : undefined),
      workerContext: true,
      pythonPrefix: fakeroot?.command,
      pythonEnvironment: fakeroot && assignments(fakeroot.environment, "FAKEROOTBASEENV"),
    });
    const { session } = this.configuration;
    try {
      this.networkObstacle = session.mainLink.call("bakehouse.run.launcher:prepare", invocation.verbose ?? false);
    } catch (error) {
      session.close();
      throw error;
    }
    session.log = (record) => (this.byLink.get(session.python) ?? this).report(record);
    this.server = new LinkServer(session);
    this.server.onLink = (link, label, parent) => this.adopt(link, label, parent);
  }

  launch(task: RunningTask): void {
    const label = ++this.lastLabel;
    const pid = this.call("bakehouse.run.launcher:launch", label, this.describe(task));
    this.byLabel.set(label, task);
    this.byPid.set(pid, task);
    task.onEnd(() => this.byLabel.delete(label));
    task.started(pid);
    this.timer ??= setInterval(() => this.poll(), pollMilliseconds);
  }

  report: LogSink = (record) => this.log(record);

  close(): void {
    clearInterval(this.timer);
    try {
      this.configuration.session.mainLink.call("bakehouse.run.launcher:end_children");
    } catch (error) {
      if (!(error instanceof LinkClosed)) throw error;
    } finally {
      this.server.close();
      this.configuration.close();
    }
  }

  private describe({ job, fakeroot, name }: RunningTask) {
    return {
      base: this.configuration.dataOf(splitRecipeId(job.recipeId).mc),
      recipeId: job.recipeId,
      task: name,
      setscene: job.setscene,
      dryRun: job.dryRun !== undefined,
      signature: job.signature,
      dependencies: JSON.stringify(job.dependencyData),
      fakeroot: fakeroot !== undefined,
      environment: fakeroot?.environment ?? {},
      folders: fakeroot?.folders ?? [],
    };
  }

  private adopt(link: PythonLink, label: unknown, parent: PythonLink): void {
    const own = typeof label === "number" ? this.byLabel.get(label) : undefined;
    const task = own ?? this.byLink.get(parent);
    if (task) this.byLink.set(link, task);
    if (!own) return;
    const readAhead = new ReadAhead(link, this.runs);
    if (this.configuration.session.takesShortcuts) link.readAhead = readAhead;
    const operations = own.operations(this.configuration, () => {
      readAhead.topic = own.name;
    });
    Object.assign(link.operations, operations);
  }

  /** A task says itself when it has finished. This finds those that died, and passes on new output. */
  private poll(): void {
    try {
      for (const [pid, status] of this.call("bakehouse.run.launcher:collect") as [number, number][]) {
        this.byPid.get(pid)?.exited(status);
        this.byPid.delete(pid);
      }
      for (const task of this.byLabel.values()) task.passOnOutput();
    } catch (error) {
      for (const task of [...this.byLabel.values()]) task.lost(error);
    }
    if (this.byLabel.size > 0) return;
    clearInterval(this.timer);
    this.timer = undefined;
  }

  private call<T extends Target>(target: T, ...args: ArgumentsOf<T>): ResultOf<T> {
    try {
      return this.configuration.session.mainLink.call(target, ...args);
    } catch (error) {
      if (!(error instanceof LinkClosed)) throw error;
      throw new UserError("The Python process that starts tasks has ended unexpectedly. Was it out of memory?");
    }
  }
}

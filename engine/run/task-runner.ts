import type { DataStore } from "../datastore/datastore.ts";
import { describeError, isHandled, UserError } from "../errors.ts";
import type { Invocation } from "../invocation.ts";
import { loadConfiguration } from "../load-configuration.ts";
import type { LogSink } from "../log.ts";
import { groupBy } from "../plan/grouping.ts";
import { fireEvent } from "../python/events.ts";
import { splitRecipeId } from "../recipe/recipe-info.ts";
import type { BuildFolders, JobOptions, JobResult, Runner, RunnerJob, RunnerSetup, TaskEvent } from "./contracts.ts";
import { type FakerootSettings, fakerootOf, fakerootSettingsOf } from "./fakeroot.ts";
import { RunningTask } from "./running-task.ts";
import { adoptStartFiles } from "./start-files.ts";
import { TaskLauncher } from "./task-launcher.ts";

/** Runs the tasks of one build, each in a process of its own, and serves their datastores from this one. */
export class TaskRunner implements Runner {
  readonly folders: BuildFolders;
  readonly settingsByRecipe = new Map<string, FakerootSettings>();
  private readonly invocation: Invocation;
  private readonly ordinary: TaskLauncher;
  /** By `FAKEROOTCMD` and `FAKEROOTBASEENV`. Each starts with its first task: before, its program may not be built. */
  private readonly underFakeroot = new Map<string, TaskLauncher>();
  private readonly tasks = new Set<RunningTask>();
  private closing: Promise<void> | undefined;

  static async start(setup: RunnerSetup, log: LogSink): Promise<TaskRunner> {
    return new TaskRunner(setup, log);
  }

  private constructor(
    private readonly setup: RunnerSetup,
    private readonly log: LogSink,
  ) {
    const limited: Record<string, string> = setup.limitedDependencies ? { BB_LIMITEDDEPS: "1" } : {};
    this.invocation = { ...setup.invocation, variables: { ...setup.invocation.variables, ...limited } };
    const stale = Object.entries(setup.staleStamps ?? {});
    if ((setup.firesStart && !setup.ignoresStart) || stale.length > 0) prepareBuildFolder(this.invocation, stale, log);
    adoptStartFiles(setup.startFiles ?? []);
    this.ordinary = new TaskLauncher(this.invocation, log);

    const { configuration, networkObstacle } = this.ordinary;
    if (networkObstacle) {
      log({ level: "verbnote", message: `Every task can reach the network, because ${networkObstacle}.`, once: true });
    }
    const valuesOf = (name: string): string[] => [
      ...new Set([...configuration.multiconfigs.values()].flatMap((d) => d.get(name) || [])),
    ];
    this.folders = {
      sstate: valuesOf("SSTATE_DIR"),
      downloads: valuesOf("DL_DIR"),
      temporary: valuesOf("TMPDIR"),
      deploy: valuesOf("DEPLOY_DIR"),
    };
  }

  async run(job: RunnerJob, options: JobOptions): Promise<JobResult> {
    if (this.closing) throw new Error("A task was given to a closed runner");
    if (job.dryRun === "skip") return { succeeded: true, exitCode: 0 };
    if (job.fakeroot && !job.dryRun && !this.settingsByRecipe.has(job.recipeId)) {
      // Pseudo's settings are needed before the fork, and no recipe's Python may run in a process that outlives it.
      const said: TaskEvent[] = [];
      const events = (event: TaskEvent) => void said.push(event);
      const parsed = await this.launch({ ...job, dryRun: "parse" }, { events, signal: options.signal });
      if (!parsed.succeeded) {
        for (const event of said) options.events(event);
        return parsed;
      }
    }
    return this.launch(job, options);
  }

  private async launch(job: RunnerJob, options: JobOptions): Promise<JobResult> {
    if (options.signal?.aborted || this.closing) return { succeeded: false, exitCode: 143 };
    const task = new RunningTask(job, options, this.setup.reportsFiles ?? false);
    this.tasks.add(task);
    task.onEnd(() => this.tasks.delete(task));
    task.onParsed = (d) => this.noteSettings(job, d);
    try {
      if (job.fakeroot && !job.dryRun) task.fakeroot = this.settingsByRecipe.get(job.recipeId);
      this.launcherFor(job).launch(task);
    } catch (error) {
      if (!isHandled(error)) task.complain(describeError(error));
      task.end(1);
    }
    return task.result;
  }

  close(): Promise<void> {
    this.closing ??= (async () => {
      const tasks = [...this.tasks];
      for (const task of tasks) task.stop();
      await Promise.allSettled(tasks.map((task) => task.result));
      for (const launcher of [this.ordinary, ...this.underFakeroot.values()]) launcher.close();
    })();
    return this.closing;
  }

  private noteSettings({ recipeId, fakeroot }: RunnerJob, d: DataStore): void {
    try {
      if (!this.settingsByRecipe.has(recipeId)) this.settingsByRecipe.set(recipeId, fakerootSettingsOf(d));
    } catch (error) {
      if (fakeroot || !(error instanceof UserError)) throw error;
    }
  }

  private launcherFor(job: RunnerJob): TaskLauncher {
    if (!job.fakeroot || job.dryRun) return this.ordinary;
    const fakeroot = fakerootOf(this.ordinary.configuration.dataOf(splitRecipeId(job.recipeId).mc));
    const key = JSON.stringify(fakeroot);
    const launcher = this.underFakeroot.get(key) ?? new TaskLauncher(this.invocation, this.log, fakeroot);
    this.underFakeroot.set(key, launcher);
    return launcher;
  }
}

/** Handlers of `BuildStarted` put things into `TMPDIR` that tasks rely on, such as uninative's loader. */
function prepareBuildFolder(invocation: Invocation, stale: [string, readonly string[]][], log: LogSink): void {
  const configuration = loadConfiguration(invocation, {
    log: (record) => (record.level === "error" || record.level === "fatal" ? log(record) : undefined),
  });
  try {
    for (const d of configuration.multiconfigs.values()) {
      fireEvent(d, "bb.event:BuildStarted", d.get("BUILDNAME"), []);
    }
    for (const [mc, own] of groupBy(stale, ([id]) => splitRecipeId(id).mc)) {
      fireEvent(configuration.dataOf(mc), "bb.event:StaleSetSceneTasks", Object.fromEntries(own));
    }
  } finally {
    configuration.close();
  }
}

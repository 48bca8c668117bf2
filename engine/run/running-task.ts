import { constants } from "node:os";
import type { Configuration } from "../config/configuration.ts";
import type { DataStore } from "../datastore/datastore.ts";
import type { Value } from "../datastore/value.ts";
import type { LogRecord } from "../log.ts";
import type { Operations } from "../python/link.ts";
import { findArtifactFiles } from "./artifact-files.ts";
import type { JobOptions, JobResult, RunnerJob, TaskScene } from "./contracts.ts";
import { type FakerootSettings, fakerootComplaints } from "./fakeroot.ts";
import { LogFollower } from "./log-follower.ts";
import { TaskRecipe } from "./task-recipe.ts";

/** From SIGTERM to SIGKILL. */
const graceMilliseconds = 3000;
const mostOutputAtOnce = 4 * 2 ** 20;
const defaultTailLines = 40;

/** The engine's side of one task's process. */
export class RunningTask {
  readonly result: Promise<JobResult>;
  /** The task to run, with `_setscene` for that variant. */
  readonly name: string;
  /** Set before the launch, if it runs under pseudo. */
  fakeroot: FakerootSettings | undefined;
  /** Called with the recipe once the task has parsed it. */
  onParsed: (d: DataStore) => void = () => {};
  private settle: (result: JobResult | Promise<JobResult>) => void = () => {};
  private cleanUps: (() => void)[] = [];
  private state: "running" | "stopping" | "ended" = "running";
  /** A setscene task's errors are only warnings if it fails, since the real task then runs in its place. */
  private readonly heldErrors: LogRecord[] = [];
  private pid: number | undefined;
  private recipe: TaskRecipe | undefined;
  private unihash: string | undefined;
  private logFile: string | undefined;
  private follower: LogFollower | undefined;
  private tailLines = defaultTailLines;
  private sstateFolder: string | null = null;
  private scene: TaskScene | undefined;

  constructor(
    readonly job: RunnerJob,
    private readonly options: JobOptions,
    private readonly reportsFiles: boolean,
  ) {
    this.name = job.setscene ? `${job.task}_setscene` : job.task;
    this.result = new Promise((resolve) => {
      this.settle = resolve;
    });
  }

  onEnd(cleanUp: () => void): void {
    this.cleanUps.push(cleanUp);
  }

  started(pid: number): void {
    this.pid = pid;
    this.watch();
    this.options.onStart?.(pid);
  }

  private watch(): void {
    const { signal, timeout } = this.options;
    const stop = (): void => this.stop();
    signal?.addEventListener("abort", stop);
    this.onEnd(() => signal?.removeEventListener("abort", stop));
    if (timeout) {
      this.after(timeout, () => {
        this.complain(`The task has run for longer than its limit of ${timeout / 1000} s`);
        this.stop();
      });
    }
  }

  /** What the task's process may ask for. See bakehouse/run/task_process.py. */
  operations(configuration: Configuration, onLoaded: (d: DataStore) => void): Operations {
    const { job, options } = this;
    return {
      "run.loadRecipe": (_, base: DataStore, dependencyData: Value) => {
        const loaded = this.load(configuration, base, dependencyData);
        onLoaded(loaded[0]);
        return loaded;
      },
      "run.finished": (_, exitCode: number) => this.end(exitCode),
      "run.signatureInputs": (_, task: string | null) => ({ ...this.recipe?.signatureInputs(task) }),
      "run.logFile": (_, path: string) => {
        // A task may run another inside itself.
        if (this.logFile || this.state === "ended") return;
        this.logFile = path;
        this.follower = LogFollower.open(path);
      },
      "run.progress": (_, percent: number, rate: string | null) =>
        options.events({ type: "task-progress", run: job.run, percent, ...(rate ? { rate } : {}) }),
      "run.unihash": (_, unihash: string) => {
        this.unihash = unihash;
      },
      "run.terminal": (_, message: string, program: string, delay: number, retries: number) =>
        options.events({ type: "exec-tty", message, program, delay, retries }),
    };
  }

  report(record: LogRecord): void {
    if (this.state === "ended") return;
    // A verdict on what was restored, such as a version that goes backwards, stands even if the task runs after all.
    const mayBeReplaced = this.job.setscene && !this.job.isFinal && !record.message.startsWith("QA Issue:");
    if (mayBeReplaced && (record.level === "error" || record.level === "fatal")) this.heldErrors.push(record);
    else this.options.events({ type: "log", record, run: this.job.run });
  }

  complain(message: string): void {
    this.report({ level: "error", message });
  }

  passOnOutput(): void {
    if (!this.reportsFiles) return;
    for (const text of this.follower?.news(mostOutputAtOnce) ?? []) {
      this.options.events({ type: "task-output", run: this.job.run, text });
    }
  }

  stop(): void {
    if (this.state !== "running") return;
    this.state = "stopping";
    this.signalGroup("SIGTERM");
    this.after(graceMilliseconds, () => this.signalGroup("SIGKILL"));
  }

  /** The process has ended without saying so. `status` is its exit code, or its signal negated. */
  exited(status: number): void {
    if (this.state === "ended") return;
    if (this.state === "running") {
      const signal = Object.entries(constants.signals).find(([, number]) => number === -status)?.[0];
      const hint = signal === "SIGKILL" ? ", as happens when memory runs out" : "";
      this.complain(
        `The task's process ${signal ? `was killed by ${signal}${hint}` : `left early, with exit code ${status}`}`,
      );
    }
    this.state = "stopping";
    this.end(status < 0 ? 128 - status : status || 1);
  }

  lost(error: unknown): void {
    this.signalGroup("SIGKILL");
    this.release();
    this.settle(Promise.reject(error));
  }

  end(exitCode: number): void {
    if (this.state === "ended") return;
    if (this.state === "stopping") this.signalGroup("SIGKILL");
    const succeeded = exitCode === 0;
    const complaints = succeeded || !this.fakeroot ? [] : fakerootComplaints(this.fakeroot);
    if (complaints.length > 0) this.complain(`Pseudo log:\n${complaints.join("\n")}`);
    for (const record of this.heldErrors) {
      this.options.events({
        type: "log",
        record: succeeded ? record : { ...record, level: "warning" },
        run: this.job.run,
      });
    }
    this.passOnOutput();
    const { logFile, unihash } = this;
    const logTail = succeeded ? undefined : this.follower?.lastLines(this.tailLines);
    this.release();
    this.settle(
      this.withArtifact({
        succeeded,
        exitCode,
        unihash,
        logFile,
        logTail,
        ...(!succeeded && this.scene && { scene: this.scene }),
      }),
    );
  }

  private load(configuration: Configuration, base: DataStore, dependencyData: Value): [DataStore, ...unknown[]] {
    const { job, name } = this;
    this.recipe = new TaskRecipe(configuration, base, job, name, dependencyData);
    const { d } = this.recipe;
    this.onParsed(d);
    this.tailLines = Number(d.get("BBINCLUDELOGS_LINES")) || defaultTailLines;
    if (this.reportsFiles && !job.setscene && d.getVarFlag(`${name}_setscene`, "task", false)) {
      this.sstateFolder = d.get("SSTATE_DIR");
    }
    const secrets = this.options.environment ?? {};
    const environment = this.recipe.exportEnvironment(secrets, this.fakeroot);
    if (this.reportsFiles) {
      const open = Object.entries(environment).filter(([variable]) => !(variable in secrets));
      this.scene = { folder: d.get("WORKDIR") ?? d.get("T") ?? "/", environment: Object.fromEntries(open) };
    }
    return [d, `${d.get("PN")}:${name.slice(3)}`, this.recipe.umask(base), environment];
  }

  private async withArtifact(result: JobResult): Promise<JobResult> {
    const folder = this.sstateFolder;
    if (!folder || !result.succeeded) return result;
    const files = await findArtifactFiles(folder, result.unihash ?? this.job.unihash);
    return { ...result, artifact: { folder, files } };
  }

  private release(): void {
    this.state = "ended";
    for (const cleanUp of this.cleanUps.splice(0)) cleanUp();
    this.follower?.close();
    this.follower = undefined;
  }

  private after(milliseconds: number, action: () => void): void {
    const timer = setTimeout(action, milliseconds);
    this.onEnd(() => clearTimeout(timer));
  }

  private signalGroup(signal: NodeJS.Signals): void {
    if (this.pid === undefined) return;
    // Just after the fork there is no group yet.
    for (const target of [-this.pid, this.pid]) {
      try {
        process.kill(target, signal);
        return;
      } catch {}
    }
  }
}

import { type ChildProcess, spawn } from "node:child_process";
import { usableCores } from "../cores.ts";
import { UserError } from "../errors.ts";
import { programPath } from "../installation.ts";
import type { LogSink } from "../log.ts";
import type { JobOptions, JobResult, RunnerJob, RunnerSetup } from "./contracts.ts";
import type { FakerootSettings } from "./fakeroot.ts";
import type { RunnerReply, RunnerRequest } from "./runner-messages.ts";
import { type PooledRunner, RunnerPool } from "./runner-pool.ts";

interface Pending {
  readonly options: JobOptions;
  readonly resolve: (result: JobResult) => void;
  readonly reject: (error: Error) => void;
}

/** The runners of one build in one directory. The first has set the directory up before there is a second. */
export function runnerProcesses(setup: RunnerSetup, log: LogSink): RunnerPool {
  const { firesStart, startFiles, staleStamps, ...later } = setup;
  const fakerootSettings = new Map<string, FakerootSettings>();
  return new RunnerPool((isFirst) => new RunnerProcess(isFirst ? setup : later, log, fakerootSettings), usableCores());
}

/** A TaskRunner in a process of its own, so that planning and the terminal never hold up a task, nor it them. */
export class RunnerProcess implements PooledRunner {
  load = 0;
  private readonly child: ChildProcess;
  private readonly exited: Promise<void>;
  private readonly pending = new Map<number, Pending>();
  private lastNumber = 0;
  private failure: Error | undefined;

  /** It reads the configuration in the background; jobs may be given at once. */
  constructor(
    setup: RunnerSetup,
    private readonly log: LogSink,
    /** By recipe. A runner that lacks them parses the recipe once more to learn them. */
    private readonly fakerootSettings = new Map<string, FakerootSettings>(),
  ) {
    // In its own session, where the terminal's Ctrl-C does not reach: the build loop decides what stops.
    this.child = spawn(process.execPath, [programPath("runner")], {
      stdio: ["ignore", "ignore", "inherit", "ipc"],
      detached: true,
    });
    this.child.on("message", (reply: RunnerReply) => this.receive(reply));
    this.exited = new Promise((resolve) => {
      const lost = (cause: unknown): void => {
        this.fail(new UserError(`The process that runs tasks has ended unexpectedly (${cause})`));
        resolve();
      };
      this.child.on("error", lost).on("exit", (code, signal) => lost(signal ?? `exit code ${code}`));
    });
    this.send({ type: "start", setup });
  }

  run(job: RunnerJob, options: JobOptions): Promise<JobResult> {
    if (this.failure) return Promise.reject(this.failure);
    const { signal, timeout, environment, onStart } = options;
    const number = ++this.lastNumber;
    const cancel = (): void => this.send({ type: "cancel", number });
    const result = new Promise<JobResult>((resolve, reject) => this.pending.set(number, { options, resolve, reject }));
    const fakeroot = this.fakerootSettings.get(job.recipeId);
    this.send({
      type: "run",
      number,
      job,
      fakeroot,
      options: { timeout, environment, wantsPid: onStart !== undefined },
    });
    if (signal?.aborted) cancel();
    signal?.addEventListener("abort", cancel);
    return result.finally(() => {
      this.pending.delete(number);
      signal?.removeEventListener("abort", cancel);
    });
  }

  async close(): Promise<void> {
    const running = [...this.pending.values()];
    if (this.child.connected) this.child.disconnect();
    for (const { resolve } of running) resolve({ succeeded: false, exitCode: 143 });
    await this.exited;
  }

  private receive(reply: RunnerReply): void {
    if (reply.type === "log") this.log(reply.record);
    else if (reply.type === "broken") this.fail(new UserError(reply.reason));
    else if (reply.type === "load") this.load = reply.load;
    else if (reply.type === "fakeroot") this.fakerootSettings.set(reply.recipeId, reply.settings);
    else if (reply.type === "finished") this.pending.get(reply.number)?.resolve(reply.result);
    else if (reply.type === "event") this.pending.get(reply.number)?.options.events(reply.event);
    else this.pending.get(reply.number)?.options.onStart?.(reply.pid);
  }

  private send(request: RunnerRequest): void {
    if (this.child.connected) this.child.send(request, () => {});
  }

  private fail(error: Error): void {
    this.failure ??= error;
    for (const { reject } of this.pending.values()) reject(this.failure);
  }
}

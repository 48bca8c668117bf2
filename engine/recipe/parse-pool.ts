import { type ChildProcess, fork } from "node:child_process";
import { constants, getPriority, setPriority } from "node:os";
import { setImmediate } from "node:timers/promises";
import type { Configuration } from "../config/configuration.ts";
import { passedThrough } from "../config/environment.ts";
import { usableCores } from "../cores.ts";
import { programPath } from "../installation.ts";
import type { Invocation } from "../invocation.ts";
import type { Installation } from "../python/embedded-transport.ts";
import { growYoungSpace } from "../v8-settings.ts";
import { type ParseJob, type ParseResult, runParseJob } from "./parse-job.ts";

export interface WorkerSetup {
  readonly invocation: Invocation;
  /** The CPython to load into the worker; null to start it as a process. */
  readonly installation: Installation | null;
}

export type WorkerRequest = WorkerSetup | readonly ParseJob[];

/** Each worker is started only for this many milliseconds of work, since starting it costs about half of that. */
const workPerWorker = 800;
/** The first recipe of a process also compiles the classes' Python, which takes this many times as long as a parse. */
const warmUpCost = 4;
const largestBatch = 12;
/** A worker holds a second batch, so that it never waits for the next. */
const batchesInFlight = 2;

/** Every core has a worker, so helper threads only add work. Garbage is collected early to keep the workers small. */
const workerFlags = ["--single-threaded-gc", "--heap-growing-percent=30", "--max-semi-space-size=4"];

/** Runs parse jobs in this process, or in a worker on each core when there is enough to do. */
export class ParsePool {
  private readonly workers = new Set<Worker>();
  private readonly mostWorkers: number;
  /** Undefined until workers are first needed. */
  private installation: Installation | null | undefined;
  private workersFail = false;
  private givesWay = false;

  constructor(private readonly configuration: Configuration) {
    const wanted = Number(configuration.data.get("BB_NUMBER_PARSE_THREADS")) || usableCores();
    this.mostWorkers = Math.min(wanted, usableCores());
  }

  /** Results come in any order. An exception from `done` stops the rest. */
  async run(jobs: readonly ParseJob[], done: (job: ParseJob, result: ParseResult) => void): Promise<void> {
    const queue = jobs.toReversed();
    const start = performance.now();
    for (let parsedHere = 0; queue.length > 0; ) {
      if (this.workers.size > 0) {
        await this.delegate(queue, done);
        continue;
      }
      const job = queue.pop() as ParseJob;
      done(job, runParseJob(this.configuration, job));
      this.hire(((performance.now() - start) / (++parsedHere + warmUpCost)) * queue.length);
      await setImmediate();
    }
  }

  /** From now on the workers take the time that others leave. */
  giveWay(): void {
    this.givesWay = true;
    for (const worker of this.workers) worker.giveWay();
  }

  close(): void {
    if (this.workers.size > 0) growYoungSpace("at once");
    for (const worker of this.workers) worker.close();
    this.workers.clear();
  }

  private hire(remainingWork: number): void {
    const count = Math.min(this.mostWorkers, Math.floor(remainingWork / workPerWorker));
    if (count === 0 || this.workersFail) return;
    const { session, invocation } = this.configuration;
    if (this.installation === undefined) {
      this.installation = session.python.call("bakehouse.embedded:describe_installation") as Installation | null;
    }
    if (count === 1 && !this.installation) return;
    // This process now mostly waits, and the workers need the memory.
    growYoungSpace("never");
    while (this.workers.size < count) this.workers.add(new Worker({ invocation, installation: this.installation }));
    if (this.givesWay) this.giveWay();
  }

  /** Returns when the queue is empty, or when a worker has failed and all their jobs are back in it. */
  private async delegate(queue: ParseJob[], done: (job: ParseJob, result: ParseResult) => void): Promise<void> {
    let stopped = false;
    const lane = async (worker: Worker): Promise<void> => {
      while (queue.length > 0 && !stopped) {
        const share = Math.floor(queue.length / (3 * batchesInFlight * this.workers.size));
        const batch = queue.splice(-Math.max(1, Math.min(largestBatch, share))).reverse();
        const results = await worker.run(batch);
        if (!results) {
          queue.push(...batch.reverse());
          stopped = true;
          return;
        }
        for (const [index, result] of results.entries()) done(batch[index] as ParseJob, result);
      }
    };
    const workers = Array.from({ length: batchesInFlight }, () => [...this.workers]).flat();
    try {
      await Promise.all(workers.map(lane));
    } catch (error) {
      this.close();
      throw error;
    }
    if (!stopped) return;
    // First try workers whose Python is a process; if those fail too, this process will meet the cause itself.
    this.close();
    this.workersFail = this.installation === null;
    this.installation = null;
  }
}

class Worker {
  private readonly child: ChildProcess;
  private readonly waiting: ((results: ParseResult[] | undefined) => void)[] = [];
  private ended = false;

  constructor(setup: WorkerSetup) {
    const { invocation, installation } = setup;
    this.child = fork(programPath("parse-worker"), {
      cwd: invocation.cwd,
      env: installation ? passedThrough(invocation.environment) : process.env,
      execArgv: workerFlags,
      stdio: ["ignore", 2, 2, "ipc"],
    });
    this.child.on("message", (results: ParseResult[]) => this.waiting.shift()?.(results));
    this.child.on("error", () => this.close()).on("exit", () => this.close());
    this.child.send(setup);
  }

  /** Undefined if the worker has ended. */
  run(jobs: readonly ParseJob[]): Promise<ParseResult[] | undefined> {
    if (this.ended) return Promise.resolve(undefined);
    this.child.send(jobs);
    return new Promise((resolve) => this.waiting.push(resolve));
  }

  giveWay(): void {
    const { pid } = this.child;
    if (pid === undefined || this.ended) return;
    try {
      setPriority(
        pid,
        Math.min(getPriority() + constants.priority.PRIORITY_BELOW_NORMAL, constants.priority.PRIORITY_LOW),
      );
    } catch {
      // It has just ended.
    }
  }

  close(): void {
    this.ended = true;
    this.child.kill();
    for (const answer of this.waiting.splice(0)) answer(undefined);
  }
}

// Takes each job from the scheduler's decision to its outcome, and tells the user of both ends.
import type { TaskResult, TaskRun } from "../contracts.ts";
import { describeError } from "../errors.ts";
import type { Job } from "../schedule/contracts.ts";
import type { BuildRecord } from "./build-record.ts";
import type { DriverOptions, JobOutcome } from "./contracts.ts";
import type { Notices } from "./notices.ts";

interface RunningJob {
  readonly job: Job;
  readonly abort: AbortController;
  /** Set once the user has been told that it started. */
  run?: TaskRun;
  startTime?: number;
}

export interface JobListener {
  ended(job: Job, outcome: JobOutcome): void;
  failed(error: unknown): void;
}

export class RunningJobs {
  private readonly jobs = new Set<RunningJob>();

  constructor(
    private readonly options: DriverOptions,
    private readonly record: BuildRecord,
    private readonly notices: Notices,
    private readonly listener: JobListener,
  ) {}

  start(job: Job): void {
    const running: RunningJob = { job, abort: new AbortController() };
    this.jobs.add(running);
    if (job.effects === "apply") {
      this.follow(running, this.applyEffects(running));
      return;
    }
    const place = this.record.started(job);
    this.notices.job("started", job);
    void this.notices.flush();
    this.follow(running, this.execute(running, place));
  }

  /** A job that an earlier driver started. The user has heard of it, and of its end too if that is known. */
  adopt(job: Job, outcome: JobOutcome | Promise<JobOutcome>): void {
    const running: RunningJob = { job, abort: new AbortController() };
    this.jobs.add(running);
    if (job.effects !== "apply") this.record.started(job);
    if (!(outcome instanceof Promise)) {
      this.end(running, outcome);
      return;
    }
    const { id, recipe, task, hash, pf } = this.record.task(job.task);
    if (job.effects !== "apply") running.run = { id, recipe, task, hash, pf, setscene: job.setscene, agent: job.agent };
    this.follow(running, outcome.catch(asFault));
  }

  /** Whatever these jobs say from now on is ignored. The scheduler ends them itself. */
  loseAgent(agent: string, reason = `the agent ${agent} was lost`): void {
    for (const running of [...this.jobs].filter(({ job }) => job.agent === agent)) {
      this.close(running, { kind: "fault", reason });
      running.abort.abort();
    }
  }

  abortAll(): void {
    for (const { abort } of this.jobs) abort.abort();
  }

  /** Leaves the jobs running, for another driver to adopt. */
  forget(): void {
    this.jobs.clear();
  }

  private async execute(running: RunningJob, place: { index: number; total: number }): Promise<JobOutcome> {
    const { planner, executor, events, distributed } = this.options;
    const { job, abort } = running;
    const planned = await planner.describeJob(job.task, job.setscene, job.agent);
    const repeat = job.setscene ? undefined : executor.whyAgain?.(job.task);
    const description = { ...planned, effects: job.effects, run: repeat ? { ...planned.run, repeat } : planned.run };
    if (this.jobs.has(running)) {
      running.run = description.run;
      running.startTime = Date.now();
      events({ type: "task-started", run: description.run, time: running.startTime, ...place });
    } else if (!abort.signal.aborted) {
      return { kind: "cancelled" };
    }
    const outcome = executor.start(job, description, {
      events: (event) => this.jobs.has(running) && events(event),
      signal: abort.signal,
    });
    return distributed ? outcome.catch(asFault) : outcome;
  }

  /** To the metadata and to the user this is no task, so neither is told of it. */
  private async applyEffects({ job, abort }: RunningJob): Promise<JobOutcome> {
    const { planner, executor, events } = this.options;
    const planned = await planner.describeJob(job.task, false, job.agent);
    // An agent of an earlier release knows nothing of effects, and must not run the task.
    const marks = {
      effects: "apply",
      dryRun: "skip",
      setscene: true,
      run: { ...planned.run, setscene: true },
    } as const;
    return executor.start(job, { ...planned, ...marks }, { events, signal: abort.signal }).catch(asFault);
  }

  private follow(running: RunningJob, outcome: Promise<JobOutcome>): void {
    outcome
      .catch((error): JobOutcome => {
        this.listener.failed(error);
        return { kind: "cancelled" };
      })
      .then((ended) => this.end(running, ended))
      .catch((error) => this.listener.failed(error));
  }

  private end(running: RunningJob, outcome: JobOutcome): void {
    if (!this.jobs.has(running)) return;
    this.close(running, outcome);
    this.listener.ended(running.job, outcome);
  }

  private close(running: RunningJob, outcome: JobOutcome): void {
    const { job, run, startTime } = running;
    const time = Date.now();
    const succeeded = outcome.kind === "ended" ? outcome.result.succeeded : undefined;
    this.jobs.delete(running);
    if (job.effects === "apply") return;
    this.record.ended(job, succeeded, startTime, run && time);
    if (!run) return;
    if (succeeded !== undefined) this.notices.job(succeeded ? "completed" : "failed", job);
    this.options.events({ type: "task-finished", run, time, result: resultOf(outcome) });
  }
}

function asFault(error: unknown): JobOutcome {
  return { kind: "fault", reason: error instanceof Error ? error.message : describeError(error) };
}

function resultOf(outcome: JobOutcome): TaskResult {
  if (outcome.kind === "ended") return outcome.result;
  return { succeeded: false, cutShort: outcome.kind === "fault" ? outcome.reason : "it was cancelled" };
}

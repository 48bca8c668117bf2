// Runs a planned build: it joins the pure scheduler to the planner and to whatever runs the jobs.
import type { BuildResult } from "../contracts.ts";
import type { LogLevel } from "../log.ts";
import type { Decision, Job, JobEnd, TaskIndex } from "../schedule/contracts.ts";
import { Scheduler } from "../schedule/scheduler.ts";
import { BuildRecord } from "./build-record.ts";
import type { DriverOptions, JobOutcome, OutsideEvent } from "./contracts.ts";
import { gatherFacts } from "./gather-facts.ts";
import { Notices } from "./notices.ts";
import type { NewHash, PlannedTask } from "./planner.ts";
import { RunningJobs } from "./running-jobs.ts";
import { tasksSummary } from "./tasks-summary.ts";

/** One change to the scheduler. While one waits for the planner no job starts, since it might have a stale hash. */
type Step = () => void | Promise<void>;

export class BuildDriver {
  private readonly scheduler: Scheduler;
  private readonly record: BuildRecord;
  private readonly notices: Notices;
  private readonly jobs: RunningJobs;
  private readonly steps: Step[] = [];
  private state: "new" | "stepping" | "waiting" | "over" = "new";
  private knowsFacts = false;
  private interrupted: 0 | 1 | 2 = 0;
  private hasErrors: boolean;
  private fatal: { error: unknown } | undefined;
  private reportedLabels = "";
  private finish: () => void = () => {};

  constructor(private readonly options: DriverOptions) {
    const { plan, request, planner, distributed, durations, mostFaults } = options;
    this.scheduler = new Scheduler({
      ...plan.rules,
      tasks: plan.tasks,
      facts: [],
      // A dry run publishes nothing, so it stays on one agent.
      distributed: distributed && !request.dryRun,
      durations,
      mostFaults,
      keepGoing: request.keepGoing,
      restoreOnly: request.setscene === "only",
    });
    this.hasErrors = plan.hasErrors;
    this.record = new BuildRecord(plan.tasks);
    this.notices = new Notices(planner, plan, this.record, (error) => this.giveUp(error));
    this.jobs = new RunningJobs(options, this.record, this.notices, {
      ended: (job, outcome) => this.add(() => this.takeOutcome(job, outcome)),
      failed: (error) => this.giveUp(error),
    });
  }

  /** Rejects if the planner does, after the running jobs have been ended. */
  async run(): Promise<BuildResult> {
    const { planner, plan } = this.options;
    const finished = new Promise<void>((resolve) => {
      this.finish = resolve;
    });
    this.steps.unshift(() => this.recheck([...plan.tasks.keys()]));
    this.notices.startHeartbeat();
    if (this.state === "over") this.finish();
    else void this.step();
    await finished;
    this.notices.stopHeartbeat();
    if (this.fatal) throw this.fatal.error;
    this.notices.noMoreRestores();
    await this.notices.flush();
    this.options.events({ type: "log", record: { level: "note", message: tasksSummary(this.record.report()) } });
    await planner.complete(this.record.failures.size, this.interrupted);
    const failed = this.hasErrors || this.record.failures.size > 0 || this.interrupted > 0;
    return { exitCode: failed ? 1 : 0, tasks: this.record.report() };
  }

  tell(event: OutsideEvent): void {
    if (event.type === "agent-lost") this.jobs.loseAgent(event.agent);
    this.add(() => this.scheduler.handle(event));
  }

  /** Before `run`, in the order in which they started, and after `tell` has named their agents. */
  adopt(job: Job, outcome: JobOutcome | Promise<JobOutcome>): void {
    this.add(() => this.scheduler.handle({ type: "job-adopted", job }));
    this.jobs.adopt(job, outcome);
  }

  /** `admit` may say yes now. */
  wake(): void {
    this.add(() => {});
  }

  /** A gentle stop lets the running jobs finish. */
  stop(how: "gentle" | "forced"): void {
    this.interrupted = how === "forced" ? 2 : this.interrupted || 1;
    this.scheduler.handle({ type: "stop" });
    if (how === "forced") this.jobs.abortAll();
    this.wake();
  }

  /** Stops driving, and leaves the jobs running. `run` rejects. */
  abandon(): void {
    this.fatal ??= { error: new Error("The build's driver was abandoned") };
    this.jobs.forget();
    this.end();
  }

  /** Starts one job, if the executor admits any. */
  startNext(): boolean {
    const { executor } = this.options;
    if (this.state !== "waiting") return false;
    const job = this.scheduler.nextJob(
      (next) => executor.admit?.(next, this.task(next.task)) ?? true,
      (agent) => executor.isFull?.(agent) ?? false,
    );
    if (job) {
      this.jobs.start(job);
      return true;
    }
    const { demand } = this;
    this.takeDecisions();
    if (this.demand > demand) this.wake();
    return false;
  }

  /** How many jobs could start if there were slots. */
  get demand(): number {
    return this.state === "waiting" ? this.scheduler.demand : 0;
  }

  needsAgent(name: string): boolean {
    return this.state !== "over" && (this.state !== "waiting" || this.scheduler.needsAgent(name));
  }

  /** With its present hashes. */
  task(index: TaskIndex): PlannedTask {
    return this.record.task(index);
  }

  /** The setscene tasks that this build has yet to run. None until it has looked for their artifacts. */
  expectedArtifacts(): { index: TaskIndex; task: PlannedTask }[] {
    if (!this.knowsFacts || this.state === "over") return [];
    return this.scheduler.expectedArtifacts().map((index) => ({ index, task: this.task(index) }));
  }

  private add(step: Step): void {
    this.steps.push(step);
    if (this.state !== "waiting") return;
    // Later, so that no caller is entered again, and so that what comes together is planned for together.
    this.state = "stepping";
    queueMicrotask(() => void this.step());
  }

  private async step(): Promise<void> {
    if (this.isOver()) return;
    this.state = "stepping";
    for (let step = this.steps.shift(); step && !this.isOver(); step = this.steps.shift()) {
      try {
        const waiting = step();
        if (waiting) await waiting;
      } catch (error) {
        this.giveUp(error);
      }
    }
    if (this.isOver()) return;
    this.state = "waiting";
    try {
      if (!this.knowsFacts) this.announcePlan();
      this.takeDecisions();
      if (this.options.onDemand) this.options.onDemand();
      else while (this.startNext());
    } catch (error) {
      // The scheduler itself is at fault, so it cannot be trusted to say when the build is over.
      this.fatal ??= { error };
      this.jobs.abortAll();
      this.end();
    }
  }

  private announcePlan(): void {
    this.knowsFacts = true;
    if (this.fatal) return;
    const forecast = this.scheduler.forecast();
    this.record.expectRestores(forecast.toRestore);
    this.options.events({ type: "planned", tasks: this.options.plan.tasks.length, ...forecast });
    if (forecast.toRestore === 0) this.notices.noMoreRestores();
  }

  private takeOutcome(job: Job, outcome: JobOutcome): void | Promise<void> {
    const tell = () => this.scheduler.handle({ type: "job-ended", job, end: endOf(outcome) });
    const unihash = outcome.kind === "ended" && outcome.result.succeeded ? outcome.result.unihash : undefined;
    if (!unihash || unihash === this.task(job.task).unihash || this.fatal) return tell();
    return this.rehash(job.task, unihash).finally(tell);
  }

  private async rehash(task: TaskIndex, unihash: string): Promise<void> {
    this.log("verbose", `Task ${this.task(task).id} unihash changed to ${unihash}`, "BitBake.RunQueue.HashEquiv");
    void this.notices.flush();
    const kept = this.scheduler.keptTasks();
    const changes: NewHash[] = [];
    for (const each of [task, ...this.scheduler.twinsAwaiting(task)]) {
      changes.push(...(await this.options.planner.rehash(each, unihash, kept)));
    }
    for (const change of changes) this.record.rehash(change);
    await this.recheck([...new Set(changes.map((change) => change.task))].filter((other) => other !== task));
  }

  private async recheck(tasks: readonly TaskIndex[]): Promise<void> {
    if (tasks.length === 0 && this.knowsFacts) return;
    void this.notices.flush();
    this.scheduler.handle({ type: "facts", facts: await gatherFacts(this.options, this.record, tasks) });
  }

  private takeDecisions(): void {
    for (const decision of this.scheduler.takeDecisions()) this.obey(decision);
    if (this.isOver()) return;
    if (this.record.restoresAreDone) this.notices.noMoreRestores();
    void this.notices.flush();
    const labels = this.scheduler.unmetLabels().map((set) => set.join(", "));
    if (labels.length > 0 && labels.join() !== this.reportedLabels) {
      this.log("warning", `Waiting for an agent with the labels ${labels.join(", and for one with ")}`);
    }
    this.reportedLabels = labels.join();
  }

  private obey(decision: Decision): void {
    if (decision.type === "settled") {
      this.record.settled(decision.task, decision.how);
      if (!this.fatal) this.notices.settled(decision.task, decision.how);
    } else if (decision.type === "recheck") {
      this.add(() => this.recheck(decision.tasks));
    } else if (decision.type === "discard") {
      const { agents, results } = decision;
      for (const agent of agents) this.jobs.loseAgent(agent, `the build directory on ${agent} had to be emptied`);
      this.add(() => this.options.executor.discard?.(agents, results));
    } else if (decision.type === "failed") {
      this.record.failures.add(decision.task);
      if (decision.cause !== "task") this.log("error", describeFailure(this.task(decision.task), decision.cause));
    } else {
      const stuck = decision.stuck.slice(0, 10).map((task) => this.task(task).id);
      if (stuck.length > 0) this.log("error", `${decision.stuck.length} tasks could never start: ${stuck.join(", ")}`);
      this.end();
    }
  }

  private giveUp(error: unknown): void {
    this.fatal ??= { error };
    this.stop("forced");
  }

  private end(): void {
    this.state = "over";
    this.finish();
  }

  private isOver(): boolean {
    return this.state === "over";
  }

  private log(level: LogLevel, message: string, logger = "BitBake.RunQueue"): void {
    this.hasErrors ||= level === "error";
    this.options.events({ type: "log", record: { level, message, logger } });
  }
}

function endOf(outcome: JobOutcome): JobEnd {
  if (outcome.kind !== "ended") return outcome;
  const { result, published, recorded } = outcome;
  return result.succeeded ? { kind: "succeeded", published, recorded } : { kind: "failed" };
}

function describeFailure({ id, recipe, task, hasSetscene }: PlannedTask, cause: "forbidden" | "faults"): string {
  if (cause === "faults") return `Task (${id}) was cut short by faults of the farm too many times`;
  return `Task ${recipe}.${task} attempted to execute unexpectedly${hasSetscene ? " and should have been setscened" : ""}`;
}

// Events in, jobs and decisions out. It has no clock and does no I/O, so a build can be replayed and simulated.

import { settleConflicts } from "./anchors.ts";
import type {
  Admission,
  Decision,
  Forecast,
  Job,
  JobEnd,
  ScheduleEvent,
  ScheduleSetup,
  Settlement,
  TaskIndex,
  VoidResult,
} from "./contracts.ts";
import { chooseCourses, hardDependenciesAreMet } from "./courses.ts";
import type { Errand } from "./errand-queue.ts";
import { Exclusions } from "./exclusions.ts";
import { formGroups, type Group } from "./groups.ts";
import { foundHollow, voidStaleResults } from "./one-run.ts";
import { Placement } from "./placement.ts";
import { assignPriorities } from "./priorities.ts";
import { Readiness } from "./readiness.ts";
import { resume } from "./resume.ts";
import { Roster } from "./roster.ts";
import { createTaskStates, type TaskState, taskAt } from "./task-state.ts";
import type { Workplace } from "./workplace.ts";

const MOST_FAULTS = 3;

/**
 * A job that succeeds is followed up step by step. Anything else (a failure, a new hash, a lost agent) has the rest
 * of the build planned afresh from what is known, once, when the next job or decision is asked for.
 */
export class Scheduler {
  private readonly tasks: readonly TaskState[];
  private readonly distributed: boolean;
  private readonly roster: Roster;
  private readonly placement: Placement;
  private readonly exclusions: Exclusions;
  /** Undefined while the build has to be replanned. */
  private readiness: Readiness | undefined;
  /** By twin, the tasks that wait for its artifact. */
  private readonly twinWaiters = new Map<TaskState, TaskState[]>();
  private readonly rechecking = new Set<TaskState>();
  private decisions: Decision[] = [];
  private runningJobs = 0;
  /** Until jobs or decisions are asked for, earlier jobs may still be adopted, so no result counts as lost. */
  private begun = false;
  /** The `discard` decision that has not been taken. */
  private discard: { agents: string[]; results: VoidResult[] } | undefined;
  private stopped = false;
  private finished = false;

  constructor(private readonly setup: ScheduleSetup) {
    this.tasks = createTaskStates(setup);
    this.distributed = setup.distributed === true;
    this.roster = new Roster(this.distributed);
    this.placement = new Placement(this.tasks, this.roster, setup);
    this.exclusions = new Exclusions(setup.threadLimits ?? {});
  }

  handle(event: ScheduleEvent): void {
    switch (event.type) {
      case "agent-joined":
        this.roster.join(event.agent);
        return;
      case "job-ended":
        this.endJob(event.job, event.end);
        return;
      case "stop":
        this.stopped = true;
        return;
      case "agent-draining": {
        const workplace = this.roster.get(event.agent);
        if (workplace) workplace.draining = true;
        break;
      }
      case "agent-lost":
        this.loseAgent(event.agent);
        break;
      case "agent-resumed": {
        const workplace = this.roster.get(event.agent);
        if (workplace) resume(workplace, event, this.tasks, this.placement);
        break;
      }
      case "job-adopted": {
        const task = taskAt(this.tasks, event.job.task);
        const workplace = this.roster.get(event.job.agent);
        if (workplace && !workplace.running.has(task)) this.count(workplace.adopt(task, event.job));
        break;
      }
      case "facts":
        for (const facts of event.facts) {
          const task = taskAt(this.tasks, facts.task);
          task.learn(facts, this.distributed);
          if (this.rechecking.delete(task)) task.twin = undefined;
        }
        break;
      case "artifacts":
      case "promised":
        for (const task of event.tasks.map((index) => taskAt(this.tasks, index))) {
          const isOffer = event.type === "promised" || event.available;
          if (!task.spec.hasSetscene || (isOffer && (task.ran || task.isRunning))) continue;
          task.promised = event.type === "promised";
          if (event.type === "promised") continue;
          task.available = event.available && !task.distrusted;
          if (task.available && !task.restored) task.maker ??= "concurrent-build";
        }
        break;
      case "withdrawn":
        for (const index of event.tasks) taskAt(this.tasks, index).withdrawn = true;
        break;
    }
    this.readiness = undefined;
  }

  /**
   * The job counts as running from now on. `admit` may be asked about several; the first that it accepts is it.
   * `isFull` spares planning for an agent on which `admit` would accept nothing.
   */
  nextJob(admit: Admission = () => true, isFull: (agent: string) => boolean = () => false): Job | undefined {
    this.begin();
    if (this.stopped || this.finished || this.discard) return undefined;
    this.exclusions.releaseSome();
    do {
      const errand = this.placement.next((workplace) => this.take(workplace, admit), isFull, this.runningJobs === 0);
      if (errand) {
        errand.workplace.start(errand);
        this.count(errand);
        return jobOf(errand);
      }
    } while (this.exclusions.releaseSome());
    return undefined;
  }

  /** Ask again whenever `nextJob` has come back empty: that may be what ends the build. */
  takeDecisions(): Decision[] {
    this.begin();
    if (this.discard) this.decisions.unshift({ type: "discard", ...this.discard });
    else if (!this.finished && this.runningJobs === 0) this.finishIfIdle();
    this.discard = undefined;
    const { decisions } = this;
    this.decisions = [];
    return decisions;
  }

  /** How many jobs wait for nothing but a slot. A recipe that has no agent yet counts as one. */
  get demand(): number {
    this.replanIfNeeded();
    if (this.stopped) return 0;
    let demand = this.placement.openGroups;
    for (const workplace of this.roster.all()) demand += workplace.queued;
    return demand;
  }

  /** False once a draining agent can leave. */
  needsAgent(name: string): boolean {
    this.replanIfNeeded();
    const workplace = this.roster.get(name);
    if (!workplace || workplace.running.size > 0) return workplace !== undefined;
    return !this.stopped && (workplace.assigned.size > 0 || this.placement.wouldLoseWork(workplace));
  }

  unmetLabels(): string[][] {
    this.replanIfNeeded();
    return this.placement.unmetLabels();
  }

  forecast(): Forecast {
    this.begin();
    const toRun = this.setup.restoreOnly ? [] : this.tasks.filter((task) => task.isToRun && !task.settled);
    return {
      toRun: toRun.filter((task) => !task.stamped).length,
      toRestore: this.tasks.filter((task) => task.course === "restore" && !task.held).length,
    };
  }

  /** The setscene tasks that this build has yet to run. */
  expectedArtifacts(): TaskIndex[] {
    this.replanIfNeeded();
    if (this.finished || this.setup.restoreOnly) return [];
    return this.select((task) => task.isToRun && !task.failed && (!this.stopped || task.isRunning));
  }

  /** The setscene tasks that keep their unihash when a task below them gets a new one: none of them is going to run. */
  keptTasks(): TaskIndex[] {
    this.replanIfNeeded();
    return this.select(
      (task) => task.held || task.recorded || task.isRunning || (task.course !== "run" && task.course !== "awaited"),
    );
  }

  /** The tasks of other multiconfigs that wait to restore this one's artifact. */
  twinsAwaiting(task: TaskIndex): TaskIndex[] {
    this.replanIfNeeded();
    return (this.twinWaiters.get(taskAt(this.tasks, task)) ?? []).map((twin) => twin.index);
  }

  private select(accepts: (task: TaskState) => boolean): TaskIndex[] {
    return this.tasks.filter((task) => task.spec.hasSetscene && accepts(task)).map((task) => task.index);
  }

  private begin(): void {
    if (!this.begun) this.readiness = undefined;
    this.begun = true;
    this.replanIfNeeded();
  }

  private replanIfNeeded(): void {
    if (this.readiness) return;
    const groups = this.chooseCoursesAndGroups();
    assignPriorities(this.tasks, this.setup.order ?? "speed");
    this.exclusions.forgetParked();
    this.placement.reset(groups);
    this.twinWaiters.clear();
    for (const task of this.tasks) {
      if (task.course !== "awaited" || task.promised || task.receivers.length > 0 || !task.twin) continue;
      this.twinWaiters.set(task.twin, [...(this.twinWaiters.get(task.twin) ?? []), task]);
    }
    this.readiness = new Readiness(this.tasks, this.setup, {
      ready: (task) => (task.spec.forbidden ? this.fail(task, "forbidden") : this.placement.ready(task)),
      settled: (task, how) => {
        this.placement.settled(task);
        this.announce(task, how);
        this.recheckTwinsOf(task);
      },
    });
    this.readiness.start();
  }

  /** Giving up one result can cost a build directory, and with it other results. */
  private chooseCoursesAndGroups(): Group[] {
    for (;;) {
      chooseCourses(this.tasks, this.distributed);
      const mayDiscard = this.distributed && this.begun && !this.stopped && !this.setup.restoreOnly;
      const stale = mayDiscard ? voidStaleResults(this.tasks, this.clear) : undefined;
      if (stale?.changed) {
        if (stale.results.length > 0) this.toDiscard().results.push(...stale.results);
        continue;
      }
      const groups = formGroups(this.tasks, this.distributed);
      if (!mayDiscard || !settleConflicts(new Set(groups), this.roster, this.clear)) return groups;
    }
  }

  private toDiscard() {
    this.discard ??= { agents: [], results: [] };
    return this.discard;
  }

  /** A build directory cannot be cleaned of one result: other work folders may hold copies of it. */
  private readonly clear = (name: string): void => {
    const workplace = this.roster.get(name);
    if (!workplace) return;
    this.toDiscard().agents.push(name);
    this.empty(workplace, { kind: "cancelled" });
    this.roster.renew(workplace);
  };

  private announce(task: TaskState, how: Settlement): void {
    if (task.settlement === how) return;
    task.settlement = how;
    this.decisions.push({ type: "settled", task: task.index, how });
  }

  private recheckTwinsOf(task: TaskState): void {
    const twins = this.twinWaiters.get(task);
    if (!twins) return;
    this.twinWaiters.delete(task);
    for (const twin of twins) this.rechecking.add(twin);
    this.decisions.push({ type: "recheck", tasks: twins.map((twin) => twin.index) });
  }

  /** A job that is refused holds back the lesser ones, or small tasks could keep a large one out for ever. */
  private take(workplace: Workplace, admit: Admission): Errand | "refused" | undefined {
    let errand = workplace.dequeue();
    while (errand && this.exclusions.holdsBack(errand)) errand = workplace.dequeue();
    if (!errand || admit(jobOf(errand))) return errand;
    workplace.enqueue(errand);
    return "refused";
  }

  private count(errand: Errand): void {
    this.runningJobs++;
    this.exclusions.started(errand);
    this.placement.started(errand);
  }

  private endJob(job: Job, end: JobEnd): void {
    const task = taskAt(this.tasks, job.task);
    const errand = this.roster.get(job.agent)?.running.get(task);
    // A late word from an agent that has been given up.
    if (!errand || errand.setscene !== job.setscene) return;
    const wasExpected = job.setscene ? task.canTravel : task.isToRun;
    this.runningJobs--;
    errand.workplace.end(errand, end.kind === "succeeded");
    this.exclusions.ended(errand);
    if (end.kind === "succeeded") {
      this.succeed(errand, end, wasExpected);
      return;
    }
    this.readiness = undefined;
    if (end.kind === "cancelled" || (end.kind === "fault" && ++task.faults < (this.setup.mostFaults ?? MOST_FAULTS))) {
      return;
    }
    if (!job.setscene) {
      this.fail(task, end.kind === "fault" ? "faults" : "task");
      return;
    }
    Object.assign(task, { available: false, recorded: false, faults: 0 });
    // A second run would fare no better than this build's first.
    if (task.ran && this.distributed) Object.assign(task, { rooted: true, distrusted: true });
  }

  private succeed(errand: Errand, end: JobEnd & { kind: "succeeded" }, wasExpected: boolean): void {
    const { task, setscene, effects } = errand;
    const published = end.published === true && task.spec.hasSetscene === true && !task.distrusted;
    if (setscene && !effects) task.restored = true;
    else Object.assign(task, { ran: true, maker: "this-build" });
    if (!setscene && this.distributed) {
      // Whatever another build has published meanwhile comes from another run.
      Object.assign(task, { available: false, restorable: false, promised: false });
      task.recorded = end.recorded === true && !published;
      if (task.spec.hasSetscene && !end.published) foundHollow(task, this.tasks);
    }
    if (published) {
      task.available = true;
      task.restorable = hardDependenciesAreMet(task, this.distributed);
    }
    if (task.settled || setscene) this.announce(task, task.ran ? "ran" : "restored");
    const affectsOthers = task.stampSharers !== undefined || (published && (task.isHardDependency || !wasExpected));
    const isSurprise = !wasExpected && !task.settled;
    const vehicle = task.recorded ? "effects" : task.restorable ? "artifact" : undefined;
    const needsMore = task.hardDependencies.some((hard) => !hard.settled || !hard.isInput);
    const travelsOtherwise =
      this.distributed && !setscene && (vehicle !== task.vehicle || needsMore || (task.spec.hasSetscene && !published));
    if (affectsOthers || isSurprise || travelsOtherwise) this.readiness = undefined;
    this.readiness?.jobSucceeded(task);
    if (!this.readiness) this.recheckTwinsOf(task);
  }

  private fail(task: TaskState, cause: "task" | "forbidden" | "faults"): void {
    if (!task.failed) this.decisions.push({ type: "failed", task: task.index, cause });
    task.failed = true;
    if (!this.setup.keepGoing) this.stopped = true;
  }

  private loseAgent(name: string): void {
    const workplace = this.roster.get(name);
    if (!workplace) return;
    this.empty(workplace, { kind: "fault", reason: "the agent was lost" });
    this.roster.remove(workplace);
  }

  private empty(workplace: Workplace, end: JobEnd): void {
    for (const errand of [...workplace.running.values()]) {
      errand.task.interrupted ||= !errand.setscene;
      this.endJob(jobOf(errand), end);
    }
    for (const task of workplace.present) task.holders = task.holders.filter((holder) => holder !== workplace.name);
  }

  /** With nothing running, the build waits for the outside, or lifts a wait of its own making, or is over. */
  private finishIfIdle(): void {
    if (!this.stopped) {
      while (this.exclusions.releaseSome());
      if (this.demand > 0 || this.rechecking.size > 0) return;
      if (this.tasks.some((task) => task.course === "awaited" && task.promised)) return;
      if (this.placement.openGates()) return;
      const [twin] = this.twinWaiters.keys();
      if (twin) {
        this.recheckTwinsOf(twin);
        return;
      }
    }
    const isComplete = !this.stopped && !this.setup.restoreOnly && !this.tasks.some((task) => task.failed);
    const stuck = isComplete ? this.tasks.filter((task) => !task.settled).map((task) => task.index) : [];
    this.finished = true;
    this.decisions.push({ type: "finished", stuck });
  }
}

function jobOf({ task, setscene, effects, workplace }: Errand): Job {
  return { task: task.index, setscene, agent: workplace.name, ...(effects && { effects }) };
}

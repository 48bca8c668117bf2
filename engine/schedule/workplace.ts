// One agent's build directory: what is in it, and the jobs that lead to the tasks assigned there.
import type { AgentOffer, Job } from "./contracts.ts";
import { type Errand, ErrandQueue } from "./errand-queue.ts";
import { neededBeside } from "./needs.ts";
import type { TaskState } from "./task-state.ts";

type Way = Pick<Job, "setscene" | "effects">;

export class Workplace {
  readonly name: string;
  readonly slots: number;
  readonly labels: ReadonlySet<string>;
  draining = false;
  readonly present = new Set<TaskState>();
  readonly running = new Map<TaskState, Errand>();
  /** What placement has asked for and is not done yet. Other errands serve these. */
  readonly assigned = new Map<TaskState, { setscene: boolean; priority: number }>();
  /** The errands that wait for nothing but a slot. */
  private queue = new ErrandQueue();
  private errands = new Map<TaskState, Errand>();
  /** Present together with all that must be beside them, so that no walk need go further. */
  private readonly whole = new Set<TaskState>();

  constructor(
    readonly offer: AgentOffer,
    private readonly distributed: boolean,
    private readonly changed: () => void,
  ) {
    this.name = offer.name;
    this.slots = offer.slots;
    this.labels = new Set(offer.labels);
  }

  get hasFreeSlot(): boolean {
    return this.running.size < this.slots;
  }

  get queued(): number {
    return this.queue.size;
  }

  offers(labels: Iterable<string>): boolean {
    for (const label of labels) if (!this.labels.has(label)) return false;
    return true;
  }

  /** Plans the job, and those that bring its inputs here. */
  assign(task: TaskState, setscene: boolean, priority: number): void {
    this.assigned.set(task, { setscene, priority });
    this.changed();
    if (this.errands.has(task)) return;
    const records = !setscene && task.vehicle === "effects";
    const added = [this.addErrand(task, { setscene, effects: records ? "record" : undefined }, priority)];
    for (const errand of added) {
      for (const input of this.prerequisitesOf(errand)) {
        let earlier = this.errands.get(input);
        if (!earlier) {
          earlier = this.addErrand(input, this.wayToBring(input), priority);
          added.push(earlier);
        } else if (earlier.priority < priority) {
          earlier.priority = priority;
          if (this.queue.has(earlier)) this.queue.push(earlier);
        }
        earlier.waiters.push(errand);
        errand.waitingFor++;
      }
      if (errand.waitingFor === 0) this.enqueue(errand);
    }
  }

  /** Forgets every errand that has not started, and plans again for the assigned tasks that `keep` accepts. */
  replan(keep: (task: TaskState) => boolean): void {
    const assigned = [...this.assigned].filter(([task]) => this.running.has(task) || keep(task));
    this.assigned.clear();
    this.queue = new ErrandQueue();
    this.errands = new Map(this.running);
    for (const errand of this.running.values()) errand.waiters = [];
    this.changed();
    for (const [task, { setscene, priority }] of assigned) this.assign(task, setscene, priority);
  }

  /** False for an errand that `replan` has dropped. */
  plans(errand: Errand): boolean {
    return this.errands.get(errand.task) === errand;
  }

  enqueue(errand: Errand): void {
    if (!errand.task.failed) this.queue.push(errand);
    this.changed();
  }

  dequeue(): Errand | undefined {
    const errand = this.queue.pop();
    this.changed();
    return errand;
  }

  /** Whether all that is assigned here and has not started ranks below `priority`. */
  hasOnlyWorkBelow(priority: number): boolean {
    for (const [task, work] of this.assigned) if (work.priority >= priority && !this.running.has(task)) return false;
    return true;
  }

  start(errand: Errand): void {
    const missing = this.prerequisitesOf(errand)[0]?.spec;
    if (missing)
      throw new Error(`A task was about to start on ${this.name} without ${missing.recipeId}:${missing.task}`);
    this.markRunning(errand);
  }

  adopt(task: TaskState, way: Way): Errand {
    const errand = this.addErrand(task, way, 0);
    this.assigned.set(task, { setscene: way.setscene, priority: 0 });
    this.markRunning(errand);
    return errand;
  }

  /** After any end but success the build must be replanned. */
  end(errand: Errand, succeeded: boolean): void {
    const { task } = errand;
    const role = errand.setscene ? "receivers" : "runners";
    task[role] = task[role].filter((name) => name !== this.name);
    this.running.delete(task);
    this.errands.delete(task);
    this.assigned.delete(task);
    this.changed();
    if (!succeeded) return;
    this.hold(task);
    for (const waiter of errand.waiters) if (--waiter.waitingFor === 0) this.enqueue(waiter);
  }

  hold(task: TaskState): void {
    for (const made of task.stampSharers ?? [task]) {
      if (!this.present.has(made)) made.holders.push(this.name);
      this.present.add(made);
    }
  }

  /** The results that must be brought here before the task can run, or its effects can be applied. */
  missingInputs(task: TaskState): TaskState[] {
    // With one build directory, a task that is ready has all that it needs.
    if (!this.distributed) return [];
    const missing: TaskState[] = [];
    const seen = new Set<TaskState>();
    const visit = (lower: readonly TaskState[]) => {
      for (const input of lower) if (!this.whole.has(input)) seen.add(input);
    };
    visit(task.dependencies);
    for (const input of seen) {
      if (!input.spec.noexec && !this.present.has(input)) missing.push(input);
      if (input.spec.hasSetscene) visit(neededBeside(input));
      else if (input.spec.noexec) visit(input.dependencies);
    }
    if (missing.length === 0) for (const input of seen) this.whole.add(input);
    return missing;
  }

  private prerequisitesOf({ task, setscene, effects }: Errand): TaskState[] {
    if (!setscene || effects) return this.missingInputs(task);
    return task.hardDependencies.filter((hard) => !hard.needsNoJob && !this.present.has(hard));
  }

  /** Running the task again is never a way. */
  private wayToBring({ restorable, recorded, spec }: TaskState): Way {
    if (recorded) return { setscene: true, effects: "apply" };
    if (restorable) return { setscene: true };
    throw new Error(`${this.name} was given a task that reads ${spec.recipeId}:${spec.task}, which cannot get there`);
  }

  private addErrand(task: TaskState, { setscene, effects }: Way, priority: number): Errand {
    const errand = { task, setscene, effects, workplace: this, priority, waitingFor: 0, waiters: [] };
    this.errands.set(task, errand);
    return errand;
  }

  private markRunning(errand: Errand): void {
    this.running.set(errand.task, errand);
    this.changed();
    errand.task[errand.setscene ? "receivers" : "runners"].push(this.name);
  }
}

// What has become of each task: for the report, and for the counts in BitBake's run-queue events.
import type { TaskOutcome, TaskReport } from "../contracts.ts";
import type { Job, Settlement, TaskIndex } from "../schedule/contracts.ts";
import type { NewHash, PlannedTask, QueueCounts } from "./planner.ts";

interface Attempt {
  readonly agent: string;
  readonly setscene: boolean;
  readonly startTime?: number;
  readonly endTime?: number;
}

const wasSkipped = (how: Settlement | undefined) => how !== undefined && how !== "ran" && how !== "noexec";

export class BuildRecord {
  readonly failures = new Set<TaskIndex>();
  private readonly tasks: PlannedTask[];
  private readonly settlements = new Map<TaskIndex, Settlement>();
  private readonly attempts = new Map<TaskIndex, Attempt>();
  private readonly setsceneTotal: number;
  private skipped = 0;
  private active = 0;
  private restoresActive = 0;
  private restoresStarted = 0;
  private restoresDone = 0;
  private restoresExpected = 0;

  constructor(tasks: readonly PlannedTask[]) {
    this.tasks = [...tasks];
    this.setsceneTotal = tasks.filter((task) => task.hasSetscene).length;
  }

  /** With its present hashes. */
  task(index: TaskIndex): PlannedTask {
    const task = this.tasks[index];
    if (!task) throw new RangeError(`The plan has no task ${index}`);
    return task;
  }

  rehash({ task, hash, unihash }: NewHash): void {
    this.tasks[task] = { ...this.task(task), hash, unihash };
  }

  expectRestores(count: number): void {
    this.restoresExpected = count;
  }

  /** Returns the job's place in "task N of M". */
  started({ setscene }: Job): { index: number; total: number } {
    if (setscene) {
      this.restoresActive++;
      const index = ++this.restoresStarted + Math.max(0, this.setsceneTotal - this.restoresExpected);
      return { index: Math.min(index, this.setsceneTotal), total: this.setsceneTotal };
    }
    const index = this.settlements.size + this.failures.size + ++this.active;
    return { index: Math.min(index, this.tasks.length), total: this.tasks.length };
  }

  /** `succeeded` is undefined for a job that was cut short. */
  ended({ task, agent, setscene }: Job, succeeded: boolean | undefined, startTime?: number, endTime?: number): void {
    if (setscene) this.restoresActive--;
    else this.active--;
    if (succeeded === undefined || (setscene && !succeeded)) return;
    if (setscene) this.restoresDone++;
    // The report names the run whose result counts, or else the first restore.
    if (!setscene || !this.attempts.has(task)) this.attempts.set(task, { agent, setscene, startTime, endTime });
  }

  settled(task: TaskIndex, how: Settlement): void {
    this.skipped += Number(wasSkipped(how)) - Number(wasSkipped(this.settlements.get(task)));
    this.settlements.set(task, how);
  }

  get restoresAreDone(): boolean {
    return this.restoresActive === 0 && this.restoresStarted >= this.restoresExpected;
  }

  counts(): QueueCounts {
    const covered = this.restoresDone;
    return {
      total: this.tasks.length,
      completed: this.settlements.size,
      skipped: this.skipped,
      failed: this.failures.size,
      active: this.active,
      setscene_total: this.setsceneTotal,
      setscene_active: this.restoresActive,
      setscene_covered: covered,
      setscene_notcovered: Math.max(0, this.setsceneTotal - Math.max(covered, this.restoresExpected)),
    };
  }

  report(): TaskReport[] {
    return this.tasks.map(({ id, recipe, task, hash, unihash, dependencies }, index) => {
      const { agent = null, startTime, endTime } = this.attempts.get(index) ?? {};
      const outcome = this.outcomeOf(index);
      const below = dependencies.map((lower) => this.task(lower).id);
      return { recipe, task, hash, outcome, agent, id, unihash, startTime, endTime, dependencies: below };
    });
  }

  private outcomeOf(task: TaskIndex): TaskOutcome {
    if (this.failures.has(task)) return "failed";
    const attempt = this.attempts.get(task);
    if (attempt) return attempt.setscene ? "restored" : "ran";
    const how = this.settlements.get(task);
    return how === "noexec" ? "ran" : (how ?? "skipped");
  }
}

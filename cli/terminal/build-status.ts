import type { BuildEvent, TaskRun } from "../../engine/contracts.ts";

export interface RunningTask {
  readonly run: TaskRun;
  /** By this machine's clock where the agent's is ahead of it. */
  readonly since: number;
  percent?: number;
  rate?: string;
}

export interface Count {
  done: number;
  total: number;
}

/** Too few tasks, or too short a time, would give an estimate that jumps about. */
const LEAST_TASKS_FOR_ESTIMATE = 3;
const LEAST_MS_FOR_ESTIMATE = 2_000;

const keyOf = (run: TaskRun) => `${run.id} ${run.setscene} ${run.agent}`;

/** Where a build stands, as its events tell. */
export class BuildStatus {
  /** Parsing, an upload, or whatever else is under way. */
  phase: (Count & { readonly name: string }) | undefined;
  readonly tasks: Count = { done: 0, total: 0 };
  readonly restores: Count = { done: 0, total: 0 };
  readonly running = new Map<string, RunningTask>();
  failed = 0;
  private firstTaskTime: number | undefined;

  apply(event: BuildEvent, now: number): void {
    switch (event.type) {
      case "progress":
        this.phase = event.done < event.total ? { name: event.phase, done: event.done, total: event.total } : undefined;
        break;
      case "planned":
        this.phase = undefined;
        this.tasks.total = event.toRun;
        this.restores.total = event.toRestore;
        break;
      case "task-started":
        this.running.set(keyOf(event.run), { run: event.run, since: Math.min(event.time, now) });
        if (!event.run.setscene) this.firstTaskTime ??= Math.min(event.time, now);
        break;
      case "task-progress":
        Object.assign(this.running.get(keyOf(event.run)) ?? {}, { percent: event.percent, rate: event.rate });
        break;
      case "task-finished":
        this.running.delete(keyOf(event.run));
        if (event.result.cutShort) break;
        (event.run.setscene ? this.restores : this.tasks).done++;
        if (!event.result.succeeded && !event.run.setscene) this.failed++;
        break;
      case "finished":
        this.running.clear();
        this.tasks.total = this.restores.total = 0;
        break;
    }
  }

  /** Milliseconds, if the remaining tasks go at the pace of those so far. */
  timeLeft(now: number): number | undefined {
    const { done, total } = this.tasks;
    const elapsed = now - (this.firstTaskTime ?? now);
    if (done < LEAST_TASKS_FOR_ESTIMATE || elapsed < LEAST_MS_FOR_ESTIMATE || done >= total) return undefined;
    return (elapsed / done) * (total - done);
  }
}

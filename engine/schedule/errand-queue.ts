import TinyQueue from "tinyqueue";
import type { Job } from "./contracts.ts";
import type { TaskState } from "./task-state.ts";
import type { Workplace } from "./workplace.ts";

/** A job that is planned or running in one workplace. */
export interface Errand {
  readonly task: TaskState;
  /** It brings the task's result, and does not run the task. */
  readonly setscene: boolean;
  readonly effects: Job["effects"];
  readonly workplace: Workplace;
  priority: number;
  /** How many errands must succeed before it can start, and those that count it among theirs. */
  waitingFor: number;
  waiters: Errand[];
}

interface Entry {
  readonly errand: Errand;
  readonly priority: number;
}

/** The highest priority first. An errand whose priority has risen is pushed again, and still comes out once. */
export class ErrandQueue {
  private readonly errands = new Set<Errand>();
  private readonly entries = new TinyQueue<Entry>(
    [],
    (a, b) => b.priority - a.priority || a.errand.task.index - b.errand.task.index,
  );

  get size(): number {
    return this.errands.size;
  }

  has(errand: Errand): boolean {
    return this.errands.has(errand);
  }

  push(errand: Errand): void {
    this.errands.add(errand);
    this.entries.push({ errand, priority: errand.priority });
  }

  pop(): Errand | undefined {
    for (let entry = this.entries.pop(); entry; entry = this.entries.pop()) {
      if (this.errands.delete(entry.errand)) return entry.errand;
    }
    return undefined;
  }
}

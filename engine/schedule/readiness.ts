// Tasks settle from the bottom up. One that has to run is ready when all below it have settled.
import type { Settlement } from "./contracts.ts";
import { neededBeside } from "./needs.ts";
import type { TaskState } from "./task-state.ts";

export interface ReadinessListener {
  ready(task: TaskState): void;
  settled(task: TaskState, how: Settlement): void;
}

export interface ReadinessRules {
  readonly distributed?: boolean;
  readonly restoreOnly?: boolean;
}

/** Lasts from one choice of courses to the next. */
export class Readiness {
  /** Locally, a recipe's restores come before anything else in its work directory. */
  private readonly restoring = new Map<string, { left: Set<TaskState>; heldBack: TaskState[] }>();

  constructor(
    private readonly tasks: readonly TaskState[],
    private readonly rules: ReadinessRules,
    private readonly listener: ReadinessListener,
  ) {
    for (const task of tasks) {
      task.settled = false;
      task.waiters.length = 0;
      if (rules.distributed || task.course !== "restore") continue;
      const recipe = this.restoring.get(task.spec.recipeId) ?? { left: new Set(), heldBack: [] };
      this.restoring.set(task.spec.recipeId, recipe);
      recipe.left.add(task);
    }
  }

  start(): void {
    for (const task of this.tasks) {
      task.waitingFor = 0;
      for (const lower of this.below(task)) {
        if (lower.settled) continue;
        lower.waiters.push(task);
        task.waitingFor++;
      }
      const recipe = this.restoring.get(task.spec.recipeId);
      if (recipe) {
        recipe.heldBack.push(task);
        task.waitingFor++;
      }
      if (task.waitingFor === 0) this.advance([task]);
    }
  }

  jobSucceeded(task: TaskState): void {
    const free = task.waitingFor === 0 && !task.settled ? [task] : [];
    const recipe = this.restoring.get(task.spec.recipeId);
    if (recipe?.left.delete(task) && recipe.left.size === 0) release(recipe.heldBack, free);
    this.advance(free);
  }

  /** An agent takes only its inputs, but in a shared build directory a task may read whatever lies below it. */
  private below(task: TaskState): readonly TaskState[] {
    if (!this.rules.distributed || task.course === "run") return task.dependencies;
    return task.course === "unneeded" ? [] : neededBeside(task);
  }

  private advance(free: TaskState[]): void {
    for (const task of free) {
      if (task.failed || task.course === "awaited") continue;
      const how = this.settlementOf(task);
      if (how) {
        task.settled = true;
        this.listener.settled(task, how);
        release(task.waiters, free);
      } else if (!task.isRunning && !this.rules.restoreOnly) {
        this.listener.ready(task);
      }
    }
  }

  /** Undefined for a task that has to run first. */
  private settlementOf(task: TaskState): Settlement | undefined {
    if (task.isToRun) return !task.isRunning && stampHolds(task) ? "current" : undefined;
    if (task.ran) return task.spec.noexec ? "noexec" : "ran";
    if (task.restored) return "restored";
    if (task.spec.noexec && task.spec.hasSetscene) return "covered";
    if (task.held || task.current || task.settlement === "current") return "current";
    if (task.course !== "run") return "covered";
    if (stampHolds(task)) return "current";
    if (this.rules.restoreOnly) return undefined;
    task.ran = true;
    return "noexec";
  }
}

function release(waiters: readonly TaskState[], free: TaskState[]): void {
  for (const waiter of waiters) if (--waiter.waitingFor === 0) free.push(waiter);
}

/** A stamp must be no older than those of its recipe's earlier tasks. */
function stampHolds(task: TaskState): boolean {
  return task.stamped && !task.dependencies.some((lower) => lower.ran && lower.spec.recipeId === task.spec.recipeId);
}

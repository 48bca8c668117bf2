import type { PlannedTask } from "../drive/planner.ts";
import { dependenciesFirst } from "../plan/walk.ts";
import type { TaskIndex } from "../schedule/contracts.ts";

/** These tasks, and all that they depend on. */
export function closureOf(tasks: readonly PlannedTask[], tops: Iterable<TaskIndex>): Set<TaskIndex> {
  return new Set(dependenciesFirst(tops, { edges: (index) => tasks[index]?.dependencies ?? [] }));
}

/** The same tasks, as a plan that asks only for `targets`. */
export function focusOn(tasks: readonly PlannedTask[], targets: ReadonlySet<TaskIndex>): PlannedTask[] {
  const below = closureOf(tasks, targets);
  return tasks.map((task, index) => ({
    ...task,
    isTarget: targets.has(index) || undefined,
    neverCovered: (below.has(index) && task.neverCovered) || undefined,
  }));
}

import type { ScheduleEvent } from "./contracts.ts";
import type { Placement } from "./placement.ts";
import { type TaskState, taskAt } from "./task-state.ts";
import type { Workplace } from "./workplace.ts";

/** Takes what an earlier build has left in an agent's directory as there. */
export function resume(
  workplace: Workplace,
  { results, recipes }: Extract<ScheduleEvent, { type: "agent-resumed" }>,
  tasks: readonly TaskState[],
  placement: Placement,
): void {
  for (const task of results.map((index) => taskAt(tasks, index))) {
    workplace.hold(task);
    task.resumed = true;
  }
  const begun = new Set(recipes);
  for (const recipe of begun) placement.prefer(recipe, workplace);
  // What a task changes in a used work folder is not all that a reader in an empty one needs.
  for (const task of tasks) task.rooted ||= begun.has(task.spec.recipeId) && task.vehicle === "effects";
}

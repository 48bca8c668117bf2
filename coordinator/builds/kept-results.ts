// What a directory that an agent has kept is worth to a new plan.
import type { PlannedTask } from "../../engine/drive/planner.ts";
import type { TaskIndex } from "../../engine/schedule/contracts.ts";
import { findCompanions } from "../../engine/schedule/needs.ts";
import type { KeptResult } from "../../proto/generated/bakehouse/v1/agents.ts";

export interface Assessment {
  /** The results that still count. */
  readonly valid: ReadonlyMap<TaskIndex, KeptResult>;
  readonly stale: readonly TaskIndex[];
  /** Those whose work folders it has. */
  readonly recipes: ReadonlySet<string>;
}

/** No artifact stands for its result. */
export const isWork = ({ hasSetscene, hollow, noexec }: PlannedTask): boolean => !noexec && (!hasSetscene || !!hollow);

/**
 * A local build runs no task again that has its stamp. So a directory is of no use if such a task's inputs from other
 * recipes have changed, as those can that its hash leaves out: the task could be neither trusted nor run.
 */
export function assess(tasks: readonly PlannedTask[], results: readonly KeptResult[]): Assessment | undefined {
  const byId = new Map(results.map((result, order) => [result.taskId, { result, order }]));
  const companions = findCompanions(tasks);
  const [valid, stale, recipes] = [new Map<TaskIndex, KeptResult>(), [] as TaskIndex[], new Set<string>()];
  const byStamp = new Map<TaskIndex, ReturnType<typeof byId.get>>();
  for (const [index, { id, sharesStampWith = index }] of tasks.entries()) {
    if (byId.has(id)) byStamp.set(sharesStampWith, byId.get(id));
  }
  const foundFor = (index: TaskIndex) => byStamp.get(tasks[index]?.sharesStampWith ?? index);
  // By task, whether a reader would find all that it needs of it.
  const whole: boolean[] = [];
  for (const [index, task] of tasks.entries()) {
    const found = task.noexec ? undefined : foundFor(index);
    let counts = found?.result.unihash === task.unihash;
    if (found && counts && !found.result.restored && isWork(task)) {
      const own = task.dependencies.filter((lower) => tasks[lower]?.recipeId === task.recipeId);
      const hasRunSince = (lower: TaskIndex) =>
        !foundFor(lower)?.result.restored && (foundFor(lower)?.order ?? 0) > found.order;
      counts = own.every((lower) => whole[lower] && !hasRunSince(lower));
      if (counts && !task.dependencies.every((lower) => whole[lower])) return undefined;
    }
    if (found && !found.result.restored) recipes.add(task.recipeId);
    if (found && counts) valid.set(index, found.result);
    else if (found) stale.push(index);
    const beside = task.hasSetscene ? (companions[index] ?? []) : task.noexec ? task.dependencies : [];
    whole.push((counts || !!task.noexec) && beside.every((lower) => whole[lower]));
  }
  return { valid, stale, recipes };
}

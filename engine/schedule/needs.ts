// What must be in a build directory beside a restored result. Local builds and agents both go by this.
import type { ScheduledTask, TaskIndex } from "./contracts.ts";
import type { TaskState } from "./task-state.ts";

type Tasks = readonly TaskIndex[];

const NONE: Tasks = [];

/**
 * By setscene task: those that `BB_SETSCENE_DEPVALID` wants with it, and the nearest ones below it that are never
 * covered, however many covered tasks lie between.
 */
export function findCompanions(tasks: readonly ScheduledTask[]): Tasks[] {
  const keptBelow: Tasks[] = [];
  return tasks.map(({ dependencies, hasSetscene, restoredWith = NONE }) => {
    const parts = dependencies.map((lower) => (tasks[lower]?.neverCovered ? [lower] : (keptBelow[lower] ?? NONE)));
    const kept = union(parts);
    keptBelow.push(kept);
    return hasSetscene ? union([restoredWith, kept]) : NONE;
  });
}

function union(parts: readonly Tasks[]): Tasks {
  const filled = parts.filter((part) => part.length > 0);
  if (filled.length <= 1) return filled[0] ?? NONE;
  const all = new Set<TaskIndex>();
  for (const part of filled) for (const task of part) all.add(task);
  return [...all];
}

/**
 * A hard dependency comes with all that it needs itself. One that is later in the graph may depend on this task, so
 * nothing waits for more of it than its own restore.
 */
export function neededBeside(task: TaskState): readonly TaskState[] {
  if (task.current || task.hardDependencies.length === 0) return task.companions;
  return [...task.companions, ...task.hardDependencies.filter(({ index }) => index < task.index)];
}

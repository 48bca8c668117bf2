// Finds, from the graph alone, the tasks without an artifact whose results other recipes read.
import type { ScheduledTask, TaskIndex } from "./contracts.ts";
import { findCompanions } from "./needs.ts";

export interface Sharing {
  /** Other recipes read their results, and their effects can travel. */
  readonly shared: ReadonlySet<TaskIndex>;
  /**
   * Images, compiles that other recipes read, and all that leads up to them. These make keys and UUIDs, so an
   * artifact that was made from an earlier build's run of one is of no use beside a new run.
   */
  readonly unrepeatable: ReadonlySet<TaskIndex>;
}

const SEVERAL = Symbol("several recipes");

/** Layers without it are written for one build directory, and stay on one agent. */
export function hasSetscene(tasks: readonly ScheduledTask[]): boolean {
  return tasks.some((task) => task.hasSetscene && !task.noexec);
}

/** Its readers see all that it has read, and not only what is restored with it. */
const isOpen = (task: ScheduledTask) => !task.hasSetscene || (task.hollow === true && !task.noexec);

export function findSharing(tasks: readonly ScheduledTask[], companions = findCompanions(tasks)): Sharing {
  const [shared, unrepeatable] = [new Set<TaskIndex>(), new Set<TaskIndex>()];
  if (!hasSetscene(tasks)) return { shared, unrepeatable };
  const rooted = findRooted(tasks);
  const readers: (string | typeof SEVERAL | undefined)[] = Array.from({ length: tasks.length });
  const addReader = (lower: readonly TaskIndex[], reader: (typeof readers)[number]) => {
    if (reader === undefined) return;
    for (const index of lower) readers[index] = (readers[index] ?? reader) === reader ? reader : SEVERAL;
  };
  for (let index = tasks.length - 1; index >= 0; index--) {
    const task = tasks[index] as ScheduledTask;
    const reader = readers[index];
    if (!task.noexec) addReader(task.dependencies, task.recipeId);
    addReader(companions[index] ?? [], reader);
    if (!isOpen(task)) continue;
    if (!rooted.has(index)) addReader(task.dependencies, reader);
    const isRead = !task.noexec && reader !== undefined && reader !== task.recipeId;
    if (isRead && !rooted.has(index)) shared.add(index);
    if (task.hasSetscene || (isRead && task.task === "do_compile")) unrepeatable.add(index);
    if (!unrepeatable.has(index)) continue;
    for (const lower of task.dependencies) {
      const earlier = tasks[lower] as ScheduledTask;
      if (earlier.recipeId === task.recipeId && isOpen(earlier)) unrepeatable.add(lower);
    }
  }
  return { shared, unrepeatable };
}

/** Pseudo's database is tied to inodes, and a stamp that recipes share stands for one folder. */
function findRooted(tasks: readonly ScheduledTask[]): Set<TaskIndex> {
  const sharers = new Set(
    tasks.flatMap(({ sharesStampWith: first }, own) => (first === undefined ? [] : [first, own])),
  );
  const rooted = new Set<TaskIndex>();
  for (const [index, task] of tasks.entries()) {
    if (!isOpen(task)) continue;
    const isFixed = !task.noexec && (task.fakeroot || sharers.has(index));
    if (isFixed || task.dependencies.some((lower) => rooted.has(lower))) rooted.add(index);
  }
  return rooted;
}

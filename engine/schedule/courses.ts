// The setscene rules. Need flows down from the targets, and stops at each task whose result can be had without
// running it. Every restore is expected to succeed: when one fails, the courses are chosen again.
import { neededBeside } from "./needs.ts";
import type { Course, TaskState } from "./task-state.ts";

/** A result that the user asked for need only be made once. An input must also be within reach of an agent. */
const RESULT = 1;
const INPUT = 2;
type Need = typeof RESULT | typeof INPUT;

export function chooseCourses(tasks: readonly TaskState[], distributed: boolean): void {
  markRestorable(tasks, distributed);
  spreadNeed(tasks, distributed, new Set());
  const awaiting = new Set(tasks.filter((task) => task.isToRun && !task.isRunning && task.twin?.isToRun));
  if (awaiting.size > 0) spreadNeed(tasks, distributed, awaiting);
}

/** An artifact is of use only where its hard dependencies can be had without running anything. */
function markRestorable(tasks: readonly TaskState[], distributed: boolean): void {
  for (const task of tasks) task.restorable = false;
  let undecided = tasks.filter((task) => task.available);
  for (let count = -1; count !== undecided.length; ) {
    count = undecided.length;
    undecided = undecided.filter((task) => {
      task.restorable = hardDependenciesAreMet(task, distributed);
      return !task.restorable;
    });
  }
  // As in BitBake, a local build does not come back to such an artifact unless the task's hash changes.
  if (!distributed) for (const task of undecided) task.available = false;
}

export function hardDependenciesAreMet(task: TaskState, distributed: boolean): boolean {
  return task.hardDependencies.every((hard) => hard.restorable || hard.needsNoJob || (!distributed && hard.held));
}

function spreadNeed(tasks: readonly TaskState[], distributed: boolean, awaiting: ReadonlySet<TaskState>): void {
  const needs = new Uint8Array(tasks.length);
  const pending: TaskState[] = [];
  const raise = (lower: readonly TaskState[], need: Need) => {
    for (const task of lower) {
      if ((needs[task.index] ?? 0) >= need) continue;
      needs[task.index] = need;
      pending.push(task);
    }
  };
  for (const task of tasks) {
    task.course = "unneeded";
    task.isInput = false;
    // One build directory keeps more: whatever is in it must stay usable, and some tasks read all of it.
    if (task.spec.isTarget || (!distributed && task.current)) raise([task], RESULT);
  }
  for (const { twin } of awaiting) if (twin) raise([twin], RESULT);

  for (let task = pending.pop(); task; task = pending.pop()) {
    const need = needs[task.index] as Need;
    task.isInput = need === INPUT;
    task.course = courseOf(task, distributed, awaiting);
    if (task.course === "run") raise(task.dependencies, task.spec.noexec ? need : INPUT);
    else raise(neededBeside(task), need);
    if (!distributed && !task.current) raise(task.hardDependencies, RESULT);
  }
}

function courseOf(task: TaskState, distributed: boolean, awaiting: ReadonlySet<TaskState>): Course {
  if (task.spec.noexec && !task.spec.hasSetscene) return "run";
  if (distributed && !task.isInput && (task.ran || task.restored)) return "in-place";
  if (task.recorded) return "run";
  // A copy that is on its way may yet arrive, although another has failed.
  if (distributed && task.receivers.length > 0 && !task.held && !task.restorable) return "awaited";
  if (!task.spec.hasSetscene) return "run";
  if (task.current || task.held) return "in-place";
  if (task.isRunning || task.failed) return "run";
  if (task.restorable) return "restore";
  return task.promised || awaiting.has(task) ? "awaited" : "run";
}

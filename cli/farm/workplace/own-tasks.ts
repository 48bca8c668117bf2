// Which tasks of a farm build run on the client, because they read or change the build directory itself.

import { matcherOf } from "../../../agent/planner/task-patterns.ts";
import type { Configuration } from "../../../engine/config/configuration.ts";
import type { PlannedTask } from "../../../engine/drive/planner.ts";
import { dependenciesFirst } from "../../../engine/plan/walk.ts";
import type { TaskIndex } from "../../../engine/schedule/contracts.ts";
import { reportingTest } from "./reporting-tasks.ts";

export interface OwnTasks {
  /** Those that the client runs for their own sake. */
  readonly chosen: ReadonlySet<TaskIndex>;
  /** Those, and the tasks before them whose results no artifact brings. */
  readonly needed: ReadonlySet<TaskIndex>;
  /** The chosen ones that the farm does not run too, and the `noexec` tasks that wait for them. */
  readonly withheld: ReadonlySet<TaskIndex>;
}

/** Asked for alone, its result is the client's `DL_DIR`. */
const FETCH = "do_fetch";
/** The farm drops the recipe's artifacts when it has run one of these. */
const CLEANS_CACHE = /^do_clean(sstate|all)$/;

/**
 * A task that has neither a stamp nor an artifact, and that no other task waits for, can matter only by what it reads
 * or changes where it runs. So it runs where the user is, as do the `edited` ones and all after them.
 */
export function chooseOwnTasks(
  configuration: Configuration,
  tasks: readonly PlannedTask[],
  edited: ReadonlySet<string>,
): OwnTasks {
  const isNamedLocal = matcherOf(configuration.data, "BAKEHOUSE_LOCAL_TASKS");
  const isNamedRemote = matcherOf(configuration.data, "BAKEHOUSE_FARM_TASKS");
  const reports = reportingTest(configuration, tasks);
  const named = new Set<TaskIndex>();
  for (const [index, task] of tasks.entries()) {
    if (isNamedLocal(task) || edited.has(task.id) || task.dependencies.some((below) => named.has(below)))
      named.add(index);
  }

  const chosen = new Set<TaskIndex>();
  const readOnFarm = new Set<TaskIndex>();
  for (const [index, task] of [...tasks.entries()].reverse()) {
    const mayMove = !task.hasSetscene && !task.labels && !isNamedRemote(task);
    const mattersHere = reports(task) || ((task.nostamp || task.task === FETCH) && !readOnFarm.has(index));
    const isOwn = named.has(index) || (mayMove && mattersHere);
    if (isOwn && !task.noexec) chosen.add(index);
    if (!named.has(index) && CLEANS_CACHE.test(task.task)) readOnFarm.add(index);
    const runsOnFarm = readOnFarm.has(index) || (!isOwn && !task.noexec);
    if (runsOnFarm) for (const below of task.dependencies) readOnFarm.add(below);
  }

  const withheld = new Set<TaskIndex>();
  for (const [index, { noexec, dependencies }] of tasks.entries()) {
    const waits = noexec && dependencies.some((below) => withheld.has(below));
    if (waits || (chosen.has(index) && !readOnFarm.has(index))) withheld.add(index);
  }
  const edges = (index: TaskIndex) => tasks[index]?.dependencies.filter((below) => !tasks[below]?.hasSetscene) ?? [];
  return { chosen, needed: new Set(dependenciesFirst(chosen, { edges })), withheld };
}

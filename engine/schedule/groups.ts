// Placement moves groups of tasks: a recipe, or several that cannot be parted.
import { neededBeside } from "./needs.ts";
import { hasSetscene } from "./sharing.ts";
import type { TaskState } from "./task-state.ts";
import type { Workplace } from "./workplace.ts";

/** Lasts from one choice of courses to the next. */
export class Group {
  readonly tasks: TaskState[] = [];
  /** Its running tasks, and the results that it reads and that cannot leave the agents which hold them. */
  readonly anchors: TaskState[] = [];
  /** What its agent must offer. */
  readonly labels = new Set<string>();
  home: Workplace | undefined;
  /** Its jobs that could start, while it has no home. */
  waiting: TaskState[] = [];
  priority = 0;
  /** The first task of some weight. The group gets no home until this one's inputs from other groups are made. */
  main: TaskState | undefined;
  inputsToCome = 0;
  heaviest: TaskState | undefined;

  /** `restores`: it only restores artifacts that the build was asked for. */
  constructor(readonly restores = false) {}
}

/** Returns each task's group, by index. */
export function formGroups(tasks: readonly TaskState[], distributed: boolean): Group[] {
  const bonds = distributed && hasSetscene(tasks.map(({ spec }) => spec)) ? bindReaders(tasks) : undefined;
  const groups = new Map<number, Group>();
  const groupAt = (node: number | undefined) => {
    const leader = bonds?.leaderOf(node ?? 0) ?? 0;
    const group = groups.get(leader) ?? new Group();
    groups.set(leader, group);
    return group;
  };
  return tasks.map((task) => {
    const group = groupAt(bonds?.recipeOf(task));
    group.tasks.push(task);
    if (!distributed) return group;
    if (task.isToRun) for (const label of task.spec.labels ?? []) group.labels.add(label);
    if (task.isRunning) group.anchors.push(task);
    else if (task.isInput && isStuck(task)) groupAt(bonds?.resultOf(task)).anchors.push(task);
    return group;
  });
}

const isStuck = (task: TaskState) => task.held && !task.canTravel && !task.spec.noexec;

/** Sets of recipes and results that must be on one agent. */
class Bonds {
  private readonly parents: Int32Array;
  private readonly recipes = new Map<string, number>();

  constructor(private readonly count: number) {
    this.parents = Int32Array.from({ length: 2 * count }, (_, node) => node);
  }

  recipeOf({ spec, index }: TaskState): number {
    if (!this.recipes.has(spec.recipeId)) this.recipes.set(spec.recipeId, index);
    return this.recipes.get(spec.recipeId) as number;
  }

  resultOf({ index }: TaskState): number {
    return this.count + index;
  }

  leaderOf(node: number): number {
    let leader = node;
    while (this.parents[leader] !== leader) leader = this.parents[leader] as number;
    this.parents[node] = leader;
    return leader;
  }

  join(one: number, other: number): void {
    this.parents[this.leaderOf(other)] = this.leaderOf(one);
  }
}

const NONE: readonly number[] = [];

/** Binds each recipe to whatever it will read that is not going to travel. */
function bindReaders(tasks: readonly TaskState[]): Bonds {
  const bonds = new Bonds(tasks.length);
  // By task, what an agent must already have if it is to get the task's result.
  const roots: (readonly number[])[] = [];
  const rootsOf = (lower: readonly TaskState[]) => {
    const found = lower.filter(({ index }) => roots[index]?.length);
    return found.length === 0 ? NONE : [...new Set(found.flatMap(({ index }) => roots[index] ?? NONE))];
  };
  for (const task of tasks) {
    const { spec, isToRun } = task;
    const inputs = task.course === "run" ? rootsOf(task.dependencies) : NONE;
    const beside = spec.hasSetscene && task.course !== "unneeded" ? rootsOf(neededBeside(task)) : NONE;
    if (isToRun) {
      const recipe = bonds.recipeOf(task);
      for (const root of inputs) bonds.join(recipe, root);
      for (const other of task.stampSharers ?? []) if (other.isToRun) bonds.join(recipe, bonds.recipeOf(other));
      const own = task.vehicle === "artifact" ? NONE : task.vehicle === "effects" ? inputs : [recipe];
      roots.push([...own, ...beside]);
    } else {
      roots.push([...(isStuck(task) ? [bonds.resultOf(task)] : inputs), ...beside]);
    }
  }
  return bonds;
}

/** A task that is known to take this long is worth starting early, although that fixes where its recipe is built. */
const WORTH_A_HEAD_START = 10_000;

/** Chooses the group's main task, and returns the tasks of other groups that must settle before that can start. */
export function findMainInputs(group: Group, groupOf: (task: TaskState) => Group): Set<TaskState> {
  const toRun = group.tasks.filter((task) => task.isToRun);
  group.heaviest = toRun.reduce((most, task) => (task.duration > (most?.duration ?? 0) ? task : most), toRun[0]);
  const heaviest = group.heaviest?.duration ?? 0;
  let hasInputs = false;
  group.main = group.tasks.find((task) => {
    if (task.course !== "run" || task.held || task.recorded) return false;
    hasInputs ||= task.dependencies.some((lower) => groupOf(lower) !== group);
    if (task.durationIsRecorded && task.duration >= WORTH_A_HEAD_START) return true;
    return hasInputs && task.isToRun && task.duration >= heaviest / 4;
  });
  const inputs = new Set<TaskState>();
  const leadUp = new Set(group.main ? [group.main] : []);
  for (const task of leadUp) {
    for (const lower of task.dependencies) {
      if (groupOf(lower) !== group) inputs.add(lower);
      else if (lower.course === "run") leadUp.add(lower);
    }
  }
  return inputs;
}

import type { DataStore } from "../datastore/datastore.ts";
import { nameIn } from "../datastore/renamed-variables.ts";
import type { PlannedTask } from "../drive/planner.ts";
import { UserError } from "../errors.ts";
import type { GraphTask, TaskGraph, TaskHashes } from "../plan/task-graph.ts";
import type { TaskIndex } from "../schedule/contracts.ts";
import { taskLabels } from "./task-labels.ts";

type Numbers = ReadonlyMap<GraphTask, TaskIndex>;

const queueHooks = "bakehouse.queue_hooks";

/** The graph in the scheduler's terms. `stampOf` names each task's stamp file. */
export function planTasks(
  d: DataStore,
  graph: TaskGraph,
  hashes: TaskHashes,
  stampOf: (task: TaskIndex) => string | undefined,
): PlannedTask[] {
  const tasks = [...graph.tasks.values()];
  const numbers: Numbers = new Map(tasks.map((task, number) => [task, number]));
  const dependencies = tasks.map((task) => task.dependencies.map((below) => numbers.get(below) as TaskIndex));
  const needed = new Set(dependencies.flat());
  const targets = new Set(graph.targetTasks);
  const { companions, indispensable } = setsceneRules(d, tasks, dependencies);
  const forbidden = forbiddenTasks(d, graph, tasks);
  const labelsOf = taskLabels(d);
  const [sameArtifact, sameStamp] = [firstWithKey(), firstWithKey()];
  return tasks.map((task, number) => {
    const { id, recipe, name, hasSetscene, noexec, nostamp } = task;
    const { hash, unihash } = hashes.of(id);
    return {
      id,
      recipeId: recipe.id,
      recipe: recipe.pn,
      pf: fullName(task),
      task: name,
      hash,
      unihash,
      dependencies: dependencies[number] as TaskIndex[],
      isTarget: targets.has(id) || !needed.has(number) || undefined,
      hasSetscene: hasSetscene || undefined,
      noexec: noexec || undefined,
      nostamp: nostamp || undefined,
      fakeroot: task.flags.fakeroot !== undefined || undefined,
      hollow: (hasSetscene && recipe.tasks.find((each) => each.name === `${name}_setscene`)?.hollow) || undefined,
      hardDependencies: hasSetscene ? hardDependencies(task, graph, numbers) : undefined,
      restoredWith: companions.get(number),
      neverCovered: indispensable.has(number) || undefined,
      twin: sameArtifact(hasSetscene ? `${recipe.pn}:${name}:${unihash}` : undefined, number),
      sharesStampWith: sameStamp(nostamp ? undefined : stampOf(number), number),
      forbidden: forbidden.has(number) || undefined,
      labels: labelsOf(recipe.pn, name),
    };
  });
}

/** What OpenEmbedded makes `PF` of. */
function fullName({ recipe: { pn, pe, pv, pr } }: GraphTask): string {
  const epoch = Number(pe) > 0 ? `${pe}_` : "";
  return [pn, pv && epoch + pv, pr].filter(Boolean).join("-");
}

/** Answers with the task that was first given the key, unless that is this one. */
function firstWithKey(): (key: string | undefined, task: TaskIndex) => TaskIndex | undefined {
  const first = new Map<string, TaskIndex>();
  return (key, task) => {
    if (key === undefined) return undefined;
    const earlier = first.get(key);
    if (earlier === undefined) first.set(key, task);
    return earlier;
  };
}

function hardDependencies(task: GraphTask, graph: TaskGraph, numbers: Numbers): TaskIndex[] {
  return task.setsceneDependencies.flatMap((id) => {
    const other = graph.tasks.get(id);
    if (!other) throw new UserError(`Task ${task.id}_setscene depends upon ${id}, which is not part of this build`);
    return other.hasSetscene && other !== task ? (numbers.get(other) ?? []) : [];
  });
}

interface SetsceneRules {
  /** For each setscene task, those of the nearest ones below that it cannot do without. */
  readonly companions: ReadonlyMap<TaskIndex, TaskIndex[]>;
  /** Needed even where nothing above them is. */
  readonly indispensable: ReadonlySet<TaskIndex>;
}

/** What `BB_SETSCENE_DEPVALID` says. Without it, every setscene task is needed. */
function setsceneRules(d: DataStore, tasks: readonly GraphTask[], dependencies: readonly TaskIndex[][]): SetsceneRules {
  const nearest: TaskIndex[][] = [];
  const pairs: [TaskIndex, TaskIndex[]][] = [];
  if (!tasks.some(({ hasSetscene }) => hasSetscene)) return { companions: new Map(), indispensable: new Set() };
  for (const [number, direct] of dependencies.entries()) {
    const found = new Set<TaskIndex>();
    for (const below of direct) {
      if (tasks[below]?.hasSetscene) found.add(below);
      else for (const further of nearest[below] ?? []) found.add(further);
    }
    nearest.push([...found]);
    if (tasks[number]?.hasSetscene) pairs.push([number, [...found]]);
  }
  if (!d.get("BB_SETSCENE_DEPVALID")) {
    return { companions: new Map(pairs), indispensable: new Set(pairs.map(([task]) => task)) };
  }
  const names = tasks.map(({ id, recipe, hasSetscene }) => (hasSetscene ? [id, recipe.pn] : null));
  const answer = d.session.python.call(`${queueHooks}:needed_when_restored`, d, JSON.stringify({ names, pairs }));
  const [companions, indispensable] = JSON.parse(answer as string);
  return { companions: new Map(companions), indispensable: new Set(indispensable) };
}

function forbiddenTasks(d: DataStore, graph: TaskGraph, tasks: readonly GraphTask[]): Set<TaskIndex> {
  if (d.get("BB_SETSCENE_ENFORCE") !== "1") return new Set();
  const patterns = d
    .words(nameIn(d.session.dialect, "BB_SETSCENE_ENFORCE_IGNORE_TASKS"))
    .flatMap((pattern) =>
      pattern.startsWith("%:") ? graph.targets.map(({ name }) => name + pattern.slice(1)) : pattern,
    );
  const labels = tasks.map(({ recipe, name }) => `${recipe.pn}:${name}`);
  const unmatched = d.session.python.call(`${queueHooks}:unmatched`, labels, patterns) as TaskIndex[];
  return new Set(unmatched.filter((number) => !tasks[number]?.noexec));
}

import type { Configuration } from "../config/configuration.ts";
import type { TaskId } from "../contracts.ts";
import type { ArgumentsOf, FunctionIn } from "../python/calls.ts";
import type { RecipeId } from "../recipe/recipe-info.ts";
import type { SignatureInputs } from "../signature/signature-inputs.ts";
import { groupBy } from "./grouping.ts";
import { recipeTableOperations } from "./recipe-tables.ts";
import { taskDependencyData } from "./task-dependency-data.ts";
import type {
  GraphTask,
  HashingOptions,
  OtherInputs,
  TaskDependencyData,
  TaskGraph,
  TaskHash,
  TaskHashes,
} from "./task-graph.ts";
import { dependenciesFirst } from "./walk.ts";

interface Entry {
  readonly task: GraphTask;
  readonly number: number;
  /** The length of the longest path down from it. The tasks of one depth go to a hash server in one batch. */
  readonly depth: number;
  readonly dependents: Entry[];
  current: TaskHash;
  counted: readonly TaskId[] | null;
}

/** How a task's hash stands to BitBake's. It `follows` if a dependency differs, and is `absent` if BitBake has none. */
export type Verdict = "equal" | "different" | "follows" | "absent" | "locked";

const planning = "bakehouse.signatures.planning";
type Planning = FunctionIn<typeof planning>;
type PlanningArguments<Name extends Planning> = ArgumentsOf<`${typeof planning}:${Name}`>;
type AfterFirst<List> = List extends readonly [unknown, ...infer Rest] ? Rest : never;

/** Hashes a graph with the configuration's signature generator, which forgets any earlier graph. */
export function hashTasks(
  configuration: Configuration,
  graph: TaskGraph,
  options: HashingOptions = {},
): GeneratorHashes {
  return new GeneratorHashes(configuration, graph, options);
}

/** Layers override the generator's hooks, so the hashing itself runs in Python. */
export class GeneratorHashes implements TaskHashes {
  private readonly entries = new Map<TaskId, Entry>();
  private readonly hashing: unknown;
  /** The one `taskSignature` of all a recipe's tasks that need no other recipe. */
  private readonly inwardSignatures = new Map<RecipeId, string>();

  constructor(
    private readonly configuration: Configuration,
    private readonly graph: TaskGraph,
    { persistent = true, offline = false, againstBitbake = false, taints = {} }: HashingOptions,
  ) {
    const tasks = [...graph.tasks.values()];
    const dependencies = tasks.map((task, number) => {
      const below = task.dependencies.map(({ id }) => this.entry(id));
      const depth = below.reduce((deepest, next) => Math.max(deepest, next.depth + 1), 0);
      const entry = { task, number, depth, dependents: [], current: { hash: "", unihash: "" }, counted: null };
      this.entries.set(task.id, entry);
      for (const { dependents } of below) dependents.push(entry);
      return below.map((next) => next.number);
    });
    const { operations } = configuration.session.mainLink;
    Object.assign(operations, recipeTableOperations(configuration, graph.available, graph.recipes.values()));
    const description = {
      ids: tasks.map(({ id }) => id),
      baseHashes: tasks.map(({ baseHash }) => baseHash),
      fileChecksums: tasks.map(({ fileChecksums }) => fileChecksums),
      dependencies,
      taints,
      setscene: tasks.flatMap(({ hasSetscene }, number) => (hasSetscene ? [number] : [])),
      virtualProviders: Object.fromEntries([...graph.providers].map(([mc, chosen]) => [mc, virtualOnly(chosen)])),
    };
    this.hashing = this.python("begin", configuration.data, description, persistent, offline);
    if (againstBitbake) this.ask("compare_with_bitbake");

    const levels = byDepth(this.entries.values()).map((level) => level.map(({ number }) => number));
    const invalidated = graph.invalidated.map(({ recipe, task }) => [recipe.id, task]);
    const results = this.ask("hash_all", levels, invalidated) as [string, string, number[] | true | null][];
    for (const entry of this.entries.values()) {
      const [hash = "", unihash = "", counted = null] = results[entry.number] ?? [];
      entry.current = { hash, unihash };
      entry.counted =
        counted === true
          ? entry.task.dependencies.map(({ id }) => id)
          : (counted?.map((number) => description.ids[number] as TaskId) ?? null);
    }
  }

  of(id: TaskId): TaskHash {
    return this.entry(id).current;
  }

  hashedDependencies(id: TaskId): readonly TaskId[] | null {
    return this.entry(id).counted;
  }

  stampFiles(ids: readonly TaskId[]): ([string, string] | null)[] {
    return this.ask("stamp_files", ids) as ([string, string] | null)[];
  }

  writeStamps(ids: readonly TaskId[]): void {
    this.python("write_stamps", ids);
  }

  rehash(reported: ReadonlyMap<TaskId, string>, isRestored: (id: TaskId) => boolean): TaskId[] {
    const news = [...reported].filter(([id, unihash]) => this.of(id).unihash !== unihash);
    this.inwardSignatures.clear();
    this.ask("set_unihashes", Object.fromEntries(news));
    const dependents = news.flatMap(([id, unihash]) => {
      const entry = this.entry(id);
      entry.current = { ...entry.current, unihash };
      return entry.dependents;
    });
    const changed: TaskId[] = [];
    for (const level of byDepth(dependenciesFirst(dependents, { edges: (entry) => entry.dependents }))) {
      const restored = level.filter(({ task }) => isRestored(task.id));
      const kept = Object.fromEntries(restored.map(({ task, current }) => [task.id, current.unihash]));
      const results = this.ask(
        "hash_again",
        level.map(({ number }) => number),
        kept,
      ) as [string, string][];
      for (const [at, entry] of level.entries()) {
        const [hash = "", unihash = ""] = results[at] ?? [];
        if (entry.task.id in kept) continue;
        if (unihash !== entry.current.unihash) changed.push(entry.task.id);
        entry.current = { hash, unihash };
      }
    }
    return changed;
  }

  adopt(unihashes: ReadonlyMap<TaskId, string>): void {
    this.inwardSignatures.clear();
    for (const level of byDepth(this.entries.values())) {
      const given = level.map(({ number, task }) => [number, unihashes.get(task.id) ?? null]);
      const results = this.ask("adopt_unihashes", given) as [string, string][];
      for (const [at, entry] of level.entries()) {
        const [hash = "", unihash = ""] = results[at] ?? [];
        entry.current = { hash, unihash };
      }
    }
    this.save();
  }

  taskSignature(id: TaskId): string {
    const { task } = this.entry(id);
    // A task that gathers other recipes' output, as an SDK's does, may write down all of their hashes.
    const gathers = task.flags.recrdeptask !== undefined;
    const needed = gathers
      ? dependenciesFirst([task], { edges: (each) => each.dependencies })
      : [task, ...task.dependencies];
    const isInward = needed.every(({ recipe }) => recipe === task.recipe);
    const known = isInward ? this.inwardSignatures.get(task.recipe.id) : undefined;
    if (known) return known;
    const own = task.recipe.tasks
      .map(({ name }) => `${task.recipe.id}:${name}`)
      .filter((other) => this.entries.has(other));
    const ids = [...own, ...needed.map((each) => each.id)];
    const signature = this.configuration.session.mainLink.call("bakehouse.task_signature:describe_task", ids) as string;
    if (isInward) this.inwardSignatures.set(task.recipe.id, signature);
    return signature;
  }

  taskDependencyData(id: TaskId, setscene: boolean): TaskDependencyData {
    return taskDependencyData(this.graph, this, this.entry(id).task, setscene);
  }

  save(): void {
    this.ask("save");
  }

  otherInputs(): OtherInputs {
    return this.ask("task_inputs") as OtherInputs;
  }

  /** Writes the `sigdata` files of these tasks beside their stamps. */
  writeSignatures(recipe: RecipeId, tasks: readonly string[], inputs: SignatureInputs): void {
    this.ask("write_signatures", recipe, tasks, inputs);
  }

  /** After hashing `againstBitbake`. */
  verdicts(): Record<TaskId, Verdict> {
    return this.ask("verdicts") as Record<TaskId, Verdict>;
  }

  /** The tasks that BitBake's last runs have signed and the graph lacks, each as the start of its stamp's path. */
  onlyBitbakes(stampFolders: readonly string[]): string[] {
    return this.ask("only_bitbakes", stampFolders) as string[];
  }

  differenceFromBitbake({ id }: GraphTask, inputs: SignatureInputs): { file: string; differences: string[] } {
    return this.ask("difference_from_bitbake", id, inputs) as { file: string; differences: string[] };
  }

  /** Hands the arguments of `-S` to the generator. */
  finishDump(options: readonly string[]): void {
    this.ask("finish_dump", options, this.configuration.invocation.cwd);
  }

  private entry(id: TaskId): Entry {
    const entry = this.entries.get(id);
    if (!entry) throw new Error(`${id} is not in the task graph`);
    return entry;
  }

  private python<Name extends Planning>(name: Name, ...args: PlanningArguments<Name>): unknown {
    return this.configuration.session.mainLink.call(`${planning}:${name}` as const, ...args);
  }

  /** For the functions that take `hashing` first. */
  private ask<Name extends Planning>(name: Name, ...args: AfterFirst<PlanningArguments<Name>>): unknown {
    return this.python(name, ...([this.hashing, ...args] as unknown as PlanningArguments<Name>));
  }
}

function byDepth(entries: Iterable<Entry>): Entry[][] {
  return [...groupBy(entries, ({ depth }) => depth)].sort(([a], [b]) => a - b).map(([, level]) => level);
}

function virtualOnly(chosen: ReadonlyMap<string, { id: RecipeId }>): Record<string, RecipeId> {
  return Object.fromEntries(
    [...chosen].filter(([name]) => name.startsWith("virtual/")).map(([name, { id }]) => [name, id]),
  );
}

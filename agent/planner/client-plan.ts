// What a farm's client has planned, for the farm's planner to check and to follow.

import { createHash } from "node:crypto";
import type { Configuration } from "../../engine/config/configuration.ts";
import type { TaskId } from "../../engine/contracts.ts";
import { groupBy } from "../../engine/plan/grouping.ts";
import type { GraphTask, TaskGraph, TaskHashes } from "../../engine/plan/task-graph.ts";
import type { RecipeCatalog } from "../../engine/recipe/catalog.ts";
import { describeTasks } from "../../engine/why/record-signatures.ts";
import type { ClientDirectory } from "../../proto/generated/bakehouse/v1/builds.ts";
import { outsideValues } from "./outside-values.ts";
import { keepsFilesTest } from "./task-patterns.ts";

/** What a parse has given, on the client or on the farm. */
export interface Parsed {
  readonly catalog: RecipeCatalog;
  readonly graph: TaskGraph;
  readonly hashes: TaskHashes;
}

export interface ClientPlan {
  /** By recipe: a digest of all that its tasks' hashes are made from, apart from taints and other tasks' hashes. */
  readonly recipes: Readonly<Record<string, string>>;
  /** From `outsideValues`. */
  readonly outsideValues: Readonly<Record<string, string>>;
  /** What forced runs have left in the client's build directory. */
  readonly taints: Readonly<Record<TaskId, string>>;
  /** The taints of `nostamp` tasks follow from it. */
  readonly taintSeed: string;
  /** It repeats a build whose results its client has restored. */
  readonly repeats?: boolean;
  /** Absent for a client that takes plain files. */
  readonly workplace?: {
    /** The tasks that the farm is to do, by their places among the sorted ids. */
    readonly targets: readonly number[];
    /** Where tasks leave the artifacts that are for the client alone. */
    readonly handoverFolder: string;
    readonly partial: boolean;
    readonly directory?: ClientDirectory;
  };
}

/** Beyond this many the request would grow too large, and all share one digest. */
const MOST_RECIPES = 5_000;

const sha256 = (text: string) => createHash("sha256").update(text).digest("hex");

function recipeDigests({ data }: Configuration, { graph, hashes }: Parsed): Map<string, string> {
  const all = [...graph.tasks.values()];
  const keepsFiles = keepsFilesTest(data);
  const tasks = describeTasks(graph, hashes).map(({ recipe, baseHash, dependencies, files }, at) => {
    const task = all[at] as GraphTask;
    const checksums = (keepsFiles(task) ? [] : files).map(([name, checksum]) => `${name} ${checksum}`).sort();
    return { recipe, inputs: JSON.stringify([task.id, baseHash, dependencies, checksums]) };
  });
  const digestOf = (own: typeof tasks) => sha256(String(own.map(({ inputs }) => inputs).sort())).slice(0, 16);
  const recipes = groupBy(tasks, ({ recipe }) => recipe);
  if (recipes.size > MOST_RECIPES) return new Map([["some recipe", digestOf(tasks)]]);
  return new Map([...recipes].map(([recipe, own]) => [recipe, digestOf(own)]));
}

export async function describePlan(
  configuration: Configuration,
  parsed: Parsed,
  taintSeed: string,
): Promise<ClientPlan> {
  const { catalog, graph, hashes } = parsed;
  const forced = Object.entries(hashes.otherInputs().taints).filter(([, taint]) => !taint.startsWith("nostamp:"));
  return {
    recipes: Object.fromEntries(recipeDigests(configuration, parsed)),
    outsideValues: await outsideValues(configuration, catalog, graph),
    taints: Object.fromEntries(forced),
    taintSeed,
  };
}

/** The recipes whose tasks would get other hashes here than on the client, or that only one side has. */
export function differingRecipes(configuration: Configuration, parsed: Parsed, client: ClientPlan): string[] {
  const [here, there] = [recipeDigests(configuration, parsed), new Map(Object.entries(client.recipes))];
  return [...new Set([...here.keys(), ...there.keys()])].filter((name) => here.get(name) !== there.get(name)).sort();
}

/** The same on the client and on the farm, and new in each build. */
export function nostampTaints(graph: TaskGraph, seed: string): Record<TaskId, string> {
  const always = [...graph.tasks.values()].filter(({ nostamp }) => nostamp);
  return Object.fromEntries(always.map(({ id }) => [id, `nostamp:${sha256(seed + id).slice(0, 32)}`]));
}

/** Where agents leave a note of each package revision that they give out. */
export const revisionNotesFolder = (handoverFolder: string): string => `${handoverFolder}/revisions`;

export const sortedIds = (graph: TaskGraph): TaskId[] => [...graph.tasks.keys()].sort();

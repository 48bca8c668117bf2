import type { Configuration } from "../config/configuration.ts";
import type { DataStore } from "../datastore/datastore.ts";
import { UserError } from "../errors.ts";
import { recipeLabel } from "../plan/dot-files.ts";
import { resolveTaskGraph } from "../plan/resolve-task-graph.ts";
import type { TaskGraph } from "../plan/task-graph.ts";
import { hashTasks } from "../plan/task-hashes.ts";
import type { RecipeCatalog } from "../recipe/catalog.ts";
import { inspectedData } from "../recipe/environment-dump.ts";
import { type CauseReport, type OriginFinder, reportCause } from "./cause-report.ts";
import { CauseWriter, count } from "./describe-causes.ts";
import { findOrigin } from "./origins.ts";
import { describeRecipes, describeTasks } from "./record-signatures.ts";
import { findRootCauses, type RootCause } from "./root-causes.ts";
import { type RecordedTask, type SignatureRecord, taskLabel } from "./signature-record.ts";

export interface EarlierBuild {
  /** As in "build 12ab, 5 minutes ago". */
  readonly title: string;
  readonly record: SignatureRecord;
}

export interface Question {
  /** `[mc:MC:]NAME[:TASK]` */
  readonly target: string;
  /** Nearest first. Only as many are read as it takes to find one that had the target and differs. */
  readonly builds: AsyncIterable<EarlierBuild> | Iterable<EarlierBuild>;
  readonly all: boolean;
}

export interface Explanation {
  readonly target: string;
  /** How many tasks the target needs. */
  readonly tasks: number;
  /** The nearest build with the same inputs as now, if one is nearer than `against`. */
  readonly unchangedSince: string | null;
  /** The build that the causes are differences from. */
  readonly against: string | null;
  readonly causes: readonly CauseReport[];
  /** The same for a reader. */
  readonly lines: readonly string[];
}

/** The answer of `bakehouse why`. The configuration must record history. */
export async function explainRebuild(
  configuration: Configuration,
  catalog: RecipeCatalog,
  question: Question,
): Promise<Explanation> {
  if (!configuration.session.ignoredVariables) {
    throw new UserError(
      'These layers give their tasks no signatures to compare; BB_SIGNATURE_HANDLER = "basichash" does.',
    );
  }
  const target = question.target.replace(/^((?:mc:[^:]*:)?(?!mc:)[^:]+):(?!do_)([^:]+)$/, "$1:do_$2");
  const graph = await resolveTaskGraph(configuration, catalog, { targets: [target] });
  const tasks = describeTasks(graph, hashTasks(configuration, graph, { offline: true }));
  const wanted = new Set(graph.targets.map(({ recipe }) => recipeLabel(recipe)));
  const origins = originFinder(configuration, graph);
  let same: { title: string; causes: RootCause[]; unreached: string[] } | undefined;
  const answer = (against: string | null, found: RootCause[], heading: string[]): Explanation => {
    const causes = found.map((cause) => reportCause(cause, origins));
    const lines = [...heading, ...new CauseWriter(question.all).describe(causes)];
    return { target, tasks: tasks.length, unchangedSince: same?.title ?? null, against, causes, lines };
  };

  let unrelated: string | undefined;
  for await (const { title, record } of question.builds) {
    if (!record.tasks.some(({ recipe }) => wanted.has(recipe))) {
      unrelated ??= title;
      continue;
    }
    const causes = await compare(catalog, graph, tasks, record);
    // After `-c compile`, the later tasks were not asked for. That is no change.
    const isNew = ({ cause }: RootCause) => cause.kind === "new";
    if (causes.every((each) => each.cause.kind === "nostamp" || isNew(each))) {
      const unreached = causes.filter(isNew).flatMap((each) => each.tasks.map(taskLabel));
      same ??= { title, causes: causes.filter((each) => !isNew(each)), unreached };
      continue;
    }
    const affected = new Set(causes.flatMap((cause) => cause.affected)).size;
    const extent = `${affected.toLocaleString("en-US")} of the ${count(tasks.length, "task")} of ${target}`;
    const summary = `Against ${title}, ${count(causes.length, "cause")} ${causes.length === 1 ? "changes" : "change"} ${extent}.`;
    return answer(title, causes, [
      ...(same ? [`Nothing has changed since ${same.title}. This is why that one differed from the one before.`] : []),
      summary,
    ]);
  }
  if (same) {
    const extent = same.unreached.length > 0 ? [`That build did not go as far as ${same.unreached.join(", ")}.`] : [];
    return answer(null, same.causes, [`Nothing has changed for ${target} since ${same.title}.`, ...extent]);
  }
  throw new UserError(
    unrelated
      ? `No earlier build had ${target} in it; the nearest is ${unrelated}.`
      : "There is no earlier build to compare with.",
  );
}

async function compare(
  catalog: RecipeCatalog,
  graph: TaskGraph,
  tasks: RecordedTask[],
  before: SignatureRecord,
): Promise<RootCause[]> {
  const earlier = new Map(before.tasks.map((task) => [taskLabel(task), task.baseHash]));
  const changed = [...graph.tasks.values()].filter(
    ({ recipe, name, baseHash }) => (earlier.get(`${recipeLabel(recipe)}:${name}`) ?? baseHash) !== baseHash,
  );
  return findRootCauses(before, { tasks, recipes: await describeRecipes(catalog, changed) });
}

function originFinder(configuration: Configuration, graph: TaskGraph): OriginFinder {
  const ids = new Map([...graph.recipes.values()].map((recipe) => [recipeLabel(recipe), recipe.id]));
  const parsed = new Map<string, DataStore>();
  return (recipe, name, pieces, orLast) => {
    const d = parsed.get(recipe) ?? inspectedData(configuration, { recipe: ids.get(recipe) as string });
    parsed.set(recipe, d);
    return findOrigin(d, name, pieces, orLast);
  };
}

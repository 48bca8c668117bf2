import type { ArtifactKey as FullKey } from "../cache/artifact-index.ts";
import { inParallel } from "../cache/in-parallel.ts";
import { Records } from "../state/records.ts";
import type { KeyValues } from "../state/state.ts";

// Together these keep a record within the state's limit. A leader that cannot store one resigns.
const MOST_ARTIFACTS = 200;
const MOST_COSTS = 200;
const LONGEST_NAME = 200;

type ArtifactKey = Omit<FullKey, "recipe">;

export interface TaskCost {
  readonly milliseconds: number;
  readonly memoryBytes: number;
}

interface RecipePast {
  /** By task, from its last run. The latest first. */
  readonly costs: Readonly<Record<string, TaskCost>>;
  /** The latest first. `cleansstate` has no other way to find them. */
  readonly artifacts: readonly ArtifactKey[];
}

const NO_PAST: RecipePast = { costs: {}, artifacts: [] };

function latestCosts(news: RecipePast["costs"], past: RecipePast["costs"]): RecipePast["costs"] {
  const older = Object.entries(past).filter(([task]) => !Object.hasOwn(news, task));
  return Object.fromEntries([...Object.entries(news), ...older].slice(0, MOST_COSTS));
}

/** What one team's earlier builds have shown about each recipe, and what this build adds to that. */
export class RecipeHistory {
  private readonly records: Records<RecipePast>;
  private readonly known = new Map<string, RecipePast>();
  private readonly learnt = new Map<string, { costs: Record<string, TaskCost>; artifacts: ArtifactKey[] }>();

  constructor(
    values: KeyValues,
    private readonly team: string,
  ) {
    this.records = new Records(values, "recipe", 1, "ignore");
  }

  async load(recipes: Iterable<string>): Promise<void> {
    await inParallel([...new Set(recipes)], async (recipe) => {
      this.known.set(recipe, (await this.records.get(this.keyOf(recipe)))?.value ?? NO_PAST);
    });
  }

  cost(recipe: string, task: string): TaskCost | undefined {
    return this.known.get(recipe)?.costs[task];
  }

  artifacts(recipe: string): readonly ArtifactKey[] {
    return [...(this.learnt.get(recipe)?.artifacts ?? []), ...(this.known.get(recipe)?.artifacts ?? [])];
  }

  addCost(recipe: string, task: string, cost: TaskCost): void {
    if (task.length <= LONGEST_NAME) this.newsOf(recipe).costs[task] = cost;
  }

  addArtifact(recipe: string, { unihash, task }: ArtifactKey): void {
    if (task.length > LONGEST_NAME || unihash.length > LONGEST_NAME) return;
    const isKnown = this.artifacts(recipe).some((other) => other.unihash === unihash);
    if (!isKnown) this.newsOf(recipe).artifacts.push({ unihash, task });
  }

  async save(): Promise<void> {
    await inParallel([...this.learnt], ([recipe, news]) =>
      this.records.modify(this.keyOf(recipe), (past = NO_PAST) => ({
        costs: latestCosts(news.costs, past.costs),
        artifacts: [...news.artifacts, ...past.artifacts].slice(0, MOST_ARTIFACTS),
      })),
    );
  }

  private newsOf(recipe: string) {
    const news = this.learnt.get(recipe) ?? { costs: {}, artifacts: [] };
    this.learnt.set(recipe, news);
    return news;
  }

  private keyOf(recipe: string): string {
    return `${this.team}/${String(recipe).slice(0, 200)}`;
  }
}

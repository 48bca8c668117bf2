import type { Dialect } from "../dialect.ts";
import type { LogSink } from "../log.ts";
import { groupBy } from "./grouping.ts";
import type { Version, VersionOrder } from "./version-order.ts";

export interface Candidate extends Version {
  readonly id: string;
  readonly pn: string;
  readonly defaultPreference: number;
}

/** What decides among recipes, beside the recipes themselves. */
export interface Preferences<Recipe> {
  /** A variable of the configuration. */
  get(name: string): string | null;
  /** The priority of the recipe's layer. */
  priorityOf(recipe: Recipe): number;
  /** All that any version of this recipe provides. */
  providedBy(recipe: Recipe): Iterable<string>;
  readonly order: VersionOrder;
  readonly log: LogSink;
  readonly dialect: Pick<Dialect, "requiredVersions">;
}

export interface VersionChoice<Recipe> {
  /** The newest in the layers of highest priority. */
  readonly latest: Recipe;
  /** The one that the configuration asks for, if it asks and there is one. */
  readonly preferred: Recipe | undefined;
  readonly required: boolean;
}

/** Highest priority first; within one, the lowest default preference first, which is BitBake's search order. */
export function byPriority<Recipe extends Candidate>(
  recipes: readonly Recipe[],
  priorityOf: (recipe: Recipe) => number,
): Recipe[][] {
  if (recipes.length === 1) return [[...recipes]];
  return [...groupBy(recipes, priorityOf)]
    .sort(([a], [b]) => b - a)
    .map(([, group]) => group.sort((a, b) => a.defaultPreference - b.defaultPreference));
}

export function latestOf<Recipe extends Candidate>(recipes: readonly Recipe[], order: VersionOrder): Recipe {
  return recipes.reduce((best, next) =>
    (next.defaultPreference - best.defaultPreference || order(next, best)) > 0 ? next : best,
  );
}

/** The required and the preferred version of a recipe. */
export function versionSettings(
  pn: string,
  { get, dialect }: Pick<Preferences<unknown>, "get" | "dialect">,
): (string | null)[] {
  const setting = (name: string) => get(`${name}:pn-${pn}`) || get(`${name}_${pn}`) || get(name);
  return [dialect.requiredVersions ? setting("REQUIRED_VERSION") : null, setting("PREFERRED_VERSION")];
}

/** Chooses among the recipes of one `PN`. `item` is the name that they are wanted for. */
export function chooseVersion<Recipe extends Candidate>(
  recipes: readonly Recipe[],
  preferences: Preferences<Recipe>,
  item?: string,
): VersionChoice<Recipe> {
  const { log } = preferences;
  const groups = byPriority(recipes, preferences.priorityOf);
  const latest = latestOf(groups[0] ?? [], preferences.order);
  const { pn } = latest;
  const subject = item ? `${pn} (for item ${item})` : pn;
  const [demand = null, wish = null] = versionSettings(pn, preferences);
  const required = demand !== null;
  if (required && wish !== null) {
    const message = `PREFERRED_VERSION of ${subject} is ignored, because REQUIRED_VERSION asks for ${demand}`;
    log({ level: "warning", message });
  }
  const wanted = demand ?? wish;
  if (!wanted) return { latest, preferred: undefined, required };

  const preferred = groups.flat().find((recipe) => hasVersion(recipe, wanted));
  if (!preferred) {
    const missing = `version ${wanted} of ${pn} not available${item ? ` (for item ${item})` : ""}`;
    const present = [...new Set(recipes.map(({ pe, pv }) => (pe ? `${pe}:${pv}` : pv)))].sort();
    log(
      required
        ? { level: "error", message: `required ${missing}` }
        : { level: "warning", message: `preferred ${missing}` },
    );
    log({ level: "warning", message: `versions of ${pn} available: ${present.join(" ")}` });
  }
  return { latest, preferred, required };
}

/** `wanted` is `[EPOCH:]VERSION`, where a final `%` stands for anything. */
function hasVersion({ pe, pv }: Version, wanted: string): boolean {
  const [, epoch = pe, version = ""] = /^(?:(\d+):)*(.*)/.exec(wanted) ?? [];
  return epoch === pe && (version === pv || (version.endsWith("%") && pv.startsWith(version.slice(0, -1))));
}

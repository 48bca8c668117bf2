import { createHash } from "node:crypto";
import type { Configuration } from "../../engine/config/configuration.ts";
import type { DataStore } from "../../engine/datastore/datastore.ts";
import { UserError } from "../../engine/errors.ts";
import { recipeLabel } from "../../engine/plan/dot-files.ts";
import type { TaskGraph } from "../../engine/plan/task-graph.ts";
import type { RecipeCatalog } from "../../engine/recipe/catalog.ts";
import type { RecipeInfo } from "../../engine/recipe/recipe-info.ts";
import { loadRecipe } from "../../engine/recipe/recipe-parser.ts";

/** One that a class or the configuration gives to every recipe is tried in this many, since each takes a parse. */
const MOST_RECIPES_FOR_EXPRESSION = 8;

function resultOf(load: () => DataStore, expression: string): string {
  try {
    return createHash("sha256").update(load().expand(expression)).digest("hex").slice(0, 16);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    return "fails";
  }
}

/** By `VARIABLE of RECIPE`: a digest of what its inline Python finds outside the metadata on this machine, now. */
export async function outsideValues(
  configuration: Configuration,
  catalog: RecipeCatalog,
  graph: TaskGraph,
): Promise<Record<string, string>> {
  const { data, session } = configuration;
  const exempt = data.words("BAKEHOUSE_HOST_VARS");
  const signatures = await catalog.sign([...graph.recipes.keys()]);
  const tries = new Map<string, number>();
  const values: Record<string, string> = {};
  const { log } = session;
  // Whatever a parse has to say has been said.
  session.log = () => {};
  try {
    for (const id of [...signatures.keys()].sort()) {
      const [signature, recipe] = [signatures.get(id), graph.recipes.get(id) as RecipeInfo];
      let d: DataStore | undefined;
      const load = () => {
        d ??= loadRecipe(configuration, id, recipe.appends);
        return d;
      };
      for (const [name, expression] of (signature && "outside" in signature && signature.outside) || []) {
        tries.set(expression, (tries.get(expression) ?? 0) + 1);
        if (exempt.includes(name) || (tries.get(expression) ?? 0) > MOST_RECIPES_FOR_EXPRESSION) continue;
        const key = `${name} of ${recipeLabel(recipe)}`;
        values[key] = (values[key] ?? "") + resultOf(load, expression);
      }
    }
  } finally {
    session.log = log;
  }
  return values;
}

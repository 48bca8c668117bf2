import { basename } from "node:path";
import type { Configuration } from "../../engine/config/configuration.ts";
import { layerNamer } from "../../engine/config/layer-folders.ts";
import { Findings } from "../../engine/plan/findings.ts";
import { groupBy } from "../../engine/plan/grouping.ts";
import { Providers } from "../../engine/plan/providers.ts";
import { chooseVersion } from "../../engine/plan/version-choice.ts";
import { type RecipeInfo, splitRecipeId } from "../../engine/recipe/recipe-info.ts";
import { globPattern } from "../../engine/text/glob.ts";
import { sorted } from "../../engine/text/python-text.ts";

export interface Offer {
  readonly recipe: RecipeInfo;
  readonly layer: string;
  readonly version: string;
  /** Why the file's plain variant skipped itself. */
  readonly skipped: string | undefined;
}

/** The recipes of one name, the one that would be built first. */
export interface Listing {
  readonly name: string;
  readonly offers: readonly [Offer, ...Offer[]];
  /** A variant of a recipe that has a listing of its own. */
  readonly isExtra: boolean;
}

export function isVariant({ id }: RecipeInfo): boolean {
  return splitRecipeId(id).variant !== "";
}

/** With no pattern, every name passes. */
export function nameFilter(patterns: readonly string[]): (name: string) => boolean {
  const matchers = patterns.map(globPattern);
  return (name) => matchers.length === 0 || matchers.some((matcher) => matcher.test(name));
}

/** From the highest layer priority to the lowest. */
export function skippedRecipes(configuration: Configuration, recipes: readonly RecipeInfo[]): RecipeInfo[] {
  const priority = ({ file }: RecipeInfo) => configuration.layerPriority(file);
  return recipes
    .filter(({ skipped }) => skipped !== undefined)
    .sort((a, b) => priority(b) - priority(a) || (a.id < b.id ? -1 : 1));
}

/** A skipped recipe was not read to its end, so it goes by its file's name. */
function nameAndVersion({ file, pn, pe, pv, skipped }: RecipeInfo): [name: string, version: string] {
  if (skipped === undefined) return [pn, pe ? `${pe}:${pv}` : pv];
  const [name = "", version = "unknown"] = basename(file, ".bb").split("_");
  return [name, version];
}

export function listRecipes(configuration: Configuration, all: readonly RecipeInfo[], mc: string): Listing[] {
  const { index, preferences } = new Providers(configuration, mc, all, new Findings());
  const own = all.filter((recipe) => recipe.mc === mc);
  const plain = new Map(own.filter((recipe) => !isVariant(recipe)).map((recipe) => [recipe.file, recipe]));
  const layerOf = layerNamer(configuration);
  const offer = (recipe: RecipeInfo): Offer => ({
    recipe,
    layer: layerOf(recipe.file),
    version: nameAndVersion(recipe)[1],
    skipped: plain.get(recipe.file)?.skipped,
  });
  const byName = groupBy([...index.recipes, ...skippedRecipes(configuration, own)], (each) => nameAndVersion(each)[0]);
  return sorted(byName.keys()).map((name) => {
    const [recipes = [], buildable] = [byName.get(name), index.byPn.get(name)];
    const choice = buildable && chooseVersion(buildable, preferences);
    const best = offer(choice?.preferred ?? choice?.latest ?? (recipes[0] as RecipeInfo));
    const others = recipes.filter((recipe) => recipe !== best.recipe).map(offer);
    return { name, offers: [best, ...others], isExtra: isVariant(best.recipe) && best.skipped === undefined };
  });
}

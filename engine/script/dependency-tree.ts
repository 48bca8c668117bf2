import { recipeLabel } from "../plan/dot-files.ts";
import type { GraphTask, TaskGraph } from "../plan/task-graph.ts";
import type { PackageInfo, RecipeInfo } from "../recipe/recipe-info.ts";

const versionOf = ({ pe, pv, pr }: RecipeInfo) => `${pe}:${pv}-${pr}`;
const nameOf = ({ recipe, name }: GraphTask) => `${recipeLabel(recipe)}.${name}`;

/** The graph in the form of BitBake's `DepTreeGenerated` event. */
export function dependencyTree(graph: TaskGraph) {
  const recipes = [...graph.recipes.values()];
  const byRecipe = <T>(value: (recipe: RecipeInfo) => T) =>
    Object.fromEntries(recipes.map((recipe) => [recipeLabel(recipe), value(recipe)]));
  const byPackage = <T>(value: (each: PackageInfo, recipe: RecipeInfo) => T) =>
    Object.fromEntries(recipes.flatMap((recipe) => recipe.packages.map((each) => [each.name, value(each, recipe)])));
  const runtimeNeeds = (recipe: RecipeInfo) =>
    [recipe, ...recipe.packages].flatMap(({ rdepends, rrecommends }) => [...rdepends, ...rrecommends]);
  const aliases = [...graph.providers.values()]
    .flatMap((chosen) => [...chosen])
    .filter(([name, recipe]) => name !== recipeLabel(recipe));
  return {
    pn: byRecipe((recipe) => ({ filename: recipe.id, version: versionOf(recipe), inherits: recipe.inherits })),
    depends: byRecipe(({ depends }) => [...new Set(depends)]),
    tdepends: Object.fromEntries(
      [...graph.tasks.values()].map((task) => [nameOf(task), task.dependencies.map(nameOf)]),
    ),
    "rdepends-pn": byRecipe((recipe) => [...new Set(runtimeNeeds(recipe))]),
    packages: byPackage((_, recipe) => ({ pn: recipeLabel(recipe), filename: recipe.id, version: versionOf(recipe) })),
    "rdepends-pkg": byPackage((each, recipe) => [...recipe.rdepends, ...each.rdepends]),
    "rrecs-pkg": byPackage((each, recipe) => [...recipe.rrecommends, ...each.rrecommends]),
    providermap: Object.fromEntries(aliases.map(([name, recipe]) => [name, [recipeLabel(recipe), versionOf(recipe)]])),
  };
}

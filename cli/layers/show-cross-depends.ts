import { existsSync, readFileSync } from "node:fs";
import { basename, dirname, relative, resolve } from "node:path";
import type { Configuration } from "../../engine/config/configuration.ts";
import { layerNamer } from "../../engine/config/layer-folders.ts";
import { Findings } from "../../engine/plan/findings.ts";
import { Providers } from "../../engine/plan/providers.ts";
import type { RecipeInfo } from "../../engine/recipe/recipe-info.ts";
import { filesOfLayer, layerFolders } from "./layer-files.ts";
import { isVariant } from "./recipe-listing.ts";

export interface CrossOptions {
  readonly filenames?: boolean;
  readonly ignore?: string;
}

type Need = readonly [from: string, how: string, to: string];

const verbs: Readonly<Record<string, string>> = { require: "requires", include: "includes", inherit: "inherits" };

function needsOfRecipe(recipe: RecipeInfo, providers: Providers, globalClasses: readonly string[]): Need[] {
  const built = recipe.depends.filter((name) => providers.index.byPn.has(name));
  const packaged = (list: "rdepends" | "rrecommends") =>
    [recipe, ...recipe.packages]
      .flatMap((each) => each[list])
      .filter((name) => !providers.index.runtimeProviders(name)?.includes(recipe));
  const chosen = (how: string, names: string[], namespace: "build" | "runtime") =>
    [...new Set(names)].flatMap((name): Need[] => {
      const best = providers.rank(name, namespace)?.recipes[0];
      return best ? [[recipe.file, how, best.file]] : [];
    });
  const classes = recipe.inherits.filter((file) => !globalClasses.includes(basename(file, ".bbclass")));
  return [
    ...chosen("DEPENDS", built, "build"),
    ...chosen("RDEPENDS", packaged("rdepends"), "runtime"),
    ...chosen("RRECOMMENDS", packaged("rrecommends"), "runtime"),
    ...classes.map((file): Need => [recipe.file, "inherits", file]),
  ];
}

/** From the text, since files that no recipe reads count too, such as those of other machines. */
function needsInText(file: string, searched: readonly string[], version = "${PV}"): Need[] {
  const statements = existsSync(file) ? readFileSync(file, "utf8").matchAll(/^(require|include|inherit)\s+(.+)/gm) : [];
  return [...statements].flatMap(([, keyword = "", words = ""]) => {
    if (keyword === "inherit" && !file.endsWith(".bbclass")) return [];
    return words.split(/\s+/).flatMap((word): Need[] => {
      const classes = ["classes-recipe", "classes-global", "classes"].map((folder) => `${folder}/${word}.bbclass`);
      const names = keyword === "inherit" ? classes : [word.replaceAll("${PV}", version)];
      const folders = keyword === "inherit" ? searched : [dirname(file), ...searched];
      const found = word && names.flatMap((name) => folders.map((folder) => resolve(folder, name))).find(existsSync);
      return found ? [[file, verbs[keyword] as string, found]] : [];
    });
  });
}

/** Each use of one layer's recipe, class or file by another layer. */
export function showCrossDepends(
  configuration: Configuration,
  all: readonly RecipeInfo[],
  { filenames, ignore = "" }: CrossOptions,
): string[] {
  const providers = new Providers(configuration, "", all, new Findings());
  const searched = configuration.data.get("BBPATH")?.split(":") ?? [];
  const layers = layerFolders(configuration);
  const needs = [
    ...providers.index.recipes
      .filter((recipe) => !isVariant(recipe))
      .flatMap((recipe) => [
        ...needsOfRecipe(recipe, providers, configuration.data.words("INHERIT")),
        ...needsInText(recipe.file, searched, recipe.pv),
      ]),
    ...layers
      .flatMap(filesOfLayer)
      .filter((file) => /\.(inc|bbclass)$|\/conf\/machine\/[^/]*\.conf$/.test(file))
      .flatMap((file) => needsInText(file, searched)),
  ];
  const [layerOf, ignored] = [layerNamer(configuration), ignore.split(",")];
  const shown = (file: string) => {
    const layer = filenames ? undefined : layers.find((folder) => file.startsWith(`${folder}/`));
    return layer ? relative(dirname(layer), file) : file;
  };
  const crossing = needs.filter(([from, , to]) => layerOf(from) !== layerOf(to) && !ignored.includes(layerOf(to)));
  return [...new Set(crossing.map(([from, how, to]) => `${shown(from)} ${how} ${shown(to)}`))];
}

import { type Configuration, readConfiguration } from "../config/configuration.ts";
import { layerFolder } from "../config/layer-folders.ts";
import type { DataStore } from "../datastore/datastore.ts";
import { UserError } from "../errors.ts";
import type { Invocation } from "../invocation.ts";
import { Findings } from "../plan/findings.ts";
import { type Namespace, Providers } from "../plan/providers.ts";
import { runtimeAliases } from "../plan/recipe-index.ts";
import { recipeTableOperations } from "../plan/recipe-tables.ts";
import { RecipeCatalog } from "../recipe/catalog.ts";
import { inspectedData } from "../recipe/environment-dump.ts";
import { RecipeFiles } from "../recipe/recipe-files.ts";
import { type RecipeId, type RecipeInfo, recipeId, splitRecipeId } from "../recipe/recipe-info.ts";
import { loadSignedRecipe } from "../recipe/recipe-parser.ts";
import type { Session } from "../session.ts";

function remembered<T>(make: (mc: string) => T): (mc: string) => T {
  const known = new Map<string, T>();
  return (mc) => known.get(mc) ?? (known.set(mc, make(mc)).get(mc) as T);
}

function offerRecipes(configuration: Configuration, recipes: readonly RecipeInfo[]): void {
  const providers = remembered((mc) => new Providers(configuration, mc, recipes, new Findings()));
  const buildable = recipes.filter(({ skipped }) => skipped === undefined);
  const { operations } = configuration.session;
  Object.assign(operations, recipeTableOperations(configuration, buildable, []));
  operations["tinfoil.best"] = (_, mc: string, name: string, namespace: Namespace) =>
    providers(mc).rank(name, namespace)?.recipes[0]?.id;
  operations["tinfoil.skipped"] = (_, mc: string) =>
    recipes
      .filter((recipe) => recipe.mc === mc && recipe.skipped !== undefined)
      .map((recipe) => {
        const { id, pn, skipped, provides, packages } = recipe;
        return [id, pn, skipped, provides, [...packages.map(({ name }) => name), ...runtimeAliases(recipe)]];
      });
}

function offerConfiguration(configuration: Configuration): void {
  const { session } = configuration;
  const { operations } = session;
  const findFiles = () => remembered((mc) => new RecipeFiles(configuration, mc));
  let files = findFiles();
  const forgetFiles = (): void => {
    session.files.forget();
    files = findFiles();
  };
  offerRecipes(configuration, []);
  operations["tinfoil.forgetFiles"] = forgetFiles;
  operations["tinfoil.finalized"] = () => inspectedData(configuration, { mc: "" });
  operations["tinfoil.appends"] = (_, mc: string, file: string) => files(mc).appendsFor(file);
  operations["tinfoil.files"] = (_, mc: string) => ({
    appends: files(mc).appends,
    recipes: files(mc).recipes.map(({ file }) => file),
  });
  operations["tinfoil.recipe"] = (link, id: RecipeId, appends: string[] | null, base: DataStore | null) => {
    const { file, variant, mc } = splitRecipeId(id);
    const path = link.call("os.path:abspath", file) as string;
    session.files.forget();
    const chosen = appends ?? files(mc).appendsFor(path);
    return loadSignedRecipe(configuration, recipeId(path, variant, mc), chosen, base ?? undefined).data;
  };
  session.mainLink.slowOperations["tinfoil.parse"] = async () => {
    forgetFiles();
    const catalog = await RecipeCatalog.open(configuration, { events: () => {}, signAll: true });
    await catalog.close();
    offerRecipes(configuration, catalog.recipes);
  };
}

/** Serves `bb.tinfoil`. */
export function offerTinfoil(session: Session): void {
  session.operations["tinfoil.parse"] = () => {
    throw new UserError("Call prepare() first, in the process that parses the recipes");
  };
  session.operations["tinfoil.configure"] = (_, invocation: Omit<Invocation, "startTime">, history: boolean) => {
    process.chdir(invocation.cwd);
    session.files.forget();
    const configuration = readConfiguration(session, { ...invocation, startTime: Date.now() }, { history });
    offerConfiguration(configuration);
    const layers = configuration.layers.map((layer) => {
      const { name, pattern, priority } = layer;
      return { name, pattern, priority, folder: layerFolder(configuration, layer) ?? null };
    });
    return { multiconfigs: configuration.multiconfigs, layers };
  };
}

import { appendFileSync, cpSync, existsSync, lstatSync, mkdirSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { basename, dirname, join, relative, resolve } from "node:path";
import type { Configuration } from "../../engine/config/configuration.ts";
import { UserError } from "../../engine/errors.ts";
import { RecipeFiles } from "../../engine/recipe/recipe-files.ts";
import { globPattern } from "../../engine/text/glob.ts";
import { filesOfLayer, filesThroughLinks, layerFolders, linksOutOf } from "./layer-files.ts";

function chosenLayers(configuration: Configuration, names: readonly string[]): string[] {
  const all = layerFolders(configuration);
  if (names.length === 1) throw new UserError("Name at least two layers to flatten, or none for all of them");
  const unknown = names.find((name) => !all.some((folder) => basename(folder) === name));
  if (unknown) throw new UserError(`There is no layer ${unknown}; 'bitbake-layers show-layers' lists the layers`);
  return all.filter((folder) => names.length === 0 || names.includes(basename(folder)));
}

const isRecipeOrAppend = (file: string) => /\.bb(append)?$/.test(file);

/** The place of a layer's file in the output. No link leads to it, so nothing is written elsewhere. */
function placeFor(layer: string, file: string, output: string): string {
  const names = relative(layer, file).split("/");
  let place = output;
  for (const [index, name] of names.entries()) {
    place = join(place, name);
    const entry = lstatSync(place, { throwIfNoEntry: false });
    if (entry && entry.isDirectory() === (index === names.length - 1)) {
      throw new UserError(`Cannot copy ${file}: ${place} is a folder in one layer, and a file or a link in another`);
    }
  }
  return place;
}

function copy(layer: string, source: string, target: string): void {
  mkdirSync(dirname(target), { recursive: true });
  rmSync(target, { force: true });
  // Appends are added to the copy, and must not reach the original through a link.
  const dereference = isRecipeOrAppend(source) || linksOutOf(layer, source);
  cpSync(source, target, dereference ? { dereference } : { verbatimSymlinks: true });
}

/** The first layer's `conf/layer.conf` is kept, so its patterns have to find every recipe. */
function warnOfUnseen({ data, session }: Configuration, first: string, output: string): void {
  const own = data.words("BBFILES").filter((pattern) => resolve(pattern).startsWith(`${first}/`));
  const patterns = own.map((pattern) => globPattern(relative(first, pattern)));
  for (const file of filesOfLayer(output).filter(isRecipeOrAppend)) {
    if (patterns.some((pattern) => pattern.test(relative(output, file)))) continue;
    session.warn(`${file} does not match BBFILES of the flattened layer. Move it, or edit conf/layer.conf.`);
  }
}

/** Copies layers into one, without hidden recipes, and with each append at the end of its recipe. */
export function flatten(configuration: Configuration, names: readonly string[], output: string): string[] {
  if (existsSync(output) && readdirSync(output).length > 0) throw new UserError(`${output} is not empty`);
  const layers = chosenLayers(configuration, names);
  const layerOf = (file: string) =>
    layers.filter((folder) => resolve(file).startsWith(`${folder}/`)).sort((a, b) => b.length - a.length)[0];
  const collections = [...configuration.multiconfigs.keys()].map((mc) => new RecipeFiles(configuration, mc));
  const hidden = new Set(
    collections.flatMap(({ recipes }) => {
      const files = recipes.map(({ file }) => resolve(file));
      const winners = new Map(files.map((file) => [basename(file), file]));
      return files.filter((file) => winners.get(basename(file)) !== file);
    }),
  );
  const contents = layers.map((layer) => ({ layer, files: filesThroughLinks(layer) }));
  const lines: string[] = [];
  const applied = new Set<string>();
  const apply = (append: string, target: string) => {
    lines.push(`  Applying append ${append} to ${target}`);
    appendFileSync(target, `\n##### bbappended from ${basename(layerOf(append) ?? "?")} #####\n`);
    appendFileSync(target, readFileSync(append));
    applied.add(append);
  };

  for (const { layer, files } of contents) {
    lines.push(`Copying files from ${layer}...`);
    for (const file of files.filter((each) => !each.endsWith(".bbappend"))) {
      const target = placeFor(layer, file, output);
      const isTaken = lstatSync(target, { throwIfNoEntry: false }) !== undefined;
      if (hidden.has(file)) lines.push(`  Skipping overlayed file ${file}`);
      else if (isTaken && file.endsWith("/conf/layer.conf")) lines.push(`  Skipping layer config file ${file}`);
      else {
        if (isTaken) configuration.session.warn(`Overwriting file ${target}`);
        copy(layer, file, target);
        const appends = file.endsWith(".bb") ? collections.flatMap((each) => each.appendsFor(file)) : [];
        for (const append of new Set(appends.filter(layerOf))) apply(append, target);
      }
    }
  }
  // These are for recipes of the layers that were left out.
  for (const append of new Set(collections.flatMap(({ appends }) => appends))) {
    const layer = layerOf(append);
    if (!layer || applied.has(append)) continue;
    const target = placeFor(layer, append, output);
    if (existsSync(target)) apply(append, target);
    else copy(layer, append, target);
  }
  if (layers[0]) warnOfUnseen(configuration, layers[0], resolve(output));
  return lines;
}

import { basename } from "node:path";
import type { Configuration } from "../config/configuration.ts";
import type { DataStore } from "../datastore/datastore.ts";
import { UserError } from "../errors.ts";
import { type Layer, layerOf } from "../evaluation/layers.ts";
import { compilePattern, InvalidPattern, type Pattern } from "../python/python-pattern.ts";
import { Glob } from "../text/glob.ts";
import { joinPath } from "../text/paths.ts";
import { sorted } from "../text/python-text.ts";
import type { RecipeSource } from "./recipe-parser.ts";

export interface RecipeFile extends RecipeSource {
  readonly priority: number;
}

/** What `BBFILES` and `BBMASK` select for one multiconfig. */
export class RecipeFiles {
  /** From the lowest layer priority to the highest. */
  readonly recipes: RecipeFile[];
  readonly appends: readonly string[];
  readonly masked: number;
  /** Appends by the recipe file name that they apply to, and those with a `%`, each with its place in `appends`. */
  private readonly exact = new Map<string, number[]>();
  private readonly wildcards: { stem: string; index: number }[] = [];

  constructor(configuration: Configuration, mc: string, glob = new Glob()) {
    const d = configuration.dataOf(mc);
    const patterns = d.words("BBFILES_PRIORITIZED");
    const { files } = configuration.session;
    const found = new Set(
      (patterns.length > 0 ? patterns : ["*.bb"]).flatMap((pattern) =>
        matching(glob, joinPath(files.cwd, pattern), files.fingerprint(pattern).startsWith("folder")),
      ),
    );
    const masks = readMasks(d);
    const kept = [...found].filter((file) => !masks.some((mask) => mask.occursIn(file)));
    this.masked = found.size - kept.length;
    this.appends = kept.filter((file) => file.endsWith(".bbappend"));
    for (const [index, append] of this.appends.entries()) {
      const name = basename(append).replaceAll(".bbappend", ".bb");
      if (name.includes("%")) this.wildcards.push({ stem: name.slice(0, name.indexOf("%")), index });
      else this.exact.set(name, [...(this.exact.get(name) ?? []), index]);
    }
    this.recipes = kept
      .filter((file) => file.endsWith(".bb"))
      .map((file) => ({ file, mc, appends: this.appendsFor(file), priority: configuration.layerPriority(file) }));
  }

  appendsFor(file: string): string[] {
    const name = basename(file);
    const indexes = this.wildcards.filter(({ stem }) => name.startsWith(stem)).map(({ index }) => index);
    return [...indexes, ...(this.exact.get(name) ?? [])].sort((a, b) => a - b).map((at) => this.appends[at] as string);
  }

  danglingAppends(): string[] {
    const applied = new Set(this.recipes.flatMap((recipe) => recipe.appends));
    return this.appends.filter((append) => !applied.has(append));
  }

  /** Layers that own no recipe or append, and do not say that they expect none. */
  emptyLayers(configuration: Configuration, mc: string): Layer[] {
    const { layers } = configuration;
    const paths = [...this.recipes.map(({ file }) => file), ...this.appends];
    return layers.filter(
      (layer) =>
        layer.matcher &&
        !paths.some((path) => layer.matcher?.matches(path) && layerOf(layers, path)?.pattern === layer.pattern) &&
        configuration.dataOf(mc).get(`BBFILE_PATTERN_IGNORE_EMPTY_${layer.name}`) !== "1",
    );
  }

  /** The recipe that `-b` means: a path, or a pattern that only one recipe's path matches. */
  match(configuration: Configuration, wanted: string): string {
    const { session } = configuration;
    if (session.files.isFile(wanted)) return session.files.absolute(wanted);
    const pattern = compilePattern(session, /^\.\.?\//.test(wanted) ? session.files.absolute(wanted) : wanted);
    const [first, ...others] = this.recipes.map(({ file }) => file).filter((file) => pattern.occursIn(file));
    if (!first) throw new UserError(`Unable to find any recipe file matching '${wanted}'`);
    if (others.length === 0) return first;
    throw new UserError(`'${wanted}' matches more than one recipe file:\n    ${[first, ...others].join("\n    ")}`);
  }
}

function matching(glob: Glob, pattern: string, isFolder: boolean): string[] {
  if (!isFolder) return sorted(glob.find(pattern));
  return sorted(
    glob.list(pattern).flatMap((entry) => {
      const path = joinPath(pattern, entry.name);
      if (entry.isDirectory()) return ["SCCS", "CVS", ".svn"].includes(entry.name) ? [] : matching(glob, path, true);
      return /\.bb(?:append)?$/.test(entry.name) ? [path] : [];
    }),
  );
}

function readMasks(d: DataStore): Pattern[] {
  return d.words("BBMASK").flatMap((mask) => {
    if (mask.startsWith("|")) d.session.warn(`BBMASK contains regular expression beginning with '|', fixing: ${mask}`);
    try {
      return [compilePattern(d.session, mask.replace(/^\|/, ""))];
    } catch (error) {
      if (!(error instanceof InvalidPattern)) throw error;
      d.session.log({ level: "error", message: `BBMASK contains an invalid regular expression, ignoring: ${mask}` });
      return [];
    }
  });
}

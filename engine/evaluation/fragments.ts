import type { DataStore } from "../datastore/datastore.ts";
import { ParseError, type Place } from "../errors.ts";
import { joinPath } from "../text/paths.ts";
import { includeFiles, markDependency } from "./inclusion.ts";
import { layerOf, readLayers } from "./layers.ts";

/** `addfragments PREFIX LIST FLAGGED [BUILTINS]`: the last three name variables. */
export function addFragments(d: DataStore, words: readonly string[], from: Place): void {
  // `bitbake-config-build` has to start while a fragment is broken or missing.
  if (d.get("_BB_SKIP_FRAGMENTS") === "1") return;
  const [prefix = "", list = "", flagged = "", builtinList] = words;
  const unset = words.slice(2).find((name) => d.get(name) === null);
  if (unset) throw new ParseError(`addfragments needs ${unset} to be set, if only to ""`, from);
  const builtins = new Map(
    (builtinList ? d.words(builtinList) : []).map((pair) => pair.split(":") as [string, string]),
  );
  for (const fragment of d.words(list)) {
    const [, owner, name] = /^([^/]+)\/(.+)$/.exec(fragment) ?? [];
    if (!owner || !name) throw new ParseError(`fragment ${fragment} in ${list} is not of the form LAYER/NAME`, from);
    const variable = builtins.get(owner);
    if (variable) {
      setBuiltin(d, fragment, variable, name, from);
      continue;
    }
    includeFiles(d, findFragment(d, owner, d.expand(`${prefix}/${name}.conf`), fragment, from), from, true);
    // Each fragment's description moves into a flag, to leave room for the next one's.
    for (const description of d.words(flagged)) {
      d.setVarFlag(description, fragment, d.getVar(description));
      d.setVar(description, null);
    }
  }
}

function setBuiltin(d: DataStore, fragment: string, variable: string, value: string, from: Place): void {
  if (d.reader.unexpanded(variable, false) !== null) {
    throw new ParseError(`the built-in fragment ${fragment} sets ${variable}, which already has a value`, from);
  }
  d.assign(variable, value, { ...from, detail: `${value} (from the fragment ${fragment})` });
}

function findFragment(d: DataStore, collection: string, relativePath: string, fragment: string, from: Place): string {
  const layers = readLayers(d);
  const candidates = d.words("BBLAYERS").map((folder) => joinPath(folder, relativePath));
  const owned = candidates.filter((path) => layerOf(layers, path)?.name === collection);
  const found = owned.find((path) => d.session.files.isFile(path));
  if (found) return found;
  markDependency(d, ...owned);
  throw new ParseError(`Could not find fragment ${fragment} in enabled layers: ${d.words("BBLAYERS").join(" ")}`, from);
}

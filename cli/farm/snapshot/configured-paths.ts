import { readdirSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import type { Configuration } from "../../../engine/config/configuration.ts";
import type { DataStore } from "../../../engine/datastore/datastore.ts";
import { fixedPart } from "../../../engine/recipe/local-sources.ts";
import { valueIfAny } from "../build-folders.ts";
import type { Reference } from "./selection.ts";

export interface ConfiguredPaths {
  /** Layers and configuration: the build cannot do without them. */
  readonly metadata: Reference[];
  /** What only tasks read. Where it is a part of the system, the build image has it. */
  readonly sources: Reference[];
}

/** What BitBake looks for in a folder on BBPATH. */
const searchedInBuildFolder = ["conf", "classes", "classes-global", "classes-recipe", "lib", "files", "site"];

/** OpenEmbedded's classes run its scripts and read its licence files, which lie beside the core layer. */
function coreFiles(d: DataStore): string[] {
  const base = d.get("COREBASE");
  if (!base) return [];
  const files = readdirSync(base).filter((name) => /^(LICENSE|COPYING|\.templateconf$|oe-init-build-env$)/.test(name));
  return ["scripts", ...files].map((name) => join(base, name));
}

function metadataOf(d: DataStore, topDir: string, home: string): Reference[] {
  const absolute = (path: string) => resolve(topDir, path.replace(/^~(?=\/|$)/, home));
  const named = (namedBy: string, paths: readonly string[]) => paths.map((path) => ({ path: absolute(path), namedBy }));
  const searched = (d.get("BBPATH") ?? "")
    .split(":")
    .flatMap((folder) => (absolute(folder) === topDir ? searchedInBuildFolder : [folder]));
  const recipeFolders = d.words("BBFILES").map((pattern) => {
    const fixed = fixedPart(absolute(pattern));
    return fixed === absolute(pattern) && /\.bb(append)?$/.test(fixed) ? dirname(fixed) : fixed;
  });
  return [
    ...named("BBLAYERS", d.words("BBLAYERS")),
    ...named("BBPATH", ["conf", ...searched]),
    ...named("BBFILES", recipeFolders),
    ...named("COREBASE", coreFiles(d)),
    ...named("the configuration", d.words("BBINCLUDED")),
    ...named("BAKEHOUSE_SNAPSHOT_PATHS", d.words("BAKEHOUSE_SNAPSHOT_PATHS")),
  ];
}

function addedToPath(d: DataStore, userPath: readonly string[]): Reference[] {
  return (valueIfAny(d, "PATH") ?? "")
    .split(":")
    .filter((folder) => folder.startsWith("/") && !folder.includes("${") && !userPath.includes(folder))
    .map((path) => ({ path, namedBy: "PATH" }));
}

/** The paths that the configuration names, in every multiconfig. Some need not exist. */
export function configuredPaths({ multiconfigs, invocation }: Configuration, topDir: string): ConfiguredPaths {
  const { HOME = "~", PATH = "", BAKEHOUSE_SNAPSHOT_PATHS: asked = "" } = invocation.environment;
  const all = [...multiconfigs.values()];
  const fromEnvironment = asked
    .split(/\s+/)
    .filter(Boolean)
    .map((path) => ({ path: resolve(invocation.cwd, path), namedBy: "BAKEHOUSE_SNAPSHOT_PATHS" }));
  return {
    metadata: [...all.flatMap((d) => metadataOf(d, topDir, HOME)), ...fromEnvironment],
    sources: all.flatMap((d) => addedToPath(d, PATH.split(":"))),
  };
}

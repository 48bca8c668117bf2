import { basename } from "node:path";
import type { DataStore } from "../datastore/datastore.ts";
import { toBoolean } from "../datastore/exports.ts";
import { isSkipRecipe, UserError } from "../errors.ts";
import { predecessors } from "../evaluation/tasks.ts";
import { type PlannedTaskFlag, plannedTaskFlags, type RecipeInfo, recipeId, type TaskInfo } from "./recipe-info.ts";
import type { RecipeSource } from "./recipe-parser.ts";

/** The part of a `RecipeInfo` that only the recipes of a build's graph need. It is most of the bulk. */
export type RecipeDetails = Pick<RecipeInfo, "tasks" | "inherits" | "stampClean" | "hashFileName">;
export type RecipeSummary = Omit<RecipeInfo, keyof RecipeDetails>;

export interface RecipeDescription {
  readonly summary: RecipeSummary;
  readonly details: RecipeDetails;
}

const noDetails: RecipeDetails = {
  tasks: [],
  inherits: [],
  stampClean: "",
  hashFileName: "",
};

/** Takes from a finalized variant what planning needs. */
export function describeRecipe(d: DataStore, source: RecipeSource, variant: string): RecipeDescription {
  let skipped = d.get("__SKIPPED");
  if (!skipped) {
    try {
      return { summary: summaryOf(d, source, variant, undefined), details: detailsOf(d) };
    } catch (error) {
      if (!isSkipRecipe(error)) throw error;
      skipped = error.text || "skipped";
    }
  }
  return { summary: summaryOf(d, source, variant, skipped), details: noDetails };
}

function summaryOf(d: DataStore, source: RecipeSource, variant: string, skipped: string | undefined): RecipeSummary {
  const { file, mc, appends } = source;
  // What a skipped recipe would have provided explains a missing provider; nothing else of it may be read.
  const offered = (name: string): string[] => {
    try {
      return d.words(name);
    } catch (error) {
      if (skipped && isSkipRecipe(error)) return [];
      throw error;
    }
  };
  const text = (name: string): string => (skipped ? "" : (d.get(name) ?? ""));
  const needed = (name: string): string[] => (skipped ? [] : withoutVersions(d.words(name)));
  const pn = offered("PN").join(" ") || (basename(file, ".bb").split("_")[0] ?? "");
  const packages = offered("PACKAGES");
  const preference = Number(text("DEFAULT_PREFERENCE"));
  if (!Number.isInteger(preference))
    throw new UserError(`DEFAULT_PREFERENCE is not a number: '${text("DEFAULT_PREFERENCE")}'`);
  return {
    id: recipeId(file, variant, mc),
    file,
    mc,
    appends,
    pn,
    provides: withoutVersions(offered("PROVIDES")),
    rprovides: withoutVersions(offered("RPROVIDES")),
    packages: (packages.length > 0 ? packages : [pn]).map((name) => ({
      name,
      rprovides: withoutVersions(offered(`RPROVIDES:${name}`)),
      rdepends: needed(`RDEPENDS:${name}`),
      rrecommends: needed(`RRECOMMENDS:${name}`),
    })),
    packagesDynamic: offered("PACKAGES_DYNAMIC"),
    skipped,
    pe: text("PE"),
    pv: text("PV"),
    pr: text("PR"),
    defaultPreference: preference,
    excludedFromWorld: toBoolean(text("EXCLUDE_FROM_WORLD")),
    depends: needed("DEPENDS"),
    rdepends: needed("RDEPENDS"),
    rrecommends: needed("RRECOMMENDS"),
    stamp: text("STAMP"),
    extraDependsCode: text("calculate_extra_depends"),
  };
}

function detailsOf(d: DataStore): RecipeDetails {
  const text = (name: string): string => d.get(name) ?? "";
  return {
    tasks: [...new Set(d.list("__planned_tasks").map((task) => d.expand(task)))].map((task) => describeTask(d, task)),
    inherits: d.list("__inherit_cache"),
    stampClean: text("STAMPCLEAN"),
    hashFileName: text("BB_HASHFILENAME"),
  };
}

function describeTask(d: DataStore, name: string): TaskInfo {
  const variable = d.reader.find(name);
  const flags: Partial<Record<PlannedTaskFlag, string>> = {};
  for (const flag of plannedTaskFlags) {
    if (variable?.flags.has(flag) || variable?.weakFlags.has(flag)) flags[flag] = d.flag(name, flag) ?? "";
  }
  return {
    name,
    after: predecessors(d, name).map((task) => d.expand(task)),
    flags,
    ...(isHollow(d, name) && { hollow: true }),
  };
}

function isHollow(d: DataStore, name: string): boolean {
  if (!name.endsWith("_setscene")) return false;
  if (/^\s*(exit 1|return 1|false)\s*$/.test(String(d.getVar(name, false)))) return true;
  const task = name.slice(0, -"_setscene".length);
  const kept = d.words("SSTATETASKS");
  if (kept.length > 0 && !kept.includes(task)) return true;
  const override = `task-${task.slice("do_".length).replaceAll("_", "-")}`;
  const names = [":", "_"].map((separator) => `SSTATE_SKIP_CREATION${separator}${override}`);
  return [...names, "SSTATE_SKIP_CREATION"].map((each) => d.get(each)).find((value) => value !== null) === "1";
}

/** `a (>= 1.0) b` gives `a` and `b`. */
function withoutVersions(words: string[]): string[] {
  let inVersion = false;
  return words.filter((word) => {
    const skip = inVersion || word[0] === "(";
    inVersion = skip && !word.endsWith(")");
    return !skip;
  });
}

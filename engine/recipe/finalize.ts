import type { DataStore } from "../datastore/datastore.ts";
import { expandKeys } from "../datastore/key-expansion.ts";
import { parseFailedMarker } from "../datastore/renamed-variables.ts";
import { isTruthy } from "../datastore/value.ts";
import { HandledError, isHandled, isSkipRecipe, PythonError, UserError } from "../errors.ts";
import { deferredInherits, inheritDeferred } from "../evaluation/classes.ts";
import { includedFiles } from "../evaluation/inclusion.ts";
import { warnOfOldSpellings } from "../evaluation/old-spelling.ts";
import { fireEvent, keepHandlers, registerHandlers } from "../python/events.ts";
import { splitWords } from "../text/python-text.ts";

/**
 * Completes one variant of a recipe. If it skips itself, `__SKIPPED` says why. `sign` runs at the moment when BitBake
 * computes base hashes, which is before the last event.
 */
export function finalize(d: DataStore, file: string, sign?: (d: DataStore) => void): void {
  const { dialect } = d.session;
  const restoreHandlers = keepHandlers(d);
  try {
    if (d.getVar(parseFailedMarker, false) === true) throw new HandledError(`${file} uses renamed variables`);
    if (dialect.deferredClasses) {
      const classes = deferredInherits(d).map(([names]) => names);
      fireEvent(d, "bb.event:RecipePreDeferredInherits", file, classes.length > 0 ? classes : [""]);
    }
    if (dialect.inheritDefer === "variant") inheritDeferred(d);
    registerHandlers(d);
    fireEvent(d, "bb.event:RecipePreFinalise", file);
    warnOfOldSpellings(d);
    expandKeys(d);
    fireEvent(d, "bb.event:RecipePostKeyExpansion", file);
    runAnonymousFunctions(d);
    const tasks = d.list("__BBTASKS");
    fireEvent(d, "bb.event:RecipeTaskPreProcess", file, tasks);
    if (dialect.recipeVirtualProviders) chooseVirtualProviders(d, tasks);
    for (const task of tasks) if (task.includes("${")) d.setVarFlag(d.expand(task), "task", 1);
    d.setVar("__planned_tasks", tasks);
    sign?.(d);
    d.setVar("BBINCLUDED", includedFiles(d));
    if (dialect.refusesLateAutorev) refuseLateAutorev(d);
    fireEvent(d, "bb.event:RecipeParsed", file);
  } catch (error) {
    if (!isSkipRecipe(error)) throw error;
    d.setVar("__SKIPPED", error.text || "skipped");
  } finally {
    // A recipe's own handlers hear only of its parsing.
    restoreHandlers();
  }
}

export function runAnonymousFunctions(d: DataStore): void {
  const names = d.list("__BBANONFUNCS");
  const { python } = d.session;
  try {
    if (names.length > 0) python.call("bakehouse.metadata_code:run_anonymous", python.wire.numberOf(d), names);
  } catch (error) {
    if (!(error instanceof PythonError) || isHandled(error) || isSkipRecipe(error)) throw error;
    d.session.fatal(`An anonymous function failed:\n${error.message}`);
  }
}

/** The names in `BB_RECIPE_VIRTUAL_PROVIDERS` are resolved for each recipe, by its own `PREFERRED_PROVIDER`. */
function chooseVirtualProviders(d: DataStore, tasks: readonly string[]): void {
  const virtual = d.words("BB_RECIPE_VIRTUAL_PROVIDERS");
  const resolve = (name: string): string => {
    const provider = virtual.includes(name) ? d.get(`PREFERRED_PROVIDER_${name}`) : name;
    if (!provider) throw new UserError(`Recipe virtual provider PREFERRED_PROVIDER_${name} is not set`);
    return provider;
  };
  d.setVar("DEPENDS", d.words("DEPENDS").map(resolve).join(" "));
  const resolved = tasks.map((task) =>
    splitWords(d.flag(task, "depends") ?? "").map((entry) => {
      const [recipe = "", itsTask, ...extra] = entry.split(":");
      if (itsTask !== undefined && extra.length === 0) return `${resolve(recipe)}:${itsTask}`;
      throw new UserError(`${task}[depends] holds '${entry}', which is not of the form RECIPE:TASK`);
    }),
  );
  for (const [index, task] of tasks.entries()) d.setVarFlag(task, "depends", resolved[index]?.join(" ") ?? "");
}

function refuseLateAutorev(d: DataStore): void {
  const isSet = (name: string): boolean => isTruthy(d.getVar(name));
  if (isSet("__BBAUTOREV_SEEN") && isSet("__BBSRCREV_SEEN") && !isSet("__BBAUTOREV_ACTED_UPON")) {
    throw new UserError("The fetcher had read the revisions before AUTOREV or SRCPV was set; set them earlier");
  }
}

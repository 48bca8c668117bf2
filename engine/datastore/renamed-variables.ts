import type { Dialect } from "../dialect.ts";
import type { Place } from "../errors.ts";

const removed = "is no longer supported and has no replacement";

/** Old name to new name, or to a sentence. Layers add to it through the flags of `BB_RENAMED_VARIABLES`. */
export const renamedVariables: ReadonlyMap<string, string> = new Map([
  ["BB_ENV_EXTRAWHITE", "BB_ENV_PASSTHROUGH_ADDITIONS"],
  ["BB_ENV_WHITELIST", "BB_ENV_PASSTHROUGH"],
  ["BB_HASHBASE_WHITELIST", "BB_BASEHASH_IGNORE_VARS"],
  ["BB_HASHCONFIG_WHITELIST", "BB_HASHCONFIG_IGNORE_VARS"],
  ["BB_HASHTASK_WHITELIST", "BB_TASKHASH_IGNORE_TASKS"],
  ["BB_SETSCENE_ENFORCE_WHITELIST", "BB_SETSCENE_ENFORCE_IGNORE_TASKS"],
  ["BB_STAMP_POLICY", removed],
  ["BB_STAMP_WHITELIST", removed],
  ["MULTI_PROVIDER_WHITELIST", "BB_MULTI_PROVIDER_ALLOWED"],
]);

/** What a release calls one of the variables that were renamed. */
export function nameIn(dialect: Pick<Dialect, "oldVariableNames">, name: string): string {
  if (!dialect.oldVariableNames) return name;
  return [...renamedVariables].find(([, renamed]) => renamed === name)?.[0] ?? name;
}

/** Set once an old name was reported: parsing goes on to find the others, then fails. */
export const parseFailedMarker = "_FAILPARSINGERRORHANDLED";

export function describeRename(name: string, replacement: string, place: Place | undefined): string {
  const fate = replacement.includes(" ") ? replacement : `has been renamed to ${replacement}`;
  return `Variable ${name} ${fate}${describePlace(place)}`;
}

export function describePlace(place: Place | undefined): string {
  return place ? ` (file: ${place.file} line: ${place.line})` : "";
}

import { UserError } from "../errors.ts";
import { sorted } from "../text/python-text.ts";
import type { DataStore } from "./datastore.ts";
import { isTruthy, type Value } from "./value.ts";

/** `bb.utils.to_boolean` */
export function toBoolean(value: Value): boolean {
  if (typeof value !== "string" || value === "") return isTruthy(value);
  if (/^(?:y|yes|1|true)$/i.test(value)) return true;
  if (/^(?:n|no|0|false)$/i.test(value)) return false;
  throw new UserError(`Invalid value for to_boolean: ${value}`);
}

/** Whether a flag such as `export` says yes. */
export function flagIsOn(d: DataStore, name: string, flag: string): boolean {
  return d.session.dialect.booleanFlags
    ? toBoolean(d.getVarFlag(name, flag))
    : isTruthy(d.getVarFlag(name, flag, false));
}

/** Names with an `export` or `unexport` flag, whatever its value, sorted. */
export function exportCandidates(d: DataStore): string[] {
  return sorted(new Set(d.table.exportedNames()));
}

/** The variables that a shell task finds in its environment, sorted. */
export function exportedNames(d: DataStore): string[] {
  return exportCandidates(d).filter((name) => flagIsOn(d, name, "export") && !flagIsOn(d, name, "unexport"));
}

/** Exported names with their values. One that cannot be expanded is left out, with a warning. */
export function exportedVariables(d: DataStore): [string, string][] {
  const variables: [string, string][] = [];
  for (const name of exportedNames(d)) {
    if (name.startsWith("__")) continue;
    try {
      const value = d.get(name);
      if (value !== null) variables.push([name, value]);
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      d.session.warn(`${d.get("FILE")}: Unable to export \${${name}}: ${error.message}`);
    }
  }
  return variables;
}

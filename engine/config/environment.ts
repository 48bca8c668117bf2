import type { DataStore } from "../datastore/datastore.ts";
import { renamedVariables } from "../datastore/renamed-variables.ts";
import { UserError } from "../errors.ts";
import { splitWords } from "../text/python-text.ts";
import { buildLocale, usableLocale } from "./locale.ts";

type Environment = Readonly<Record<string, string>>;

export const exportedByDefault = [
  "BB_TASKHASH",
  "HOME",
  "LOGNAME",
  "PATH",
  "PWD",
  "SHELL",
  "USER",
  "LC_ALL",
  "BBSERVER",
];
const passedByDefault = ["BBPATH", "BB_PRESERVE_ENV", "BB_ENV_PASSTHROUGH_ADDITIONS", ...exportedByDefault];

/** The user's environment with the locale that builds run in. */
function withBuildLocale(environment: Environment, locale = buildLocale): Environment {
  return "BB_PRESERVE_ENV" in environment ? environment : { ...environment, LC_ALL: locale };
}

/** The part of the user's environment that metadata sees, as variables and in `os.environ`. */
export function passedThrough(environment: Environment, locale = usableLocale()): Record<string, string> {
  for (const [name, replacement] of renamedVariables) {
    if (name in environment)
      throw new UserError(`Shell environment variable ${name} has been renamed to ${replacement}`);
  }
  const all = withBuildLocale(environment, locale);
  const names = new Set(approvedNames(all));
  return Object.fromEntries(Object.entries(all).filter(([name]) => names.has(name)));
}

/** The names that the environment's own settings let through, set or not. */
export function approvedNames(environment: Environment): string[] {
  if ("BB_PRESERVE_ENV" in environment) return Object.keys(environment);
  const { BB_ENV_PASSTHROUGH: chosen, BB_ENV_PASSTHROUGH_ADDITIONS: added } = environment;
  const names = [
    ...(chosen === undefined ? passedByDefault : [...splitWords(chosen), "BB_ENV_PASSTHROUGH"]),
    ...(added === undefined ? [] : [...splitWords(added), "BB_ENV_PASSTHROUGH_ADDITIONS"]),
  ];
  return [...new Set(names)];
}

/** Fills an empty datastore from the environment. */
export function importEnvironment(d: DataStore, environment: Environment): void {
  const original = d.snapshot();
  for (const [name, value] of Object.entries(withBuildLocale(environment))) original.write(name).content = value;
  // The variable is the same on every machine, since hashes may hold it.
  for (const [name, value] of Object.entries(passedThrough(environment, buildLocale))) {
    d.setVar(name, value, { file: "environment", line: 0, op: "from env" });
    if (exportedByDefault.includes(name)) d.setVarFlag(name, "export", true);
  }
  d.setVar("BB_ORIGENV", original);
}

import type { DataStore } from "../datastore/datastore.ts";
import { nameIn, renamedVariables } from "../datastore/renamed-variables.ts";
import type { Dialect } from "../dialect.ts";
import { UserError } from "../errors.ts";
import { splitWords } from "../text/python-text.ts";
import { buildLocale, usableLocale } from "./locale.ts";

type Environment = Readonly<Record<string, string>>;
type Naming = Pick<Dialect, "oldVariableNames">;

const exportedByDefault = ["BB_TASKHASH", "HOME", "LOGNAME", "PATH", "PWD", "SHELL", "USER", "LC_ALL", "BBSERVER"];

/** The user's environment with the locale that builds run in. */
function withBuildLocale(environment: Environment, locale = buildLocale): Environment {
  return "BB_PRESERVE_ENV" in environment ? environment : { ...environment, LC_ALL: locale };
}

/** The part of the user's environment that metadata sees, as variables and in `os.environ`. */
export function passedThrough(environment: Environment, locale = usableLocale()): Record<string, string> {
  // Python starts before the release is known. A shell that was set up for an old one has the old names.
  const oldVariableNames = "BB_ENV_EXTRAWHITE" in environment || "BB_ENV_WHITELIST" in environment;
  return passedIn({ oldVariableNames }, environment, locale);
}

function passedIn(naming: Naming, environment: Environment, locale: string): Record<string, string> {
  const all = withBuildLocale(environment, locale);
  const names = new Set(approvedNames(naming, all));
  return Object.fromEntries(Object.entries(all).filter(([name]) => names.has(name)));
}

/** The names that the environment's own settings let through, set or not. */
export function approvedNames(naming: Naming, environment: Environment): string[] {
  if ("BB_PRESERVE_ENV" in environment) return Object.keys(environment);
  const [whole, additions] = [nameIn(naming, "BB_ENV_PASSTHROUGH"), nameIn(naming, "BB_ENV_PASSTHROUGH_ADDITIONS")];
  const [chosen, added] = [environment[whole], environment[additions]];
  const byDefault = ["BBPATH", "BB_PRESERVE_ENV", additions, ...exportedIn(naming)];
  const names = [
    ...(chosen === undefined ? byDefault : [...splitWords(chosen), whole]),
    ...(added === undefined ? [] : [...splitWords(added), additions]),
  ];
  return [...new Set(names)];
}

/** What reaches tasks from the user's environment by default. */
export function exportedIn({ oldVariableNames }: Naming): readonly string[] {
  return oldVariableNames ? [...exportedByDefault, "TERM"] : exportedByDefault;
}

/** Fills an empty datastore from the environment. */
export function importEnvironment(d: DataStore, environment: Environment): void {
  const { dialect } = d.session;
  for (const [name, replacement] of dialect.oldVariableNames ? [] : renamedVariables) {
    if (name in environment)
      throw new UserError(`Shell environment variable ${name} has been renamed to ${replacement}`);
  }
  const original = d.snapshot();
  for (const [name, value] of Object.entries(withBuildLocale(environment))) original.write(name).content = value;
  // The variable is the same on every machine, since hashes may hold it.
  for (const [name, value] of Object.entries(passedIn(dialect, environment, buildLocale))) {
    d.setVar(name, value, { file: "environment", line: 0, op: "from env" });
    if (exportedIn(dialect).includes(name)) d.setVarFlag(name, "export", true);
  }
  d.setVar("BB_ORIGENV", original);
}

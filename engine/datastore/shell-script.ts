// A datastore as text: the scripts that tasks run, and what `-e` prints.
import { PythonError, UserError } from "../errors.ts";
import { sorted, splitWords } from "../text/python-text.ts";
import type { DataStore } from "./datastore.ts";
import { exportCandidates, flagIsOn } from "./exports.ts";
import type { Change } from "./history.ts";
import { isTruthy } from "./value.ts";

function isFunction(d: DataStore, name: string): boolean {
  return isTruthy(d.getVarFlag(name, "func", false));
}

export function isPythonFunction(d: DataStore, name: string): boolean {
  return isFunction(d, name) && isTruthy(d.getVarFlag(name, "python", false));
}

/** One variable or shell function for a shell. With `all`, unexported ones too, each under its history. */
export function variableScript(d: DataStore, name: string, all: boolean): string {
  if (isPythonFunction(d, name)) return "";
  const exported = flagIsOn(d, name, "export");
  const unexported = flagIsOn(d, name, "unexport");
  if (!all && !exported && !unexported && !isFunction(d, name)) return "";
  let value: string | null;
  try {
    value = d.get(name);
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    const kind = error instanceof PythonError ? error.classNames[0] : error.pythonClass.split(":")[1];
    const text = error instanceof PythonError ? error.text : error.message;
    return `# expansion of ${name} threw ${kind}: ${text.replaceAll("\n", "\n# ")}\n`;
  }
  if (!all && /[-.{}+]/.test(name)) return "";
  const history = all ? historyComment(d, name) : "";
  if (unexported) return `${history}unset ${d.expand(name)}\n`;
  return value === null ? history : history + definition(d, name, value, exported);
}

/** Variables, then shell functions. */
export function environmentScript(d: DataStore, all: boolean): string {
  const names = sorted(d.keys().filter((name) => !name.startsWith("__")));
  const spaced = (text: string): string => (/(?:\n\}|^export -f .*)\n$/.test(text) ? `${text}\n` : text);
  return [
    ...names.filter((name) => !isFunction(d, name)).map((name) => variableScript(d, name, all)),
    ...names.filter((name) => isFunction(d, name)).map((name) => spaced(variableScript(d, name, false))),
  ].join("");
}

/** The exported variables, a shell function, and every shell function that it can reach. */
export function shellFunctionScript(d: DataStore, name: string): string {
  const variables = exportCandidates(d).filter((other) => !other.startsWith("__") && !isFunction(d, other));
  const functions = reachable(
    d,
    name,
    (callee) => isFunction(d, callee) && !isPythonFunction(d, callee),
    (caller) => d.session.analyses.commandsOf(d.get(caller) ?? ""),
  );
  return [
    ...variables.map((variable) => variableScript(d, variable, false)),
    "\n",
    ...functions.map((each) => variableScript(d, each, false)).map((text) => text && `${text}\n`),
  ].join("");
}

/** A Python function, the call to it, and every Python function that it can reach. */
export function pythonFunctionScript(d: DataStore, name: string): string {
  const body = (each: string): string => d.session.toOptionalText(d.getVar(each, false)) ?? "";
  const functions = reachable(
    d,
    name,
    (callee) => isPythonFunction(d, callee),
    (caller) => d.session.analyses.of(body(caller)).execs,
  );
  return functions
    .map((each, index) => {
      const source = body(each).startsWith("def") ? body(each) : `def ${each}(d):\n${body(each)}`;
      return `${source.trim()}\n\n${index === 0 ? `${each}(d)\n\n` : ""}`;
    })
    .join("");
}

/** `start` and what it calls, nearest first. */
function reachable(
  d: DataStore,
  start: string,
  qualifies: (name: string) => boolean,
  calls: (name: string) => Iterable<string>,
): string[] {
  const found = new Set([start]);
  for (let callers = [start]; callers.length > 0; ) {
    const callees = callers.flatMap((caller) => [...calls(caller), ...splitWords(d.flag(caller, "vardeps") ?? "")]);
    callers = sorted(new Set(callees)).filter((callee) => !found.has(callee) && qualifies(callee));
    for (const callee of callers) found.add(callee);
  }
  return [...found];
}

function definition(d: DataStore, name: string, value: string, exported: boolean): string {
  const shellName = d.expand(name);
  if (shellName.startsWith("BASH_FUNC_")) {
    const bare = shellName.slice("BASH_FUNC_".length, -2);
    return `${bare}() ${value.slice("() ".length)}\nexport -f ${bare}\n`;
  }
  if (isFunction(d, name)) {
    const [line, file] = ["lineno", "filename"].map((flag) => d.session.toText(d.getVarFlag(name, flag, false)));
    let end = value.length;
    while (value[end - 1] === "\n") end--;
    return `# line: ${line}, file: ${file}\n${shellName}() {\n${value.slice(0, end)}\n}\n`;
  }
  const special = d.session.dialect.escapesBackticks ? /["$`]/g : /["$]/g;
  return `${exported ? "export " : ""}${shellName}="${value.replace(special, "\\$&").replaceAll("\n", " \\\n")}"\n`;
}

/** A variable's own changes, then those of its overrides. */
export function changesOf(d: DataStore, name: string): Change[] {
  const changes = [...(d.history?.of(name) ?? [])];
  for (const alternative of d.alternatives.get(name) ?? []) {
    for (const change of d.history?.of(alternative.name) ?? []) {
      if (change.flag !== undefined && !change.flag.startsWith("_")) continue;
      changes.push({ ...change, op: `override[${alternative.suffix}]:${change.op}` });
    }
  }
  return changes;
}

export function historyComment(d: DataStore, name: string): string {
  const changes = changesOf(d, name);
  const unexpanded = `#   "${d.session.toText(d.getVar(name, false)).replaceAll("\n", "\n#")}"\n`;
  if (changes.length === 0) return `#\n# $${name}\n#   [no history recorded]\n#\n${unexpanded}`;
  const entries = changes.map(({ op, file, line, func, flag, detail }) => {
    const place = func ? `${file.slice(file.lastIndexOf("/") + 1)}:${line} [${func}]` : `${file}:${line}`;
    const text = d.session.toText(detail ?? null).replaceAll("\n", "\n#     ");
    return `#   ${op} ${place}\n#     ${flag === undefined ? "" : `[${flag}] `}"${text}"\n`;
  });
  if (changes.length === 1) return `#\n# $${name}\n${entries[0]}`;
  return `#\n# $${name} [${changes.length} operations]\n${entries.join("")}# pre-expansion value:\n${unexpanded}`;
}

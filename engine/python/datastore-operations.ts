import { DataStore } from "../datastore/datastore.ts";
import { digestOf } from "../datastore/digest.ts";
import type { Expansion } from "../datastore/expansion.ts";
import { exportedNames, exportedVariables } from "../datastore/exports.ts";
import { type Cause, type Change, History } from "../datastore/history.ts";
import { expandKeys, inlineReference } from "../datastore/key-expansion.ts";
import {
  environmentScript,
  historyComment,
  pythonFunctionScript,
  shellFunctionScript,
  variableScript,
} from "../datastore/shell-script.ts";
import { isTruthy, type Value } from "../datastore/value.ts";
import { datastoreReads } from "./datastore-reads.ts";
import type { Operations } from "./link.ts";

const weakFlagPrefix = "_defaultval_flag_";

function flagText(d: DataStore, name: string, flag: string): string {
  const value = d.getVarFlag(name, flag, false);
  return isTruthy(value) ? d.session.toText(value) : "";
}

function allFlags(d: DataStore, name: string, expand: readonly string[], internal: boolean): Map<string, Value> | null {
  const flags = (internal ? internalFlags(d, name) : d.getVarFlags(name)) ?? new Map<string, Value>();
  for (const flag of expand) {
    const value = flags.get(flag);
    if (typeof value === "string") flags.set(flag, d.expand(value, `${name}[${flag}]`));
  }
  return flags.size > 0 ? flags : null;
}

/** The record in the form that BitBake keeps it in. */
function internalFlags(d: DataStore, name: string): Map<string, Value> | null {
  const variable = d.reader.find(name);
  if (!variable) return null;
  const flags = new Map(variable.flags);
  if (variable.content !== undefined) flags.set("_content", variable.content);
  if (variable.weakDefault !== undefined) flags.set("_defaultval", variable.weakDefault);
  for (const [flag, value] of variable.weakFlags) flags.set(weakFlagPrefix + flag, value);
  for (const { kind, text, conditions } of variable.edits) {
    const earlier = (flags.get(`:${kind}`) ?? []) as Value[];
    flags.set(`:${kind}`, [...earlier, [text, conditions.join(":") || null]]);
  }
  return flags;
}

function describeExpansion({ value, unexpanded, references, expressions, removals }: Expansion): unknown {
  return { value, unexpanded, references, removals, code: expressions.map((expression) => expression.analysis()) };
}

/** Python names the datastore by its number, which spares each of these many calls a tagged value. */
// biome-ignore lint/suspicious/noExplicitAny: as for Operation
const methods: Record<string, (d: DataStore, ...args: any[]) => unknown> = {
  ...datastoreReads,
  set: (d, name: string, value: Value, cause?: Cause) => d.setVar(name, value, cause),
  assign: (d, name: string, value: Value, cause?: Cause) => d.assign(name, value, cause),
  append: (d, name: string, value: Value, cause?: Cause) => d.appendVar(name, value, cause),
  prepend: (d, name: string, value: Value, cause?: Cause) => d.prependVar(name, value, cause),
  delete: (d, name: string, cause?: Cause) => d.delVar(name, cause),
  rename: (d, from: string, to: string, cause?: Cause) => d.renameVar(from, to, cause),
  touch: (d, name: string) => void d.write(name),
  setFlag: (d, name: string, flag: string, value: Value, cause?: Cause) => {
    if (flag === "_defaultval") d.setWeakDefault(name, value, cause);
    else if (flag.startsWith(weakFlagPrefix)) d.setWeakFlag(name, flag.slice(weakFlagPrefix.length), value, cause);
    else if (flag === "_content") d.write(name).content = value;
    else d.setVarFlag(name, flag, value, cause);
  },
  appendFlag: (d, name: string, flag: string, text: string, cause?: Cause) =>
    d.setVarFlag(name, flag, flagText(d, name, flag) + text, cause && { ...cause, op: "append", detail: text }),
  prependFlag: (d, name: string, flag: string, text: string, cause?: Cause) =>
    d.setVarFlag(name, flag, text + flagText(d, name, flag), cause && { ...cause, op: "prepend", detail: text }),
  deleteFlag: (d, name: string, flag: string, cause?: Cause) => d.delVarFlag(name, flag, cause),
  deleteFlags: (d, name: string, cause?: Cause) => d.delVarFlags(name, cause),
  flags: allFlags,
  setFilter: (d, name: string, expression: string | null) => d.setVarFilter(name, expression),
  keys: (d) => d.keys(),
  writeCount: (d) => d.table.ownWrites,
  localKeys: (d) => d.table.localNames(),
  alternatives: (d, name: string) => d.alternativesOf(name)?.map((found) => [found.name, found.suffix]) ?? null,
  overriddenNames: (d) => d.overriddenNames(),
  overrides: (d) => d.reader.overrides().list,
  copy: (d) => d.createCopy(),
  snapshot: (d) => d.snapshot(),
  hasAny: (d) => d.has("FILE") || d.keys().length > 0,
  digest: digestOf,
  historyComment,
  expandKeys: (d, source: DataStore | null) => expandKeys(d, source ?? d),
  inlineReference,
  explain: (d, value: Value, name: string | null) => describeExpansion(d.expandWithReferences(value, name)),
  explainVariable: (d, name: string, flag: string) =>
    describeExpansion(flag === "_content" ? d.reader.expanded(name) : d.reader.expandedFlag(name, flag)),
  track: (d, tracking: boolean) => {
    d.history = tracking ? (d.history ?? new History()) : undefined;
  },
  history: (d, name: string) => d.history?.of(name) ?? [],
  replaceHistory: (d, name: string, changes: Change[]) => d.history?.replace(name, changes),
  exportedNames,
  exportedVariables,
  variableScript,
  environmentScript,
  shellFunctionScript,
  pythonFunctionScript,
};

export const datastoreOperations: Operations = {
  ...Object.fromEntries(
    Object.entries(methods).map(([name, method]) => [
      name,
      ((link, number: number, ...args) => method(link.wire.store(number), ...args)) satisfies Operations[string],
    ]),
  ),
  "datastore.new": (link) => link.wire.numberOf(new DataStore(link.session)),
  "link.release": (link, numbers: number[]) => {
    for (const number of numbers) link.wire.release(number);
  },
};

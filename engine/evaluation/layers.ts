import type { DataStore } from "../datastore/datastore.ts";
import { PythonError, UserError } from "../errors.ts";
import { compilePattern, InvalidPattern, type Pattern } from "../python/python-pattern.ts";

/** An entry of `BBFILE_COLLECTIONS`. */
export interface Layer {
  readonly name: string;
  /** `BBFILE_PATTERN` */
  readonly pattern: string;
  readonly priority: number;
  /** Undefined for an empty pattern, which owns no file. */
  readonly matcher: Pattern | undefined;
}

/** The layers in the order of `BBFILE_COLLECTIONS`, after checking their dependencies on each other. */
export function readLayers(d: DataStore): Layer[] {
  const names = d.words("BBFILE_COLLECTIONS");
  const priorities = new Map<string, number>();
  for (const name of names) {
    const text = d.get(`BBFILE_PRIORITY_${name}`);
    if (text && !/^\s*[+-]?\d+\s*$/.test(text))
      throw new UserError(`invalid value for BBFILE_PRIORITY_${name}: "${text}"`);
    if (text && Number(text) !== 0) priorities.set(name, Number(text));
  }
  const lowest = priorities.size > 0 ? Math.min(...priorities.values()) : 0;
  const needs = new Map(names.map((name) => [name, layersNeeded(d, name, names)]));
  // A layer that states no priority comes just above all that it needs.
  const priorityOf = (name: string, path: readonly string[]): number => {
    const stated = priorities.get(name);
    if (stated !== undefined) return stated;
    if (path.includes(name)) throw new UserError(`Layers depend on each other: ${[...path, name].join(" -> ")}`);
    return 1 + Math.max(lowest, ...(needs.get(name) ?? []).map((other) => priorityOf(other, [...path, name])));
  };
  return names.map((name) => {
    const pattern = d.get(`BBFILE_PATTERN_${name}`);
    if (pattern === null) throw new UserError(`BBFILE_PATTERN_${name} not defined`);
    return { name, pattern, priority: priorityOf(name, []), matcher: matcherFor(d, name, pattern) };
  });
}

/** Of nested layers the inner one wins: its pattern sorts later. */
export function layerOf(layers: readonly Layer[], file: string): Layer | undefined {
  let best: Layer | undefined;
  for (const layer of layers) {
    if ((!best || layer.pattern > best.pattern) && layer.matcher?.matches(file)) best = layer;
  }
  return best;
}

function matcherFor(d: DataStore, name: string, pattern: string): Pattern | undefined {
  try {
    return pattern === "" ? undefined : compilePattern(d.session, pattern);
  } catch (error) {
    if (!(error instanceof InvalidPattern)) throw error;
    throw new UserError(`BBFILE_PATTERN_${name} "${pattern}" is not a valid regular expression: ${error.message}`);
  }
}

function layersNeeded(d: DataStore, name: string, enabled: readonly string[]): string[] {
  const unmet = (other: string, constraints: readonly string[]): string | undefined => {
    if (!enabled.includes(other)) return `layer '${other}', which no entry of BBLAYERS provides`;
    const version = d.get(`LAYERVERSION_${other}`);
    const broken = constraints.find((constraint) => {
      const [operator = "", wanted = ""] = constraint.split(" ");
      return !version || !d.session.python.call("bb.utils:vercmp_string_op", version, wanted, operator);
    });
    const found = version ? `version ${version} is enabled` : "that layer does not specify a version";
    return broken && `version ${broken} of layer '${other}', but ${found}`;
  };
  const required = constraintsIn(d, `LAYERDEPENDS_${name}`);
  for (const [other, constraints] of required) {
    const problem = unmet(other, constraints);
    if (problem) throw new UserError(`Layer '${name}' depends on ${problem}`);
  }
  const recommended = constraintsIn(d, `LAYERRECOMMENDS_${name}`).filter((entry) => !unmet(...entry));
  return [...required, ...recommended].map(([other]) => other);
}

function constraintsIn(d: DataStore, variable: string): [string, string[]][] {
  const text = d.get(variable);
  if (!text) return [];
  try {
    return Object.entries(d.session.python.call("bb.utils:explode_dep_versions2", text) as Record<string, string[]>);
  } catch (error) {
    throw error instanceof PythonError ? new UserError(`Error parsing ${variable}: ${error.text}`) : error;
  }
}

import { createHash } from "node:crypto";
import type { DataStore } from "../datastore/datastore.ts";
import { exportedNames } from "../datastore/exports.ts";
import { nameIn } from "../datastore/renamed-variables.ts";
import { sorted, splitWords } from "../text/python-text.ts";
import { signatureByGenerator } from "./generator-hooks.ts";
import type { SignatureInputs } from "./signature-inputs.ts";
import { dependenciesOf, type SigningRules, signVariable, type VariableSignature } from "./variable-signature.ts";

const decidingFlag = /\[(?:vardeps|vardepsexclude|vardepvalue|prefuncs|postfuncs|exports)\]$/;

export interface SignedRecipe {
  whole(): SignatureInputs;
  /** It may leave out whatever that task does not depend on. */
  ofTask(task: string): SignatureInputs;
}

/** The base hash of each task of a finalized recipe. What they were made from is put together only if it is read. */
export function signRecipe(d: DataStore, ignoredVariables?: ReadonlySet<string>): SignatureInputs {
  return readForSigning(d, ignoredVariables).whole();
}

/** Reads all that any task depends on, since a read can run Python that changes what the next one gives. */
export function readForSigning(d: DataStore, ignoredVariables?: ReadonlySet<string>): SignedRecipe {
  const given = ignoredVariables ? undefined : signatureByGenerator(d);
  if (given) return { whole: () => given, ofTask: () => given };
  const listName = nameIn(d.session.dialect, "BB_BASEHASH_IGNORE_VARS");
  const ignored = ignoredVariables ?? d.session.ignoredVariables ?? new Set(d.words(listName));
  const callable = new Map<string, boolean>();
  const rules: SigningRules = {
    ignored,
    asked: new Set(),
    read: (from, name) => from.reader.expanded(name),
    exported: exportedNames(d).filter((name) => !ignored.has(name)),
    isCallable: (name) => {
      let known = callable.get(name);
      if (known === undefined) {
        known = d.session.libraries.find(name) !== undefined || (!name.startsWith("__") && d.has(name));
        callable.set(name, known);
      }
      return known;
    },
    isSignedFlag: signedFlagTest(d, d.get("BB_SIGNATURE_EXCLUDE_FLAGS") ?? ""),
  };
  const tasks = d.list("__BBTASKS");
  let variables = signVariables(d, [tasks], rules);
  if (filtersDecide(d, variables.keys(), rules.asked)) {
    const inTurn = tasks.map((task) => [task]);
    variables = signVariables(d.createCopy(), inTurn, { ...rules, read: (from, name) => from.reader.unfiltered(name) });
  }
  const hash = (wanted: readonly string[], among: ReadonlyMap<string, VariableSignature>) =>
    computeBaseHashes(wanted, among, [...among.values()].some((each) => each.usesExports) ? rules.exported : []);
  return {
    whole: () => hash(tasks, variables),
    ofTask: (task) =>
      tasks.includes(task) ? hash([task], reachedFrom(task, variables, rules.exported)) : hash(tasks, variables),
  };
}

function reachedFrom(task: string, variables: ReadonlyMap<string, VariableSignature>, exported: readonly string[]) {
  const reached = new Map([[task, variables.get(task) as VariableSignature]]);
  let pendingExports = exported;
  for (const { dependencies, usesExports } of reached.values()) {
    for (const name of usesExports ? [...dependencies, ...pendingExports] : dependencies) {
      if (!reached.has(name)) reached.set(name, variables.get(name) as VariableSignature);
    }
    if (usesExports) pendingExports = [];
  }
  return reached;
}

/** Signs each group of names and all that it leads to, breadth first, before the next group. */
function signVariables(d: DataStore, groups: readonly (readonly string[])[], rules: SigningRules) {
  const code = d.createCopy();
  for (const placeholder of d.session.dialect.codePlaceholders ? d.words("BB_HASH_CODEPARSER_VALS") : []) {
    const [name = "", ...value] = placeholder.split("=");
    code.setVar(name, value.join("="));
  }
  const variables = new Map<string, VariableSignature>();
  let exportsAreWanted = false;
  for (const group of groups) {
    const wanted = new Set(group);
    for (const name of wanted) {
      if (variables.has(name)) continue;
      const signature = signVariable(d, code, name, rules);
      variables.set(name, signature);
      for (const dependency of signature.dependencies) wanted.add(dependency);
      if (signature.usesExports && !exportsAreWanted) {
        for (const exported of rules.exported) wanted.add(exported);
        exportsAreWanted = true;
      }
    }
  }
  return variables;
}

/**
 * In BitBake, a variable that is signed before anything has read it loses its `setVarFilter` for the rest of the
 * signing. That order is followed only where it can show: where such a value reaches a flag or a test that hashes hold.
 */
function filtersDecide(d: DataStore, signed: Iterable<string>, asked: ReadonlySet<string>): boolean {
  if (d.filters.size === 0) return false;
  const filtered = [...signed].filter((name) => d.filters.has(d.syntax.shapeOf(name).stem));
  return [...d.reader.cache.withReaders(filtered)].some((key) => asked.has(key) || decidingFlag.test(key));
}

/** With nothing excluded, BitBake signs no flag at all. */
export function signedFlagTest(d: DataStore, excludedFlags: string): (flag: string) => boolean {
  const excluded = new Set(splitWords(excludedFlags));
  if (excluded.size === 0) return () => false;
  return d.session.dialect.excludesFlagsBySubstring
    ? (flag) => !excludedFlags.includes(flag)
    : (flag) => !excluded.has(flag);
}

/** A task's hash covers its own value, then the name and value of all that it reaches, in order of name. */
export function computeBaseHashes(
  tasks: readonly string[],
  variables: ReadonlyMap<string, VariableSignature>,
  exported: readonly string[],
): SignatureInputs {
  const graph = new VariableGraph(variables, exported);
  const baseHashes: Record<string, string> = {};
  for (const task of tasks) {
    const hash = createHash("sha256").update(variables.get(task)?.value ?? "");
    baseHashes[task] = hash.update(graph.bytesReachedFrom(task)).digest("hex");
  }
  let details: Omit<SignatureInputs, "baseHashes"> | undefined;
  const explain = (): Omit<SignatureInputs, "baseHashes"> => {
    details ??= {
      taskDependencies: Object.fromEntries(tasks.map((task) => [task, graph.namesReachedFrom(task)])),
      directDependencies: Object.fromEntries(
        [...variables].map(([name, each]) => [name, sorted(dependenciesOf(each, exported))]),
      ),
      values: Object.fromEntries([...variables].map(([name, each]) => [name, each.value])),
      literals: Object.fromEntries(
        [...variables].flatMap(([name, { literal }]) => (literal === undefined ? [] : [[name, literal]])),
      ),
    };
    return details;
  };
  return {
    baseHashes,
    get taskDependencies() {
      return explain().taskDependencies;
    },
    get directDependencies() {
      return explain().directDependencies;
    },
    get values() {
      return explain().values;
    },
    get literals() {
      return explain().literals;
    },
  };
}

/** Variables numbered in order of name and encoded once, so that each task costs one walk and one copy. */
class VariableGraph {
  private readonly names: string[];
  private readonly numbers = new Map<string, number>();
  private readonly edges: number[][];
  /** Where each variable's bytes start in the first half of `bytes`. The second half is scratch space. */
  private readonly offsets: Uint32Array;
  private readonly bytes: Buffer;

  constructor(variables: ReadonlyMap<string, VariableSignature>, exported: readonly string[]) {
    this.names = sorted(variables.keys());
    for (const name of this.names) this.numbers.set(name, this.numbers.size);
    const signatures = this.names.map((name) => variables.get(name) as VariableSignature);
    const numberOf = (name: string): number => this.numbers.get(name) ?? 0;
    // One more node, with no bytes, stands for the exported variables together.
    this.edges = signatures.map(({ dependencies, usesExports }) =>
      usesExports ? [...dependencies.map(numberOf), signatures.length] : dependencies.map(numberOf),
    );
    this.edges.push(exported.map(numberOf));
    const texts = signatures.map(({ value }, number) => this.names[number] + (value ?? ""));
    const all = texts.join("");
    const size = Buffer.byteLength(all);
    this.offsets = new Uint32Array(texts.length + 1);
    let end = 0;
    for (let number = 0; number < texts.length; number++) {
      const text = texts[number] as string;
      end += size === all.length ? text.length : Buffer.byteLength(text);
      this.offsets[number + 1] = end;
    }
    this.bytes = Buffer.allocUnsafe(2 * size);
    this.bytes.write(all);
  }

  namesReachedFrom(name: string): string[] {
    const reached = this.reach(name);
    return this.names.filter((_, number) => reached[number]);
  }

  /** Valid until the next call. */
  bytesReachedFrom(name: string): Buffer {
    const reached = this.reach(name);
    const scratch = this.bytes.length / 2;
    let end = scratch;
    for (let first = reached.indexOf(1); first >= 0; ) {
      const last = reached.indexOf(0, first);
      const [from, to] = [this.offsets[first] as number, this.offsets[last] as number];
      this.bytes.copyWithin(end, from, to);
      end += to - from;
      first = reached.indexOf(1, last);
    }
    return this.bytes.subarray(scratch, end);
  }

  /** A 1 for each variable reached, and a 0 after the last. The start counts only if a cycle leads back to it. */
  private reach(name: string): Uint8Array {
    const reached = new Uint8Array(this.names.length + 1);
    const pending = [this.numbers.get(name) as number];
    for (let next = pending.pop(); next !== undefined; next = pending.pop()) {
      for (const other of this.edges[next] as number[]) {
        if (reached[other]) continue;
        reached[other] = 1;
        pending.push(other);
      }
    }
    reached[this.names.length] = 0;
    return reached;
  }
}

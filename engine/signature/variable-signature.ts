import { DataStore } from "../datastore/datastore.ts";
import type { Expansion } from "../datastore/expansion.ts";
import { isTruthy, type Value } from "../datastore/value.ts";
import { isHandled, isSkipRecipe, ParseError, PythonError, UserError } from "../errors.ts";
import type { CodeAnalysis } from "../python/code-analysis.ts";
import { sorted, splitWords } from "../text/python-text.ts";

/** One variable's part in a hash. */
export interface VariableSignature {
  /** A name may occur more than once. */
  readonly dependencies: readonly string[];
  /** It also depends on every exported variable, as each shell function does. */
  readonly usesExports: boolean;
  readonly value: string | null;
  /** What the value was made from, where a flag holds a number or a truth value. */
  readonly literal?: number | boolean;
}

export interface SigningRules {
  /** Whether a name that code calls is something that a hash can depend on. */
  isCallable(name: string): boolean;
  /** Every shell function depends on these. */
  readonly exported: readonly string[];
  readonly ignored: ReadonlySet<string>;
  /** Whether a flag counts as a dependency of its variable. */
  isSignedFlag(flag: string): boolean;
  /** Expands the variable that is being signed. */
  read(d: DataStore, name: string): Expansion;
  /** Collects the variables that `contains` tests were answered from. */
  readonly asked: Set<string>;
}

const noNames: readonly string[] = [];

/** Gathers what one variable names and the text that stands for it. */
class Findings {
  dependencies: string[] = [];
  usesExports = false;
  excluded: readonly string[] = noNames;
  value: string | null = "";
  literal: number | boolean | undefined = undefined;
  private asked: Map<string, Set<string>> | undefined;

  constructor(
    private readonly d: DataStore,
    private readonly rules: SigningRules,
  ) {}

  addNames(names: Iterable<string>): void {
    for (const name of names) if (!this.rules.ignored.has(name)) this.dependencies.push(name);
  }

  addCalls(names: Iterable<string>): void {
    for (const name of names) {
      if (this.rules.isCallable(name) && !this.rules.ignored.has(name)) this.dependencies.push(name);
    }
  }

  dropExcluded(): void {
    if (this.excluded.length === 0) return;
    const all = this.usesExports ? [...this.dependencies, ...this.rules.exported] : this.dependencies;
    this.dependencies = all.filter((name) => !this.excluded.includes(name));
    this.usesExports = false;
  }

  addCode(analysis: CodeAnalysis): void {
    this.addNames(analysis.references);
    this.addCalls(analysis.execs);
    this.noteQuestions(analysis);
  }

  addExpansion(expansion: Expansion): void {
    this.addNames(expansion.references);
    for (const expression of expansion.expressions) this.addCode(expression.analysis());
  }

  /** A `contains` test adds its answer to the value, not the whole variable to the dependencies. */
  appendAnswers(): void {
    if (!this.asked) return;
    for (const name of sorted(this.asked.keys())) {
      const isExcluded = this.excluded.includes(name) || this.rules.ignored.has(name);
      if (isExcluded && this.d.session.dialect.excludesTests) continue;
      const words = this.d.words(name);
      this.rules.asked.add(name);
      for (const item of sorted(this.asked.get(name) ?? [])) {
        const answer = splitWords(item).every((word) => words.includes(word)) ? "Set" : "Unset";
        this.value += `\n${name}{${item}} = ${answer}`;
      }
    }
    this.asked = undefined;
  }

  appendRemovals(removals: readonly string[]): void {
    for (const [index, removal] of sorted(removals).entries()) {
      const { references, expressions } = this.d.expandWithReferences(removal);
      const analyses = expressions.map((expression) => expression.analysis());
      this.value += `\n_remove of ${removal}`;
      // BitBake keeps the references of the first removal only, and the calls of none.
      if (index === 0) this.addNames([...references, ...analyses.flatMap((analysis) => analysis.references)]);
      if (!this.d.session.dialect.signsTestsInRemovals) continue;
      for (const analysis of analyses) this.noteQuestions(analysis);
      this.appendAnswers();
    }
  }

  private noteQuestions({ contains }: CodeAnalysis): void {
    for (const name in contains) {
      this.asked ??= new Map();
      this.asked.set(name, new Set([...(this.asked.get(name) ?? []), ...(contains[name] ?? [])]));
    }
  }
}

/** All that a variable depends on, each name once. */
export function dependenciesOf(signature: VariableSignature, exported: readonly string[]): Set<string> {
  return new Set([...signature.dependencies, ...(signature.usesExports ? exported : [])]);
}

/** `code` is the datastore that functions are read from: `d` with the placeholders of `BB_HASH_CODEPARSER_VALS`. */
export function signVariable(d: DataStore, code: DataStore, name: string, rules: SigningRules): VariableSignature {
  const findings = new Findings(d, rules);
  const library = d.session.libraries.find(name);
  if (library) {
    findings.value = library.digest;
    findings.addCode(library);
    findings.appendAnswers();
  } else if (name.endsWith("]")) signFlag(d, name, findings);
  else signOrdinary(d, code, name, rules, findings);
  return findings;
}

function signFlag(d: DataStore, key: string, findings: Findings): void {
  const [name = "", flag = ""] = key.slice(0, -1).split("[");
  if (flag === "vardepvalueexclude" && d.session.dialect.excludesTests) return;
  const expansion = d.reader.expandedFlag(name, flag);
  findings.addExpansion(expansion);
  const { unexpanded } = expansion;
  findings.value = d.session.toOptionalText(unexpanded);
  if (typeof unexpanded === "number" || typeof unexpanded === "boolean") findings.literal = unexpanded;
}

function signOrdinary(d: DataStore, code: DataStore, name: string, rules: SigningRules, findings: Findings): void {
  const flags = d.getVarFlags(name);
  if (!flags) {
    signValue(d, rules.read(d, name), findings);
    return;
  }
  const words = (flag: string): readonly string[] => (flags.has(flag) ? splitWords(d.flag(name, flag) ?? "") : noNames);
  findings.excluded = words("vardepsexclude");
  if (flags.has("vardepvalue")) findings.value = d.flag(name, "vardepvalue");
  else if (isTruthy(flags.get("func"))) {
    signFunction(d, code, name, flags, findings);
    for (const flag of ["prefuncs", "postfuncs", "exports"]) findings.addNames(words(flag));
  } else signValue(d, rules.read(d, name), findings);

  if (flags.has("vardepvalueexclude")) {
    for (const unwanted of d.session.toText(flags.get("vardepvalueexclude") ?? "").split("|")) {
      if (unwanted) findings.value = findings.value?.replaceAll(unwanted, "") ?? null;
    }
  }
  for (const flag of flags.keys()) if (rules.isSignedFlag(flag)) findings.addNames([`${name}[${flag}]`]);
  findings.addNames(words("vardeps"));
  findings.dropExcluded();
}

function signValue(d: DataStore, expansion: Expansion, findings: Findings): void {
  const { unexpanded } = expansion;
  const isSet = unexpanded instanceof DataStore ? unexpanded.keys().length > 0 : isTruthy(unexpanded);
  findings.value = isSet ? d.session.toText(unexpanded) : "";
  findings.addExpansion(expansion);
  findings.appendAnswers();
  if (expansion.removals.length > 0) findings.appendRemovals(expansion.removals);
  if (findings.value === "" && !d.session.dialect.blanksFalseValues) {
    findings.value = d.session.toOptionalText(expansion.unexpanded);
  }
}

function signFunction(
  d: DataStore,
  code: DataStore,
  name: string,
  flags: ReadonlyMap<string, Value>,
  findings: Findings,
): void {
  const { analyses } = d.session;
  const place = { file: String(flags.get("filename") ?? name), line: Number(flags.get("lineno") ?? 0) };
  const expansion = isTruthy(flags.get("python")) ? undefined : code.reader.expanded(name);
  try {
    if (expansion) {
      findings.addCalls(analyses.commandsOf(d.session.toOptionalText(expansion.value) ?? ""));
      findings.usesExports = true;
    } else {
      findings.value = d.session.toOptionalText(code.getVar(name, false)) ?? "";
      findings.addCode(analyses.of(findings.value, place.file, place.line));
    }
  } catch (error) {
    if (!(error instanceof UserError) || isSkipRecipe(error) || isHandled(error)) throw error;
    const language = error instanceof PythonError ? "Python" : "shell";
    throw new ParseError(`${language} function ${name} cannot be parsed\n${error.message}`, place);
  }
  if (expansion) signValue(d, expansion, findings);
  else findings.appendAnswers();
}

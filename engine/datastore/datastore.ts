import { UserError } from "../errors.ts";
import type { EventHandler } from "../python/events.ts";
import type { Session } from "../session.ts";
import { splitWords } from "../text/python-text.ts";
import { AlternativeIndex } from "./alternative-index.ts";
import { type Expansion, expandValue } from "./expansion.ts";
import type { Cause, History } from "./history.ts";
import { describePlace, describeRename, parseFailedMarker } from "./renamed-variables.ts";
import { isTruthy, type Value } from "./value.ts";
import type { Origin, Variable } from "./variable.ts";
import type { Suspect } from "./variable-name.ts";
import { type Alternative, modernSpelling, type NameShape, OverrideSyntax } from "./variable-name.ts";
import { ownValue, VariableReader } from "./variable-reader.ts";
import { VariableTable } from "./variable-table.ts";

const noFilters: ReadonlyMap<string, string> = new Map();
const firstOverrideSources: ReadonlySet<string> = new Set(["OVERRIDES", "FILE"]);

/** Python's `str.islower` */
function isLowerCase(text: string): boolean {
  return /[a-z]/.test(text) && !/[A-Z]/.test(text);
}

/** BitBake's `d`. */
export class DataStore {
  readonly reader: VariableReader = new VariableReader(this);
  history: History | undefined;
  /** `setVarFilter` expressions, by variable. */
  filters = noFilters;
  handlers: readonly EventHandler[] = [];
  /** The files that were read or looked for, in order. */
  files: readonly string[] = [];
  /** Assignments that may be in the old override syntax, and have not been judged yet. */
  suspects: readonly Suspect[] = [];
  /** Variables whose assignment makes `OVERRIDES` be read again. */
  private overrideSources = firstOverrideSources;
  /** Grows with each change that can alter a value and is no write to this store. */
  private outsideChanges: number;

  constructor(
    readonly session: Session,
    readonly table = new VariableTable(),
    readonly alternatives = new AlternativeIndex(),
  ) {
    this.outsideChanges = table.ancestorWrites() + session.expressions.epoch();
  }

  get syntax(): OverrideSyntax {
    return this.session.dialect.underscoreOverrides ? OverrideSyntax.underscores : OverrideSyntax.colons;
  }

  /** A child: it sees this store's variables until it writes its own. */
  createCopy(): DataStore {
    return this.derive(new VariableTable(this.table), this.alternatives.copy());
  }

  /** An independent store with the same content, and quicker to read than a chain of copies. */
  snapshot(): DataStore {
    return this.derive(this.table.snapshot(), this.alternatives.compacted());
  }

  getVar(name: string, expand = true): Value {
    return expand ? this.reader.expanded(name).value : this.reader.unexpanded(name);
  }

  get(name: string): string | null {
    return this.session.toOptionalText(this.reader.expanded(name).value);
  }

  words(name: string): string[] {
    return splitWords(this.get(name) ?? "");
  }

  /** An unexpanded list of names, such as `__BBTASKS`. */
  list(name: string): readonly string[] {
    return this.session.toList(this.reader.unexpanded(name));
  }

  /** The value as assigned, without overrides or deferred edits. */
  assigned(name: string, weak: boolean): Value {
    return ownValue(this.reader.find(name), weak);
  }

  getVarFlag(name: string, flag: string, expand = true): Value {
    return expand ? this.reader.expandedFlag(name, flag).value : this.reader.unexpandedFlag(name, flag);
  }

  flag(name: string, flag: string): string | null {
    return this.session.toOptionalText(this.getVarFlag(name, flag));
  }

  /** Unexpanded, without the internal ones. */
  getVarFlags(name: string): Map<string, Value> | null {
    const variable = this.reader.find(name);
    if (!variable || variable.flags.size + variable.weakFlags.size === 0) return null;
    const flags = new Map(variable.weakFlags);
    for (const [flag, value] of variable.flags) if (flag[0] !== "_" && flag[0] !== ":") flags.set(flag, value);
    return flags.size > 0 ? flags : null;
  }

  expand(text: string, name: string | null = null): string {
    return expandValue(this, text, name).value as string;
  }

  expandWithReferences(value: Value, name: string | null = null): Expansion {
    return expandValue(this, value, name);
  }

  /** Whether `keys()` would list the name. */
  has(name: string): boolean {
    return this.reader.find(name)?.isEmpty === false || this.activeAlternatives(name).length > 0;
  }

  keys(): string[] {
    this.reader.cache.markVolatile();
    const names = new Set(this.table.visible().keys());
    for (const name of this.alternatives.bases()) if (this.activeAlternatives(name).length > 0) names.add(name);
    return [...names];
  }

  /** The overrides of a variable, active or not. */
  alternativesOf(name: string): readonly Alternative[] | undefined {
    // Counts as a read of the variable.
    this.reader.find(name);
    return this.alternatives.get(this.syntax.spell(name));
  }

  /** The variables that have overrides, active or not. */
  overriddenNames(): string[] {
    this.reader.cache.markVolatile();
    return this.alternatives.bases();
  }

  /** As Python's `d.setVar`: the value is final, so it cancels deferred edits and active overrides. */
  setVar(name: string, value: Value, cause?: Cause): void {
    this.store(name, value, cause, true);
  }

  /** As `=` in a file. */
  assign(name: string, value: Value, cause?: Cause, statement?: Origin["statement"]): void {
    this.store(name, value, cause, false, statement);
  }

  appendVar(name: string, value: Value, cause?: Cause): void {
    this.record(name, cause, "append", value);
    this.store(`${name}:append`, value, undefined, false);
  }

  prependVar(name: string, value: Value, cause?: Cause): void {
    this.record(name, cause, "prepend", value);
    this.store(`${name}:prepend`, value, undefined, false);
  }

  /** `??=` */
  setWeakDefault(given: string, value: Value, cause?: Cause, statement?: Origin["statement"]): void {
    const name = this.syntax.spell(given);
    this.refuseIfRenamed(name, cause);
    this.record(name, cause, "set", value, "_defaultval");
    this.write(name, statement).weakDefault = value;
    this.index(this.syntax.shapeOf(name));
    if (this.overrideSources.has(name)) this.overrideSourceWritten(name, value);
  }

  delVar(given: string, cause?: Cause): void {
    const name = this.syntax.spell(given);
    this.record(name, cause, "del", "");
    this.invalidate(name);
    this.table.delete(name);
    this.alternatives.delete(name);
    for (const alternative of this.syntax.shapeOf(name).alternatives) {
      if (this.session.dialect.forgetsOnlyLowerCaseOverrides && !isLowerCase(alternative.suffix)) break;
      if (this.alternatives.remove(alternative)) this.invalidate(alternative.base);
    }
  }

  /** Moves the value, the deferred edits and the overrides. Flags stay behind and are deleted. */
  renameVar(oldName: string, newName: string, cause?: Cause): void {
    const [from, to] = [this.syntax.spell(oldName), this.syntax.spell(newName)];
    if (from === to) {
      this.session.warn(`Calling renameVar with equivalent keys (${from}) is invalid`);
      return;
    }
    const source = this.table.find(from);
    const value = ownValue(source, true);
    if (value !== null) {
      if (this.syntax.shapeOf(to).alternatives.some(({ base }) => base === from)) {
        throw new UserError(
          `Cannot rename ${from} to ${to}: its overrides move with it, so the renaming would never end`,
        );
      }
      this.history?.add(to, ...this.history.of(from));
      if (this.history) this.record(to, cause, `rename from ${from}`, value);
      this.store(to, value, undefined, false, source?.origin?.statement);
    }
    if (source?.edits.length) {
      const target = this.write(to, source.origin?.statement);
      target.edits = [...target.edits, ...source.edits];
    }
    const alternatives = this.alternatives.get(from);
    if (value === null && !source?.edits.length && !alternatives && !this.session.dialect.renamesUnsetVariables) return;
    if (alternatives) {
      this.alternatives.empty(to);
      this.invalidate(to);
      for (const alternative of alternatives) {
        const moved = { ...alternative, base: to, name: alternative.name.replaceAll(from, () => to) };
        this.addAlternative(moved);
        this.renameVar(alternative.name, moved.name, cause);
      }
    }
    if (value === null) this.index(this.syntax.shapeOf(to));
    this.record(from, cause, "rename (to)", to);
    this.delVar(from);
  }

  setVarFlag(name: string, flag: string, value: Value, cause?: Cause, statement?: Origin["statement"]): void {
    if (name === "BB_RENAMED_VARIABLES") this.session.renamedVariables.set(flag, this.session.toText(value));
    this.refuseIfRenamed(name, cause);
    this.record(name, cause, "set", value, flag);
    this.write(name, statement).writableFlags().set(flag, value);
    if (flag === "export" || flag === "unexport") this.table.noteExported(this.syntax.spell(name));
  }

  /** `A[flag] ??=` */
  setWeakFlag(name: string, flag: string, value: Value, cause?: Cause): void {
    this.refuseIfRenamed(name, cause);
    this.record(name, cause, "set", value, `_defaultval_flag_${flag}`);
    const variable = this.write(name);
    variable.weakFlags = new Map(variable.weakFlags).set(flag, value);
  }

  delVarFlag(name: string, flag: string, cause?: Cause): void {
    // Even where there is nothing to delete, impure Python runs again afterwards.
    this.invalidate(name);
    if (!this.table.find(this.syntax.spell(name))?.flags.has(flag)) return;
    this.record(name, cause, "delFlag", "", flag);
    const variable = this.write(name);
    variable.writableFlags().delete(flag);
    if (variable.weakFlags.has(flag)) {
      variable.weakFlags = new Map([...variable.weakFlags].filter(([other]) => other !== flag));
    }
  }

  /** Keeps only the assigned value. With none, the parent's variable shows again, as it does in BitBake. */
  delVarFlags(given: string, cause?: Cause): void {
    const name = this.syntax.spell(given);
    this.record(name, cause, "delete flags", "");
    const content = this.table.find(name)?.content;
    this.invalidate(name);
    if (content === undefined) this.table.uncover(name);
    else this.table.reset(name).content = content;
  }

  setVarFilter(name: string, expression: string | null): void {
    const filters = new Map(this.filters);
    if (expression) filters.set(name, expression);
    else filters.delete(name);
    this.filters = filters;
    this.reader.cache.clear();
  }

  /** The record of a name, ready to be changed. */
  write(given: string, statement?: Origin["statement"]): Variable {
    const name = this.syntax.spell(given);
    this.invalidate(name);
    const variable = this.table.writable(name);
    if (statement) variable.origin = { statement, earlier: variable.origin };
    return variable;
  }

  private store(
    given: string,
    value: Value,
    cause: Cause | undefined,
    final: boolean,
    from?: Origin["statement"],
  ): void {
    const name = this.syntax.spell(given);
    const shape = this.syntax.shapeOf(name);
    if (shape.usesOldSyntax) {
      this.session.fatal(
        `Variable ${name} is written in the old override syntax${describePlace(cause)}. Write ${modernSpelling(name)} instead.`,
      );
    }
    this.refuseIfRenamed(shape.stem, cause);
    if (shape.edit) {
      const { target, kind, conditions } = shape.edit;
      const variable = this.write(target, from);
      variable.edits = [...variable.edits, { kind, text: value, conditions }];
      if (this.history && cause) {
        const { separator } = this.syntax;
        const op = `${separator}${kind}${conditions.length > 0 ? `[${conditions.join(separator)}]` : ""}`;
        this.record(target, { ...cause, op, detail: value }, op, value);
      }
      this.index(this.syntax.shapeOf(target));
      if (this.overrideSources.has(target)) this.overrideSourceWritten(name, value);
      return;
    }
    if (final && this.alternatives.has(name)) {
      for (const alternative of this.activeAlternatives(name)) this.delVar(alternative.name, cause);
      this.alternatives.delete(name);
    }
    this.index(shape);
    const variable = this.write(name, from);
    variable.content = value;
    if (final && variable.edits.length > 0) variable.edits = [];
    this.record(name, cause, "set", value);
    if (this.overrideSources.has(name)) this.overrideSourceWritten(name, value);
  }

  private activeAlternatives(name: string): readonly Alternative[] {
    const alternatives = this.alternatives.get(name);
    if (!alternatives) return [];
    const overrides = this.reader.overrides();
    return alternatives.filter((alternative) => overrides.selects(alternative));
  }

  private index(shape: NameShape): void {
    for (const alternative of shape.alternatives) this.addAlternative(alternative);
  }

  private addAlternative(added: Alternative): void {
    if (!this.alternatives.add(added)) return;
    this.table.noteIfTemplated(added.base);
    this.invalidate(added.base);
  }

  /** What such a variable refers to decides `OVERRIDES` too, from now on. */
  private overrideSourceWritten(name: string, value: Value): void {
    for (let found = this.namesIn(value, name); found.some((source) => !this.overrideSources.has(source)); ) {
      this.overrideSources = new Set([...this.overrideSources, ...found]);
      found = found.flatMap((source) => this.namesIn(this.getVar(source), source));
    }
    this.reader.forgetOverrides();
  }

  private namesIn(value: Value, name: string): string[] {
    if (!isTruthy(value)) return [];
    const { references, expressions } = expandValue(this, value, name);
    return [...references, ...expressions.flatMap((expression) => expression.variables())];
  }

  private invalidate(name: string): void {
    const outsideChanges = this.table.ancestorWrites() + this.session.expressions.epoch();
    if (outsideChanges === this.outsideChanges) {
      this.reader.cache.written(name);
      return;
    }
    this.outsideChanges = outsideChanges;
    this.reader.cache.clear();
  }

  private refuseIfRenamed(name: string, cause: Cause | undefined): void {
    const replacement = this.session.renamedVariables.get(name);
    if (replacement === undefined || this.session.dialect.oldVariableNames) return;
    this.session.log({ level: "error", message: describeRename(name, replacement, cause), once: true });
    this.setVar(parseFailedMarker, true);
  }

  private record(name: string, cause: Cause | undefined, op: string, detail: Value, flag?: string): void {
    if (!this.history || !cause) return;
    const { file, line, func } = cause;
    this.history.add(this.syntax.spell(name), {
      file,
      line,
      func,
      op: cause.op ?? op,
      detail: cause.detail ?? detail,
      flag,
    });
  }

  private derive(table: VariableTable, alternatives: AlternativeIndex): DataStore {
    const copy = new DataStore(this.session, table, alternatives);
    copy.history = this.history?.copy();
    copy.filters = this.filters;
    copy.handlers = this.handlers;
    copy.files = this.files;
    copy.suspects = this.suspects;
    copy.overrideSources = this.overrideSources;
    return copy;
  }
}

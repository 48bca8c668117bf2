import { UserError } from "../errors.ts";
import { replaceWords, splitWords } from "../text/python-text.ts";
import { ActiveOverrides } from "./active-overrides.ts";
import type { DataStore } from "./datastore.ts";
import { type Expansion, expandValue } from "./expansion.ts";
import { ExpansionCache, type Frame } from "./expansion-cache.ts";
import { EndlessExpansion, ExpansionError } from "./expansion-error.ts";
import { isTruthy, type Value } from "./value.ts";
import type { Edit, Variable } from "./variable.ts";

const deepestExpansion = 250;
const mostOverrideRounds = 5;
/** Stands for the active overrides in the cache's dependencies. No variable can have this name. */
const overridesKey = "\0overrides";

/** Works out the values of one datastore: overrides, deferred edits, expansion and filters, in that order. */
export class VariableReader {
  readonly cache = new ExpansionCache();
  private active: ActiveOverrides | undefined;

  constructor(private readonly d: DataStore) {}

  /** The value with overrides, appends and prepends, before expansion. */
  unexpanded(name: string, weak = true): Value {
    return this.combine(name, this.find(name), this.chosenAlternative(name), weak);
  }

  /** `d.getVar(name, False)` as metadata sees it. BitBake expands the chosen override on the way, so its faults are raised. */
  unexpandedChecked(name: string): Value {
    const chosen = this.chosenAlternative(name);
    if (chosen !== undefined && !this.d.filters.has(this.d.syntax.shapeOf(name).stem)) this.expanded(chosen);
    return this.combine(name, this.find(name), chosen, true);
  }

  private combine(name: string, variable: Variable | undefined, chosen: string | undefined, weak: boolean): Value {
    let value = chosen === undefined ? null : this.unexpanded(chosen);
    if (!variable) return value;
    value ??= ownValue(variable, weak);
    for (const edit of variable.edits) {
      if (edit.kind === "remove") continue;
      if (this.d.session.dialect.inactiveEditsSetValue && !isTruthy(value)) value = "";
      if (!this.applies(edit)) continue;
      value ??= "";
      if (typeof value !== "string" || typeof edit.text !== "string") {
        throw new UserError(`TypeError: cannot ${edit.kind} to ${name}: both values must be text`);
      }
      value = edit.kind === "append" ? value + edit.text : edit.text + value;
    }
    return value;
  }

  /** Unless the value is known already, it skips its filter, and later readers get it so too. */
  unfiltered(name: string): Expansion {
    return this.expanded(name, true, false);
  }

  expanded(given: string, weak = true, filtered = true): Expansion {
    const name = this.d.syntax.spell(given);
    this.cache.read(name);
    const cached = weak ? this.cache.get(name) : undefined;
    if (cached) return cached;
    const frame = this.enter(name);
    try {
      const variable = this.d.table.find(name);
      const chosen = this.chosenAlternative(name);
      const expansion = expandValue(this.d, this.combine(name, variable, chosen, weak), name);
      if (chosen !== undefined || variable?.edits.length) this.removeWords(name, expansion);
      if (filtered) this.filter(name, expansion);
      expansion.volatile = frame.volatile;
      if (weak) this.cache.put(name, expansion);
      return expansion;
    } catch (error) {
      throw this.located(error, name, name);
    } finally {
      this.leave(frame);
    }
  }

  unexpandedFlag(name: string, flag: string, weak = true): Value {
    const variable = this.find(name);
    if (!variable) return null;
    const value = variable.flags.get(flag);
    if (value !== undefined) return value;
    return (weak ? variable.weakFlags.get(flag) : null) ?? null;
  }

  expandedFlag(given: string, flag: string, weak = true): Expansion {
    const name = this.d.syntax.spell(given);
    const unexpanded = this.unexpandedFlag(name, flag, weak);
    if (typeof unexpanded !== "string" || !unexpanded.includes("${")) return expandValue(this.d, unexpanded, null);
    const key = `${name}[${flag}]`;
    this.cache.read(key);
    const cached = this.cache.get(key);
    if (cached) return cached;
    const frame = this.enter(key);
    try {
      this.cache.read(name);
      const expansion = expandValue(this.d, unexpanded, key);
      expansion.volatile = frame.volatile;
      this.cache.put(key, expansion);
      return expansion;
    } catch (error) {
      throw this.located(error, name, key);
    } finally {
      this.leave(frame);
    }
  }

  find(given: string): Variable | undefined {
    const name = this.d.syntax.spell(given);
    this.cache.read(name);
    return this.d.table.find(name);
  }

  overrides(): ActiveOverrides {
    this.active ??= this.settleOverrides();
    this.cache.read(overridesKey);
    return this.active;
  }

  forgetOverrides(): void {
    this.useOverrides(undefined);
  }

  /** `OVERRIDES` can have overrides itself, so it is read until it agrees with its own result. */
  private settleOverrides(): ActiveOverrides {
    const { frame } = this.cache;
    const tried: string[] = [];
    this.cache.frame = undefined;
    try {
      let overrides = ActiveOverrides.none;
      for (let round = 0; round <= mostOverrideRounds; round++) {
        this.useOverrides(overrides);
        const value = this.d.get("OVERRIDES") ?? "";
        if (value === tried.at(-1)) return overrides;
        tried.push(value);
        overrides = new ActiveOverrides(value.split(":"), this.d.syntax.separator);
      }
      return this.d.session.fatal(
        `OVERRIDES never settles on one value: it goes back and forth between\n  ${[...new Set(tried)].join("\n  ")}`,
      );
    } catch (error) {
      this.useOverrides(undefined);
      throw error;
    } finally {
      this.cache.frame = frame;
      // Settling has dropped notes of what the values in progress had read, so they last only until the next write.
      this.cache.markVolatile();
    }
  }

  private useOverrides(overrides: ActiveOverrides | undefined): void {
    this.active = overrides;
    this.cache.written(overridesKey);
  }

  private chosenAlternative(name: string): string | undefined {
    const alternatives = this.d.alternatives.get(this.d.syntax.spell(name));
    return alternatives && this.overrides().choose(alternatives);
  }

  private applies(edit: Edit): boolean {
    return edit.conditions.length === 0 || this.overrides().allows(edit.conditions);
  }

  /** A variable's own removals, and those that took effect on the alternative that it got its value from. */
  private removals(name: string): string[] {
    const chosen = this.chosenAlternative(name);
    const removals =
      chosen !== undefined && this.removals(chosen).length > 0 ? [...this.expanded(chosen).removals] : [];
    for (const edit of this.find(name)?.edits ?? []) {
      if (edit.kind === "remove" && this.applies(edit)) removals.push(this.d.session.toText(edit.text));
    }
    return removals;
  }

  private removeWords(name: string, expansion: Expansion): void {
    if (typeof expansion.value !== "string" || expansion.value === "") return;
    const removals = this.removals(name);
    if (removals.length === 0) return;
    const present = new Set(splitWords(expansion.value));
    const unwanted = new Set<string>();
    expansion.removals = [...new Set(removals)].filter((removal) => {
      const found = splitWords(this.d.expand(removal)).filter((word) => present.has(word));
      for (const word of found) unwanted.add(word);
      return found.length > 0;
    });
    expansion.value = replaceWords(expansion.value, (word) => (unwanted.has(word) ? "" : word));
  }

  private filter(name: string, expansion: Expansion): void {
    if (this.d.filters.size === 0) return;
    const filter = this.d.filters.get(this.d.syntax.shapeOf(name).stem);
    if (filter === undefined || !isTruthy(expansion.value)) return;
    expansion.value = this.d.session.python.call("bb.filter:apply_filters", expansion.value, [filter]) as Value;
  }

  private enter(key: string): Frame {
    const outer = this.cache.frame;
    const frame = { key, outer, depth: (outer?.depth ?? 0) + 1, volatile: false };
    if (frame.depth > deepestExpansion) throw new EndlessExpansion(describeDescent(frame));
    this.cache.frame = frame;
    return frame;
  }

  private leave(frame: Frame): void {
    this.cache.frame = frame.outer;
    if (frame.volatile) this.cache.markVolatile();
  }

  /** Gives an error the statement that most likely holds the faulty text. */
  private located(error: unknown, name: string, key: string): unknown {
    if (!(error instanceof ExpansionError) || error.isLocated || error.variable !== key) return error;
    const names = [name, ...(this.d.alternatives.get(name) ?? []).map((alternative) => alternative.name)];
    const suspects = [];
    for (const candidate of names) {
      for (let origin = this.d.table.find(candidate)?.origin; origin; origin = origin.earlier) {
        if (origin.statement.value.includes("${")) suspects.push(origin.statement);
      }
    }
    const clue = /\$\{@[^$}]*/.exec(error.expression)?.[0] ?? `\${${name}}`;
    const statement = suspects.find(({ value }) => value.includes(clue)) ?? suspects[0];
    if (statement) error.locate(statement);
    return error;
  }
}

/** The value as assigned, without overrides or deferred edits. */
export function ownValue(variable: Variable | undefined, weak: boolean): Value {
  if (variable?.content !== undefined) return variable.content;
  return (weak ? variable?.weakDefault : null) ?? null;
}

function describeDescent(innermost: Frame): string {
  const path = [innermost.key];
  for (let frame = innermost.outer; frame; frame = frame.outer) {
    path.unshift(frame.key);
    if (frame.key === innermost.key) return `variable ${frame.key} references itself: ${path.join(" -> ")}`;
  }
  return `variables refer to each other more than ${deepestExpansion} levels deep`;
}

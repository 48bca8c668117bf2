import { isHandled, isSkipRecipe, UserError } from "../errors.ts";
import type { InlineExpression } from "../python/inline-expression.ts";
import { LinkClosed } from "../python/transport.ts";
import type { DataStore } from "./datastore.ts";
import { EndlessExpansion, ExpansionError } from "./expansion-error.ts";
import { hasReference, splitAtReferences, type Template, templateOf } from "./template.ts";
import type { Value } from "./value.ts";

const inlinePython = /\$\{@(?:\{[^\n]*?\}|[^\n])+?\}/g;
const inlinePythonToFirstBrace = /\$\{@[^\n]+?\}/g;
const mostPasses = 1000;
const longestValue = 64 * 2 ** 20;
const nothing: readonly never[] = [];

/** A value after expansion, with what went into it. */
export class Expansion {
  value: Value;
  /** Names in `${…}`, set or not. */
  references: readonly string[] = nothing;
  expressions: readonly InlineExpression[] = nothing;
  /** The unexpanded `:remove` values that removed something. */
  removals: readonly string[] = nothing;
  volatile = false;

  constructor(readonly unexpanded: Value) {
    this.value = unexpanded;
  }
}

/** Replaces references, then inline Python, until the text stops changing. `name` is the variable that holds it. */
export function expandValue(d: DataStore, unexpanded: Value, name: string | null): Expansion {
  const expansion = new Expansion(unexpanded);
  if (typeof unexpanded !== "string" || !unexpanded.includes("${")) return expansion;
  const references: string[] = [];
  const expressions: InlineExpression[] = [];
  let text = unexpanded;
  try {
    for (let pass = 0; ; pass++) {
      const before = text;
      const template = pass === 0 ? templateOf(text) : splitAtReferences(text);
      text = replaceReferences(d, template, name, references) ?? text;
      if (text.includes("${@")) text = replaceInlinePython(d, text, expressions);
      if (text === before || !text.includes("${")) break;
      if (pass > mostPasses) throw new EndlessExpansion(`the value still changes after ${mostPasses} passes`);
    }
  } catch (error) {
    if (error instanceof ExpansionError) error.passThrough(name);
    else if (
      error instanceof UserError &&
      !isSkipRecipe(error) &&
      !isHandled(error) &&
      !(error instanceof LinkClosed)
    ) {
      throw new ExpansionError(name, text, error);
    }
    throw error;
  }
  expansion.value = text;
  expansion.references = references;
  expansion.expressions = expressions;
  return expansion;
}

/** Undefined if none of the variables is set. */
function replaceReferences(d: DataStore, template: Template, name: string | null, found: string[]): string | undefined {
  let result = template[0] as string;
  let replaced = false;
  for (let index = 1; index < template.length; index += 2) {
    const key = template[index] as string;
    if (key === name) throw new EndlessExpansion(`variable ${name} references itself!`);
    const { value } = d.reader.expanded(key);
    found.push(key);
    if (value !== null && typeof value !== "string") throw new UserError(`TypeError: \${${key}} does not hold text`);
    replaced ||= value !== null;
    result += (value ?? `\${${key}}`) + template[index + 1];
    if (result.length > longestValue) throw new EndlessExpansion(`the value grows past ${longestValue >> 20} MiB`);
  }
  return replaced ? result : undefined;
}

function replaceInlinePython(d: DataStore, text: string, expressions: InlineExpression[]): string {
  let result = "";
  let copied = 0;
  const { bracesInInlinePython } = d.session.dialect;
  const pattern = bracesInInlinePython ? inlinePython : inlinePythonToFirstBrace;
  for (let position = 0; ; ) {
    pattern.lastIndex = position;
    const match = pattern.exec(text);
    if (!match) return result + text.slice(copied);
    position = pattern.lastIndex;
    const source = match[0].slice(3, -1);
    if (hasReference(source)) continue;
    const expression = d.session.expressions.find(source);
    const value = expression.evaluate(d);
    // A brace inside a string cut the expression short. BitBake then keeps every expression of the text as it is.
    if (value === undefined) return text;
    expressions.push(expression);
    result += text.slice(copied, match.index) + value;
    copied = position;
  }
}

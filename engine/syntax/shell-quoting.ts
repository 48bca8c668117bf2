import { UserError } from "../errors.ts";

/** Far above any real script, and well below the depth at which the stack would overflow. */
export const MAX_SHELL_NESTING = 200;

export class ShellSyntaxError extends UserError {
  constructor(reason: string, script: string, position: number) {
    const start = script.lastIndexOf("\n", position - 1) + 1;
    const source = script.slice(start, start + 200).split("\n", 1)[0];
    super(`Shell syntax error: ${reason}, in the line:\n  ${source?.trim()}`);
  }
}

const NEWLINE = 10;
const DOUBLE_QUOTE = 34;
const DOLLAR = 36;
const SINGLE_QUOTE = 39;
const OPEN_PAREN = 40;
const CLOSE_PAREN = 41;
const BACKSLASH = 92;
const BACKTICK = 96;
const OPEN_BRACE = 123;
const CLOSE_BRACE = 125;

export function opensQuoting(code: number): boolean {
  return code === DOLLAR || code === DOUBLE_QUOTE || code === SINGLE_QUOTE || code === BACKSLASH || code === BACKTICK;
}

/**
 * The position after the quote, escape or `$` form that opens at `start`. The position of each
 * backslash that joins two lines is added to `joins`.
 */
export function skipQuoting(text: string, start: number, joins?: number[], depth = 0): number {
  const opener = text.charCodeAt(start);
  if (start + 1 >= text.length) throw new ShellSyntaxError(`nothing follows ${text[start]}`, text, start);
  if (depth > MAX_SHELL_NESTING) throw new ShellSyntaxError(`over ${MAX_SHELL_NESTING} nested quotes`, text, start);
  if (opener === BACKSLASH) {
    if (text.charCodeAt(start + 1) === NEWLINE) joins?.push(start);
    return start + 2;
  }
  if (opener === SINGLE_QUOTE) {
    const end = text.indexOf("'", start + 1);
    if (end < 0) throw new ShellSyntaxError("' is not closed", text, start);
    return end + 1;
  }

  let closer = opener;
  let position = start + 1;
  if (opener === DOLLAR) {
    const next = text.charCodeAt(position++);
    if (next === DOLLAR) return position;
    if (next !== OPEN_PAREN && next !== OPEN_BRACE) return start + 1;
    if (next === OPEN_PAREN && text.charCodeAt(position) === OPEN_PAREN) {
      throw new ShellSyntaxError("BitBake does not accept $(( )); use expr", text, start);
    }
    // Brackets are not counted: for BitBake the first ")" ends a substitution.
    closer = next === OPEN_PAREN ? CLOSE_PAREN : CLOSE_BRACE;
  }
  while (position < text.length) {
    const code = text.charCodeAt(position);
    if (code === closer) return position + 1;
    const nests = opensQuoting(code) && !(code === SINGLE_QUOTE && opener === DOUBLE_QUOTE);
    position = nests ? skipQuoting(text, position, joins, depth + 1) : position + 1;
  }
  throw new ShellSyntaxError(`${text.slice(start, start + (opener === DOLLAR ? 2 : 1))} is not closed`, text, start);
}

/** The scripts of a word's command substitutions. BitBake never looks into `${...}`. */
export function substitutions(word: string, insideDoubleQuotes: boolean): string[] {
  const scripts: string[] = [];
  let quoted = false;
  for (let position = 0; position < word.length; ) {
    const code = word.charCodeAt(position);
    if (code === DOUBLE_QUOTE && insideDoubleQuotes) {
      quoted = !quoted;
      position++;
    } else if (!opensQuoting(code) || (quoted && code === SINGLE_QUOTE)) {
      position++;
    } else {
      const end = skipQuoting(word, position);
      if (code === BACKTICK) scripts.push(word.slice(position + 1, end - 1));
      else if (word.startsWith("$(", position)) scripts.push(word.slice(position + 2, end - 1));
      position = end;
    }
  }
  return scripts;
}

export function unquote(word: string): string {
  return word.replace(
    /\\(.)|'([^']*)'|"((?:\\.|[^"\\])*)"/gs,
    (_, escaped?: string, single?: string, double?: string) =>
      escaped ?? single ?? double?.replace(/\\([$\\`"])/g, "$1") ?? "",
  );
}

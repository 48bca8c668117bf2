import { PythonError, UserError } from "../errors.ts";
import type { Session } from "../session.ts";

export interface Pattern {
  /** `re.match`: anchored at the start. */
  matches(text: string): boolean;
  /** `re.search` */
  occursIn(text: string): boolean;
}

export class InvalidPattern extends UserError {}

/** Syntax that means the same in both languages. */
const portable = /^(?:[\w/\-+~@%=:, .*|^$()]|\\[^\w]|\(\?(?::|<?[=!])|\[\^?[\w/\-.]+\]|(?<![(*+?])\?)*$/;

/** A Python regular expression. The usual simple ones run here; for any other CPython is asked each time. */
export function compilePattern(session: Session, source: string): Pattern {
  if (portable.test(source)) {
    try {
      const [anchored, floating] = [new RegExp(`^(?:${source})`), new RegExp(source)];
      return { matches: (text) => anchored.test(text), occursIn: (text) => floating.test(text) };
    } catch {
      // CPython has the last word on what is invalid.
    }
  }
  try {
    session.python.call("re:compile", source);
  } catch (error) {
    throw error instanceof PythonError ? new InvalidPattern(error.text) : error;
  }
  return {
    matches: (text) => session.python.call("re:match", source, text) !== null,
    occursIn: (text) => session.python.call("re:search", source, text) !== null,
  };
}

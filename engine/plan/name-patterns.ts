import { UserError } from "../errors.ts";
import { compilePattern, InvalidPattern, type Pattern } from "../python/python-pattern.ts";
import type { Session } from "../session.ts";

const literalStart = /^\^?([\w-]*)(.*)$/s;

/** `re.match`. Layers have thousands of patterns, so each is compiled only once a name begins as it does. */
export function namePattern(session: Session, source: string): (name: string) => boolean {
  const [, literal = "", rest = ""] = literalStart.exec(source) ?? [];
  if (rest === "" || rest === ".*") return (name) => name.startsWith(literal);
  const start = rest.includes("|") ? "" : literal.slice(0, -1);
  let pattern: Pattern | undefined;
  return (name) => {
    if (!name.startsWith(start)) return false;
    try {
      pattern ??= compilePattern(session, source);
    } catch (error) {
      if (!(error instanceof InvalidPattern)) throw error;
      throw new UserError(`Error parsing regular expression '${source}': ${error.message}`);
    }
    return pattern.matches(name);
  };
}

/** For `ASSUME_PROVIDED`: an entry is a pattern only if it starts with `^` or ends with `$`, or in an old release. */
export function nameList(session: Session, entries: readonly string[]): (name: string) => boolean {
  const names = new Set(entries);
  const isPattern = (entry: string): boolean => session.dialect.assumesByPrefix || /^\^|\$$/.test(entry);
  const patterns = entries.filter(isPattern).map((entry) => namePattern(session, entry));
  return (name) => names.has(name) || patterns.some((matches) => matches(name));
}

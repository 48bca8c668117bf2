// Python and JavaScript disagree on what white space is and on how strings sort. Hashes see the difference.

const space = "\\t-\\r\\x1c- \\x85\\xa0\\u1680\\u2000-\\u200a\\u2028\\u2029\\u202f\\u205f\\u3000";
const word = new RegExp(`[^${space}]+`, "g");
const oneSpace = new RegExp(`[${space}]`);
const surrogate = /[\ud800-\udfff]/;

/** `text.split()` */
export function splitWords(text: string): string[] {
  return text.match(word) ?? [];
}

/** Replaces each word and keeps the white space around it. */
export function replaceWords(text: string, replacement: (word: string) => string): string {
  return text.replace(word, replacement);
}

/** `text.rstrip()` */
export function stripEnd(text: string): string {
  let end = text.length;
  while (end > 0 && oneSpace.test(text.charAt(end - 1))) end--;
  return text.slice(0, end);
}

/** `sorted(texts)`: by code point, not by UTF-16 unit. */
export function sorted(texts: Iterable<string>): string[] {
  const list = [...texts];
  if (!surrogate.test(list.join(""))) return list.sort();
  return list.sort((a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b)));
}

/** `re.escape` */
export function escapePattern(text: string): string {
  return text.replace(/[()[\]{}?*+\-|^$\\.&~# \t\n\r\v\f]/g, "\\$&");
}

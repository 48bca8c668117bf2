// Linux names are bytes, and those of the protocol are UTF-8. A byte that is not UTF-8 travels as a private character.
import { isUtf8 } from "node:buffer";

const ESCAPE_BASE = 0x10fe00;
const ESCAPED = /([\u{10fe80}-\u{10feff}])/u;

export function nameOf(bytes: Buffer): string {
  const text = bytes.toString();
  if (isUtf8(bytes) && !ESCAPED.test(text)) return text;
  return [...bytes].map((byte) => String.fromCodePoint(byte < 0x80 ? byte : ESCAPE_BASE + byte)).join("");
}

/** What to give the file system for a name or path from `nameOf`. */
export function onDisk(name: string): string | Buffer {
  if (!ESCAPED.test(name)) return name;
  const byteOf = (escaped: string) => Buffer.of((escaped.codePointAt(0) as number) - ESCAPE_BASE);
  return Buffer.concat(name.split(ESCAPED).map((part, index) => (index % 2 ? byteOf(part) : Buffer.from(part))));
}

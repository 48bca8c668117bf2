// Checks what a peer sends. A unihash goes into file names and shell scripts, and the rest into keys of the store.
import type { OutputRecord } from "./equivalence-store.ts";
import { ProtocolError } from "./lines.ts";

export const GREETING = "OEHASHEQUIV 1.1";

export type Fields = Readonly<Record<string, unknown>>;

export interface TaskKey {
  readonly method: string;
  readonly taskhash: string;
}

export const DETAILS = ["created", "owner", "PN", "PV", "PR", "task", "outhash_siginfo"];
/** A longer detail, which can only be an output's list of files, is not kept. */
const LONGEST_DETAIL = 256 * 1024;

export function fieldsOf(value: unknown): Fields {
  return typeof value === "object" && value !== null ? (value as Fields) : {};
}

function word(fields: Fields, name: string): string {
  const value = fields[name];
  if (typeof value === "string" && /^[!-~]{1,256}$/.test(value)) return value;
  throw new ProtocolError(`'${name}' must be 1 to 256 printable ASCII characters, without a space`);
}

/** A name or a token, which may have spaces. */
export function text(fields: Fields, name: string): string {
  const value = fields[name];
  if (typeof value === "string" && /^\P{Cc}{1,256}$/u.test(value)) return value;
  throw new ProtocolError(`'${name}' must be 1 to 256 printable characters`);
}

export function isUnihash(value: unknown): value is string {
  return typeof value === "string" && /^[0-9a-f]{64}$/.test(value);
}

export function unihashOf({ unihash }: Fields): string {
  if (!isUnihash(unihash)) throw new ProtocolError("Invalid unihash");
  return unihash;
}

export function taskKeyOf(fields: Fields): TaskKey {
  return { method: word(fields, "method"), taskhash: word(fields, "taskhash") };
}

export function outputKeyOf(fields: Fields): TaskKey & { readonly outhash: string } {
  return { ...taskKeyOf(fields), outhash: word(fields, "outhash") };
}

export function outputRecordOf(fields: Fields): OutputRecord {
  const kept = DETAILS.map((name) => [name, fields[name]]).filter(
    ([, value]) => typeof value === "string" && value.length <= LONGEST_DETAIL,
  );
  return { ...outputKeyOf(fields), unihash: unihashOf(fields), details: Object.fromEntries(kept) };
}

export function outputMessage({ details, ...hashes }: OutputRecord): Fields {
  return { ...Object.fromEntries(DETAILS.map((name) => [name, details?.[name] ?? null])), ...hashes };
}

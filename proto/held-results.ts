// `ClientDirectory.held`: for each result, eight bytes of a digest and a build's number.
import { createHash } from "node:crypto";

const DIGEST_BYTES = 8;
const ENTRY_BYTES = DIGEST_BYTES + 4;

export interface ResultName {
  readonly id: string;
  readonly unihash: string;
}

const digestOf = ({ id, unihash }: ResultName) =>
  createHash("sha256").update(`${id}\n${unihash}`).digest().subarray(0, DIGEST_BYTES);

export function packHeld(results: readonly (ResultName & { readonly since: number })[]): Buffer {
  const bytes = Buffer.alloc(results.length * ENTRY_BYTES);
  for (const [at, result] of results.entries()) {
    digestOf(result).copy(bytes, at * ENTRY_BYTES);
    bytes.writeUInt32BE(result.since, at * ENTRY_BYTES + DIGEST_BYTES);
  }
  return bytes;
}

/** Gives, for a result, the number of the build since which it is held; infinity if it is not. */
export function readHeld(bytes: Buffer): (result: ResultName) => number {
  const since = new Map<string, number>();
  for (let at = 0; at + ENTRY_BYTES <= bytes.length; at += ENTRY_BYTES) {
    since.set(bytes.toString("hex", at, at + DIGEST_BYTES), bytes.readUInt32BE(at + DIGEST_BYTES));
  }
  return (result) => since.get(digestOf(result).toString("hex")) ?? Infinity;
}

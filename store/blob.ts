import { createHash } from "node:crypto";
import { Readable, Transform } from "node:stream";

export interface Blob {
  /** SHA-256, in lowercase hexadecimal. */
  readonly digest: string;
  readonly size: number;
}

export interface LocalBlob extends Blob {
  open(): Readable;
}

/** The most that S3 takes in one PUT. */
export const MAX_BLOB_BYTES = 5 * 1024 ** 3;

/** Up to this size a blob is moved in one piece: setting up streams for it would cost more than all the rest. */
export const SMALL_BLOB_BYTES = 128 * 1024;

/** A blob that is absent, or is not what its digest says. Trying again does not help. */
export class DamagedBlobError extends Error {
  constructor(
    readonly digest: string,
    problem = "does not match its digest",
  ) {
    super(`Blob ${digest} ${problem}`);
  }
}

export function isDigest(text: string): boolean {
  return /^[0-9a-f]{64}$/.test(text);
}

export function isTeamName(text: string): boolean {
  return /^[a-z0-9][a-z0-9_-]{0,62}$/.test(text);
}

/** `v1` is the layout's format version. */
export const BLOB_LAYOUT = "v1";

export function teamPrefix(team: string): string {
  if (!isTeamName(team)) throw new Error(`${JSON.stringify(team)} is not a team's name`);
  return `${BLOB_LAYOUT}/${team}/`;
}

export function blobKey(team: string, digest: string): string {
  if (!isDigest(digest)) throw new Error(`${JSON.stringify(digest)} is not a SHA-256 digest`);
  return `${teamPrefix(team)}${digest.slice(0, 2)}/${digest}`;
}

export function blobOf(bytes: Uint8Array): Blob {
  return { digest: createHash("sha256").update(bytes).digest("hex"), size: bytes.length };
}

export function localBlobOf(bytes: Buffer): LocalBlob {
  return { ...blobOf(bytes), open: () => Readable.from([bytes]) };
}

export async function blobOfStream(chunks: AsyncIterable<Buffer>): Promise<Blob> {
  const hash = createHash("sha256");
  let size = 0;
  for await (const chunk of chunks) {
    hash.update(chunk);
    size += chunk.length;
  }
  return { digest: hash.digest("hex"), size };
}

/** Passes bytes on, but keeps the last chunk until the digest is right, so that no reader gets a whole wrong blob. */
export function verifying(digest: string, maxBytes = MAX_BLOB_BYTES): Transform {
  const hash = createHash("sha256");
  let size = 0;
  let held: Buffer | undefined;
  return new Transform({
    transform(chunk: Buffer, _encoding, done) {
      size += chunk.length;
      if (size > maxBytes) return done(new DamagedBlobError(digest, "is longer than recorded"));
      hash.update(chunk);
      const previous = held;
      held = chunk;
      done(null, previous);
    },
    flush(done) {
      if (hash.digest("hex") === digest) done(null, held);
      else done(new DamagedBlobError(digest));
    },
  });
}
